"""Fractional diving (Bonami and Goncalves, 2012): fix the most nearly integral variables, and solve again.

Each fixing is propagated through all the constraints, the nonlinear ones too.
"""

import math

import numpy as np

from pyomo_fw.bounding.domain import Domain, fix
from pyomo_fw.bounding.factorable.kept import reading_of
from pyomo_fw.bounding.factorable.restriction import propagated
from pyomo_fw.bounding.program import Program
from pyomo_fw.discrete.attempt import Attempt, Heuristic
from pyomo_fw.discrete.heuristics.neighbourhood.boxes import KINDS, box_around
from pyomo_fw.discrete.mip import Request, solve_mip
from pyomo_fw.solution import Point
from pyomo_fw.support.arrays import Indices, Matrix, Vector
from pyomo_fw.tolerances import INTEGRAL, NEARLY

SOLVES = 6  # about, in one dive
FROM_THE_ROOT = 0.3  # the chance that a dive near the reference solution frees every integer
FREED = 0.3  # of the integers, in any other
FIXING_WORK = 30.0  # of Python
FIXING_WORK_PER_COLUMN = 0.002


def dive(attempt: Attempt) -> None:
    """The first dive is from the relaxed optimum. Later ones are near the reference solution, and round with noise."""
    tools = attempt.tools
    random = attempt.random
    reference = attempt.reference if attempt.task.turn else None
    is_plain = reference is None
    if reference is None:
        bounds = np.array([tools.polytope.lower, tools.polytope.upper])
        x = attempt.task.relaxed
    else:
        bounds, x = _beginning_near(attempt, reference)
    form = reading_of(tools.problem).form
    assert form is not None
    domain = propagated(form, bounds, math.inf, NEARLY * tools.local.options.constr_viol_tol)
    noise = 0.0 if is_plain else random.uniform(0, 0.5)
    batch = 0
    while not domain.is_empty:
        bounds = np.where(tools.is_integer, domain.bounds[:, : form.size], bounds)
        free = np.flatnonzero(tools.is_integer & (bounds[0] < bounds[1]))
        if len(free) and (batch or not is_plain):
            point = tools.subproblems.solve_within(bounds[0], bounds[1], x, attempt.counter)
            if point is None or not np.isfinite(point.x).all():
                break
            x = point.x
        wanted = np.clip(np.round(x[free] + noise * random.uniform(-1, 1, len(free))), *bounds[:, free])
        errors = np.abs(wanted - x[free])
        is_fractional = errors > INTEGRAL
        if not is_fractional.any():
            break
        batch = max(batch, math.ceil(int(is_fractional.sum()) / SOLVES))
        # Rounding up comes first, since it settles more of a choice than rounding down.
        order = np.argsort(np.where(is_fractional, errors - 0.5 * (wanted > x[free]), np.inf), kind="stable")[:batch]
        _fix_in_turn(attempt, domain, free[order], wanted[order], x)
    if domain.is_empty:
        _repair(attempt, np.clip(x, *bounds))
    else:
        attempt.submit(np.clip(x, *bounds))


def _beginning_near(attempt: Attempt, reference: Point) -> tuple[Matrix, Vector]:
    tools = attempt.tools
    random = attempt.random
    x = reference.x
    box = box_around(attempt, reference, KINDS["cluster"], 1.0 if random.random() < FROM_THE_ROOT else FREED)
    is_drawn = (tools.is_integer & (box[0] < box[1])) | (random.random() < 0.5)
    return box, np.where(is_drawn, tools.sampler.uniform(random, 1, x)[0], x)


def _fix_in_turn(attempt: Attempt, domain: Domain, variables: Indices, wanted: Vector, x: Vector) -> None:
    """Each at the wanted integer, or else on the other side of its value. The domain is left empty if both fail."""
    work = domain.work
    for j, integer in zip(variables.tolist(), wanted.tolist(), strict=True):
        before = domain.bounds.copy()
        fix(domain, j, integer)
        if domain.is_empty:
            domain.bounds[:] = before
            domain.is_empty = False
            fix(domain, j, integer + math.copysign(1.0, x[j] - integer))
        if domain.is_empty:
            break
    work = domain.work - work
    attempt.counter.spend(work + len(variables) * (FIXING_WORK + FIXING_WORK_PER_COLUMN * domain.bounds.size))


def _repair(attempt: Attempt, x: Vector) -> None:
    """The integer point of the linear constraints that is nearest to x, in the variables that are on a bound."""
    tools = attempt.tools
    rounded = tools.subproblems.rounded(x)
    cost = np.where(tools.is_integer, (rounded <= tools.polytope.lower) * 1.0 - (rounded >= tools.polytope.upper), 0.0)
    program = Program(tools.polytope, tools.is_integer, cost)
    request = Request(most_work=attempt.task.work / 2, is_one_of_many=True)
    for point in solve_mip(program, request, attempt.counter).points[-1:]:
        if attempt.is_new(point):
            attempt.submit(np.where(tools.is_integer, point, x))


FRACTIONAL_DIVING = Heuristic(
    name="dive", run=dive, is_constructive=True, suits=lambda tools: reading_of(tools.problem).form is not None
)
