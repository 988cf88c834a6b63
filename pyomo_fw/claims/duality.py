"""A bound on a convex problem within a box, by weak duality. It holds for any point and any multipliers."""

import math

import numpy as np

from pyomo_fw.claims.evaluation import Evaluation
from pyomo_fw.problem import Problem
from pyomo_fw.support.arrays import Vector
from pyomo_fw.tolerances import FLAT_SLOPE, PRODUCT_ROUNDING

BOUND_ROUNDING = 1e-13  # of the bound, relative to its terms


def dual_bound(problem: Problem, lower: Vector, upper: Vector, x: Vector, duals: Vector) -> float:
    """The least value in the box of the Lagrangian's tangent at x."""
    here = Evaluation(problem, x)
    sides = np.where(duals > 0, here.lower, here.upper)
    duals, sides = (np.where(np.isfinite(sides), each, 0.0) for each in (duals, sides))
    lagrangian = here.lagrangian(duals)
    linear = duals[: here.linear_count]
    if lagrangian.singularities():  # a root's stand-in slope is no subgradient
        return -math.inf
    slopes = lagrangian.gradient - linear @ problem.polytope.rows
    ways = np.where(slopes > 0, lower, upper) - x
    sizes = lagrangian.gradient_terms() + np.abs(linear) @ problem.polytope.magnitudes
    ways[np.isinf(ways) & (np.abs(slopes) <= FLAT_SLOPE * sizes)] = 0.0
    terms = np.concatenate([[here.value], duals * sides, -duals * here.activity, slopes * ways])
    bound = float(terms.sum() - BOUND_ROUNDING * np.abs(terms).sum() - PRODUCT_ROUNDING * sizes @ np.abs(ways))
    return bound if math.isfinite(bound) else -math.inf
