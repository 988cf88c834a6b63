"""Evidence that the objective falls without end: along a ray, or into a pole."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from pyomo_fw.bounding.propagation import implied_bounds
from pyomo_fw.claims.evaluation import Evaluation
from pyomo_fw.functions.function import Expansion
from pyomo_fw.problem import Problem
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.support.arrays import Vector
from pyomo_fw.tolerances import ROUNDING

OVERFLOWING = -1e100  # below it, a value that cannot be computed is taken to have overflowed
DIVERGING = 1e6  # times its size at the feasible point: such a variable is part of the ray
RUNG = 2.0**33  # the factor between two points at which a ray is tested
RUNGS = 8  # they reach about 1e100
STRAIGHT = 1e-9  # the error in a ray's direction
POLE_DISTANCES = (1e-3, 1e-6, 1e-9, 1e-12)  # in each variable's scale
AT_POLE = 1e-11  # how near a solver comes to one, likewise
SUSTAINED = 0.75  # of the gain before; log(x) keeps all of it, and x**0.1 just over half


def is_unbounded(problem: Problem, feasible: Vector, x: Vector, tolerance: float) -> bool:
    """Whether the point that a run has led to, from a feasible one, shows that."""
    if has_floor(problem):
        return False
    here = Evaluation(problem, x)
    if is_far_violated(here, tolerance).any() or here.value >= problem.objective.at(feasible).value:
        return False
    is_diverging = np.abs(x) > DIVERGING * np.maximum(np.abs(feasible), 1.0)
    if is_diverging.any() and falls_along(here, np.where(is_diverging, x, 0.0), tolerance, may_curve=True):
        return True
    if here.value < OVERFLOWING:
        is_open = np.isinf(np.where(x > feasible, problem.polytope.upper, problem.polytope.lower))
        return falls_along(here, np.where(is_open, x - feasible, 0.0), tolerance, may_curve=False)
    reach = AT_POLE * here.scale
    clip = problem.polytope.clip
    if problem.nonlinear is not None or _has_floor_within(problem, clip(x - reach), clip(x + reach)):
        return False
    return grows_like_a_pole(problem.objective.at, here.objective, (feasible - x), here.scale)


def grows_like_a_pole(evaluate: Callable[[Vector], Expansion], here: Expansion, back: Vector, scale: Vector) -> bool:
    """Looking back along a feasible segment, each factor of 1,000 in the distance is worth less than the one before at
    a minimum of any kind, and as much or more at log(x) or -1/x."""
    length = float(np.abs(np.divide(back, scale, out=np.zeros(len(back)), where=scale > 0)).max())
    if length < POLE_DISTANCES[1]:
        return False
    path = [evaluate(here.x + distance * back / max(length, POLE_DISTANCES[0])) for distance in POLE_DISTANCES]
    gains = [far.value - far.allowance - near.value for far, near in pairwise(path)]
    is_sustained = all(later >= SUSTAINED * earlier for earlier, later in pairwise(gains))
    return is_sustained and gains[0] > STRAIGHT * abs(path[1].value) and here.value < path[-2].value


def has_floor(problem: Problem) -> bool:
    """Whether interval arithmetic bounds the objective below."""
    return _has_floor_within(problem, *implied_bounds(problem.polytope))


def is_recession(polytope: Polytope, direction: Vector, error: float) -> bool:
    """Whether the polytope goes on for ever in a direction, which has so much relative error."""
    if (
        not direction.any()
        or np.isfinite(np.where(direction > 0, polytope.upper, polytope.lower)[direction != 0]).any()
    ):
        return False
    rates = polytope.rows @ direction
    is_limited = np.isfinite(np.where(rates > 0, polytope.row_upper, polytope.row_lower))
    return not (is_limited & (np.abs(rates) > error * (polytope.magnitudes @ np.abs(direction)))).any()


def _has_floor_within(problem: Problem, lower: Vector, upper: Vector) -> bool:
    return problem.original is not None and problem.original.least_value(lower, upper) > -math.inf


def is_far_violated(here: Evaluation, tolerance: float) -> np.ndarray:
    """Far out, where rounding dwarfs the tolerance."""
    return ~(here.excess <= tolerance * np.maximum(np.abs(here.activity), 1.0) + 1e3 * here.rounding())


def falls_along(here: Evaluation, direction: Vector, tolerance: float, may_curve: bool) -> bool:
    """Follow the ray until the objective overflows or is lost in rounding, or until it leaves a curved boundary."""
    if not is_recession(here.problem.polytope, direction, STRAIGHT):
        return False
    last = here
    last_gain = 0.0
    slack = np.minimum(here.activity - here.lower, here.upper - here.activity)
    is_active = (slack <= math.sqrt(STRAIGHT) * here.sensitivity(here.scale))[here.linear_count :]
    for rung in range(1, RUNGS + 1):
        there = Evaluation(here.problem, here.x + (RUNG**rung - 1) * direction)
        is_violated = is_far_violated(there, tolerance)[here.linear_count :]
        if is_violated.any():
            return may_curve and bool(is_active[is_violated].all())
        gain = last.value - there.value
        if not math.isfinite(gain):
            return last.value < OVERFLOWING
        if not (gain > 0 and gain >= SUSTAINED * last_gain):
            return gain < 0 and -gain <= 1e3 * ROUNDING * float(np.abs(there.objective.gradient) @ np.abs(there.x))
        last = there
        last_gain = gain
    return True
