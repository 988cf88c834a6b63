"""A search over the few continuous variables that link all periods, such as the size of a plant.

With those fixed, as Undercover fixes its cover (Berthold and Gleixner, 2014), the rest falls apart.
"""

import math

import numpy as np

from pyomo_fw.discrete.attempt import Attempt, Heuristic
from pyomo_fw.discrete.heuristics.polyhedral.relaxation import is_exact, linear_optimum, relaxation_within
from pyomo_fw.discrete.mip import Request, solve_mip
from pyomo_fw.discrete.tools import Tools
from pyomo_fw.support.arrays import Mask, Vector

MOST_LINKING = 10
LEAST_SHARE = 0.1  # of the constraints, that such a variable stands in
FEWEST_ROWS = 20
FIRST_STEP = 0.15  # relative
LEAST_STEP = 1e-2
GROWTH = 1.5  # of the step, after a gain
SHRINKING = 0.85
ROUGH_GAP = 1e-4


def linking_variables(tools: Tools) -> Mask:
    rows = np.bincount(tools.links.indices, minlength=tools.polytope.size)
    return ~tools.is_integer & (rows >= max(LEAST_SHARE * tools.links.shape[0], FEWEST_ROWS))


def search_linking(attempt: Attempt) -> None:
    """A random step is tried both ways, and kept if it gains."""
    tools = attempt.tools
    is_linking = tools.derived(linking_variables)
    centre = _first_centre(attempt)
    value, best = _solved(attempt, centre)
    step = FIRST_STEP
    while attempt.has_work_left or (attempt.task.turn == 0 and step > LEAST_STEP):
        sizes = np.maximum(np.abs(centre), FIRST_STEP * np.abs(centre[is_linking]).max()) * is_linking
        move = step * sizes * attempt.random.normal(size=len(sizes))
        step *= SHRINKING
        for trial in tools.polytope.clip(centre + np.array([move, -move])):
            if (found := _solved(attempt, trial))[0] < value:
                value, best = found
                centre = trial
                step *= GROWTH
                break
    if value < math.inf:
        attempt.submit(best)


def _first_centre(attempt: Attempt) -> Vector:
    if attempt.reference is not None and attempt.reference.feasible:
        return attempt.reference.x
    polytope = attempt.tools.polytope
    relaxation = relaxation_within(attempt, polytope.lower, polytope.upper, 1)
    columns = None if relaxation is None else linear_optimum(attempt, relaxation)
    return attempt.task.relaxed if columns is None else polytope.clip(columns[: polytope.size])


def _solved(attempt: Attempt, x: Vector) -> tuple[float, Vector]:
    """The relaxation's best point with the linking variables as in x, and its value."""
    tools = attempt.tools
    relaxation = relaxation_within(attempt, *tools.subproblems.fixing(x, tools.derived(linking_variables)), 1)
    if relaxation is None:
        return math.inf, x
    program = relaxation.program()
    points = solve_mip(program, Request(most_work=attempt.task.work, relative_gap=ROUGH_GAP), attempt.counter).points
    if not points:
        return math.inf, x
    x = tools.subproblems.rounded(points[-1][: len(x)])
    if program.value(points[-1]) < attempt.primal_bound and (point := tools.subproblems.judged(x)).feasible:
        attempt.report(x, point)  # in case the time runs out
    return program.value(points[-1]), x


def _suits(tools: Tools) -> bool:
    return 0 < tools.derived(linking_variables).sum() <= MOST_LINKING and not tools.problem.convex and is_exact(tools)


LINKING = Heuristic(
    name="linking", run=search_linking, suits=_suits, is_favoured=lambda tools: True, needs_relaxation=False
)
