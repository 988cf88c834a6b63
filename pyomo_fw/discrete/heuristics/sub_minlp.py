"""Sub-MINLP search (Berthold, Heinz, Pfetsch and Vigerske, 2011): short trees on local optima, over neighbourhoods."""

import numpy as np

from pyomo_fw.discrete.attempt import Attempt, Heuristic
from pyomo_fw.discrete.heuristics.neighbourhoods import FEWEST_FREED, freed_integers
from pyomo_fw.discrete.subproblem.backtracking import BacktrackingDive
from pyomo_fw.discrete.subproblem.nodes import Nodes
from pyomo_fw.support.arrays import Mask, Matrix, Vector

TREE_SHARE = 0.3  # of the task's work, for one tree
LEAST_TREE_WORK = 2e4
LOCAL_TREE = 0.75  # the chance that a tree covers only a neighbourhood, where it could cover everything


def search_by_trees(attempt: Attempt) -> None:
    """The free part must be small enough for compiled runs."""
    tools = attempt.tools
    nodes = tools.subproblems.nodes
    while attempt.has_work_left and not attempt.result.is_futile:
        reference = attempt.reference
        if nodes and not (reference and reference.feasible and attempt.random.random() < LOCAL_TREE):
            _branch(attempt, nodes, attempt.task.relaxed, np.ones(tools.polytope.size, bool))
        elif reference is None:
            return
        else:
            _search_near(attempt, reference.x)


def _search_near(attempt: Attempt, x: Vector) -> None:
    tools = attempt.tools
    is_fixed = tools.is_integer & ~freed_integers(attempt, x)
    part = tools.subproblems.part(*tools.subproblems.fixing(x, is_fixed), attempt.counter)
    if part is not None and part.nodes is not None:
        attempt.resize_neighbourhood(was_easy=_branch(attempt, part.nodes, part.clip(x), part.is_free))
        return
    is_too_large = part is not None and bool(part.is_free.any())
    attempt.resize_neighbourhood(was_easy=not is_too_large)
    attempt.result.is_futile = is_too_large and attempt.result.share * len(tools.problem.integers) < FEWEST_FREED


def _branch(attempt: Attempt, nodes: Nodes, x: Vector, is_free: Mask) -> bool:
    """The variables that are not free keep their values in x. True if the tree is finished."""
    tools = attempt.tools
    random = attempt.random

    def offer(values: Vector) -> float:
        point = x.copy()
        point[is_free] = values
        attempt.submit(point)
        return attempt.cutoff(attempt.reference_value)

    start = x if tools.problem.convex or random.random() < 0.5 else tools.sampler.uniform(random, 1, x)[0]
    polytope = nodes.problem.polytope
    if tools.problem.has_open_integers:
        polytope = polytope.within(*_window(attempt, x)[:, is_free])
    dive = BacktrackingDive(nodes, polytope, tools.is_integer[is_free], start[is_free])
    work = max(TREE_SHARE * attempt.task.work, LEAST_TREE_WORK)
    dive.search(attempt.cutoff(attempt.reference_value), offer, random, attempt.counter, work)
    return not dive.open


def _window(attempt: Attempt, x: Vector) -> Matrix:
    """Bounds for the integers that have none: a relaxation may drift off along one, and never branch on it."""
    tools = attempt.tools
    is_open = tools.is_integer & np.isinf(tools.polytope.upper - tools.polytope.lower)
    lower, upper = tools.sampler.box(attempt.random, x if attempt.random.random() < 0.5 else None)
    return np.where(is_open, [np.floor(lower), np.ceil(upper)], [[-np.inf], [np.inf]])


SUB_MINLP = Heuristic(
    name="tree",
    run=search_by_trees,
    suits=lambda tools: not tools.problem.calls_python,
    is_favoured=lambda tools: True,
)
