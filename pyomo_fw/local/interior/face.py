"""Full Newton steps on a guessed face, for large sparse problems: the primal-dual active-set method.

It has no safeguard but to give up. So it serves where the guess is good: at the end of the central path, where it puts
variables exactly on their bounds, and at a warm start, where it saves the whole path.
"""

import numpy as np

from pyomo_fw.local.iterate import Iterate
from pyomo_fw.local.newton.ending import Ending, is_solution
from pyomo_fw.options import Options
from pyomo_fw.solution import Status
from pyomo_fw.support.arrays import Indices, Vector
from pyomo_fw.work import WorkCounter

SHIFTS = (0.0, 1e-9)  # on both diagonals; the second is for a face on which the point or the multipliers are not unique
NEGATIVE_CURVATURE = 1e-4  # any less is not worth following
WRONG_SIGN = 1e-9  # relative to the largest: a multiplier that is further on the wrong side frees its constraint
ON_BOUND = 1e-9  # relative


def sides_of(values: Vector, duals: Vector, lower: Vector, upper: Vector, weight: float | Vector) -> Indices:
    """-1 at a lower bound, 1 at an upper one, else 0. Active is what has less slack than multiplier."""
    near = ON_BOUND * np.abs(values)
    is_low = (values - lower <= np.maximum(weight * duals, near)) & (duals >= 0)
    return np.where(is_low | (lower == upper), -1, (upper - values <= np.maximum(-weight * duals, near)) & (duals <= 0))


def solve_on_face(
    start: Iterate, duals: Vector, weight: float, most_steps: int, options: Options, counter: WorkCounter
) -> Ending | None:
    """`weight` scales the objective to slopes near 1. None unless the steps end at a strict enough minimum."""
    evaluator = start.evaluator
    polytope = start.evaluator.polytope
    here = start
    bounds = (polytope.lower, polytope.upper)
    limits = (evaluator.row_lower, evaluator.row_upper)
    sides = sides_of(here.x, _reduced_gradient(here, duals), *bounds, weight)
    row_sides = sides_of(here.activity, duals, *limits, weight)
    x = here.x
    last_length = np.inf
    for step in range(most_steps + 1):
        x = np.where(sides == 0, x, np.where(sides < 0, *bounds))
        here = here if np.array_equal(x, here.x) else evaluator.at(x, counter)
        duals = duals * (row_sides != 0)
        if not here.is_defined():
            return None
        if step:
            counter.report("face", here.value, here.violation(), 0.0, 1.0)
            if last_length <= np.sqrt(options.tol) * 10 and is_solution(here, duals, options):
                return Ending(here, Status.OPTIMAL, duals)
        found = _newton_step(here, duals, sides, row_sides, weight, counter) if step < most_steps else None
        if found is None:
            return None
        move, duals, slopes = found
        length = float(np.abs(move / here.scale).max())
        new_sides = _revised(sides, here.x + move, slopes, *bounds)
        new_row_sides = _revised(row_sides, here.activity + here.sparse_jacobian @ move, duals, *limits)
        if length > max(last_length, 1.0):
            return None
        x = polytope.clip(here.x + move)
        sides = new_sides
        row_sides = new_row_sides
        last_length = 0.0 if evaluator.problem.is_quadratic else length
    return None


def is_saddle(here: Iterate, duals: Vector, weight: float, counter: WorkCounter) -> bool:
    """Whether a stationary point has negative curvature on its face."""
    evaluator = here.evaluator
    polytope = here.evaluator.polytope
    is_free = sides_of(here.x, _reduced_gradient(here, duals), polytope.lower, polytope.upper, weight) == 0
    is_active = sides_of(here.activity, duals, evaluator.row_lower, evaluator.row_upper, weight) != 0
    shifts = np.repeat([NEGATIVE_CURVATURE, SHIFTS[-1]], [len(is_free), len(duals)])
    kkt = here.kkt_system(weight, -weight * duals, counter)
    surplus = kkt.factorise(np.append(is_free, is_active).astype(float), shifts, counter)
    return surplus is not None and surplus > 0


def _reduced_gradient(here: Iterate, duals: Vector) -> Vector:
    return here.objective.gradient - here.transposed_product(duals)


def _newton_step(
    here: Iterate, duals: Vector, sides: Indices, row_sides: Indices, weight: float, counter: WorkCounter
) -> tuple[Vector, Vector, Vector] | None:
    """The move, the new multipliers, and the reduced gradient that they are predicted to leave."""
    counter.count_step()
    evaluator = here.evaluator
    slopes = _reduced_gradient(here, duals)
    missed = np.where(row_sides == 0, here.activity, np.where(row_sides < 0, evaluator.row_lower, evaluator.row_upper))
    kkt = here.kkt_system(weight, -weight * duals, counter)
    scales = np.append(sides == 0, row_sides != 0).astype(float)
    is_overdetermined = (row_sides != 0).sum() > (sides == 0).sum()  # pivoting would take very long to find that out
    for shift in SHIFTS[1:] if is_overdetermined else SHIFTS:
        surplus = kkt.factorise(scales, np.full(len(scales), shift), counter)
        solution = kkt.solve(np.append(-weight * slopes, missed - here.activity)) if surplus == 0 else None
        if solution is not None:
            move = solution[: len(sides)]
            change = -solution[len(sides) :] / weight
            slopes = slopes + here.lagrangian(duals).hessian_product(move) - here.transposed_product(change)
            return move, duals + change, slopes
    return None


def _revised(sides: Indices, values: Vector, duals: Vector, lower: Vector, upper: Vector) -> Indices:
    """Add what is violated, and drop what has a multiplier of the wrong sign."""
    slack = 1e-3 * ON_BOUND * np.maximum(np.abs(values), 1.0)
    outside = np.where(values < lower - slack, -1, values > upper + slack)
    is_wrong = (sides * duals > WRONG_SIGN * np.abs(duals).max(initial=0.0)) & (lower < upper)
    return np.where(sides == 0, outside, np.where(is_wrong, 0, sides))
