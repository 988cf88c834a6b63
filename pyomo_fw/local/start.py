"""Getting a start into the region, and to where every function is defined."""

import numpy as np
from scipy import sparse

from pyomo_fw.arrays import Vector
from pyomo_fw.functions.function import SparseHessian
from pyomo_fw.local.iterate import Evaluator, Iterate
from pyomo_fw.local.meter import Meter
from pyomo_fw.local.subproblem import dense
from pyomo_fw.local.subproblem.factorised import Factorised, Memory
from pyomo_fw.local.subproblem.model import Request, Subproblem
from pyomo_fw.regions.polyhedron import Polyhedron
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.regions.projection import project
from pyomo_fw.regions.region import Ray

EXACT = 1e-11  # a smaller violation of a linear row is rounding
MOST_ATTEMPTS = 60


def filled(start: Vector, polytope: Polytope, push: float = 0.0) -> Vector:
    """The start with 0 for missing values, inside the bounds. Missing ones keep `push` away from them."""
    margin = push * np.minimum(polytope.upper - polytope.lower, 1.0)
    return np.where(
        np.isfinite(start), polytope.clip(start), np.clip(0.0, polytope.lower + margin, polytope.upper - margin)
    )


def move_into(polytope: Polytope, x: Vector, tolerance: float, meter: Meter) -> Vector:
    """The nearest point of the polytope. Raises `EmptyRegion`, with the rows in conflict, if it has none."""
    inside = polytope.clip(x)
    if polytope.row_count == 0 or polytope.violation(inside).max() <= EXACT:
        return inside
    if polytope.has_disjoint_rows:
        inside = project(polytope, x)
    if polytope.violation(inside).max() > EXACT:
        inside = _nearest(polytope, inside, meter)
    if polytope.violation(inside).max() > EXACT:  # once more, for what rounding lost on a long way
        inside = _nearest(polytope, inside, meter)
    if polytope.violation(inside).max() <= tolerance:
        return inside
    oracle = Polyhedron(polytope)
    oracle.restart(meter.clock.remaining())
    vertex = oracle.minimize(np.zeros(polytope.size))
    assert not isinstance(vertex, Ray)
    meter.spend(oracle.work)
    return vertex


def _nearest(polytope: Polytope, x: Vector, meter: Meter) -> Vector:
    """Newton's subproblem with the identity for a Hessian, and rows too dear to violate."""
    size, activity = polytope.size, polytope.rows @ x
    norms = np.maximum(np.sqrt(polytope.matrix.power(2).sum(axis=1)), 1e-100)
    row_lower, row_upper = polytope.row_lower - activity, polytope.row_upper - activity
    distance = float((np.maximum(row_lower, -row_upper) / norms).max(where=norms > 1e-100, initial=1e-100))
    unit = np.full(size, distance)
    solver: Subproblem
    if dense.fits(size, polytope.row_count):
        solver = dense.Dense(np.eye(size), polytope.matrix.toarray(), unit, meter)
    else:
        solver = Factorised(SparseHessian.of(sparse.eye_array(size)), polytope.matrix, unit, 0.0, Memory(), meter)
    lower, upper = np.maximum(polytope.lower - x, -1e8 * distance), np.minimum(polytope.upper - x, 1e8 * distance)
    move = solver.solve(Request(np.zeros(size), lower, upper, row_lower, row_upper, 1e8 * distance / norms)).move
    at_upper = np.where(move >= polytope.upper - x, polytope.upper, polytope.clip(x + move))
    return np.where(move <= polytope.lower - x, polytope.lower, at_upper)


def defined_start(evaluator: Evaluator, x: Vector, tolerance: float, meter: Meter) -> Iterate:
    """A feasible point at which every function is defined, as near to the feasible `x` as a few attempts find.

    If there is none, the result is the iterate at `x`, and is not defined.
    """
    polytope, first = evaluator.polytope, evaluator.at(x, meter)
    if first.is_defined():
        return first
    random = np.random.default_rng(0)
    inward = np.where(x - polytope.lower <= polytope.upper - x, 1.0, -1.0)
    inward[np.isinf(polytope.lower) & np.isinf(polytope.upper)] = 1.0
    centre = x
    for attempt in range(MOST_ATTEMPTS):
        reach = 10.0 ** (attempt % 12 / 2 - 2) * first.unit()
        push = inward * random.uniform(0.1, 1.0, len(x)) if attempt < 12 else random.uniform(-1.0, 1.0, len(x))
        width = polytope.upper - polytope.lower
        drawn = move_into(polytope, x + push * np.minimum(reach, width), tolerance, meter)
        # Each projection lands on the boundary, but their mean is off every bound that any of them is off.
        centre = centre + (drawn - centre) / (attempt + 2)
        for candidate in (drawn, polytope.clip(centre)):
            point = evaluator.at(candidate, meter)
            if point.is_defined():
                return point
    return first
