"""Constraints that differ only by a factor and a constant are merged.

Once its binary is fixed, an equation that two big-M constraints state is such a pair. Left apart they have no interior
and no unique multipliers, so that an interior-point run crawls, or fails.
"""

from dataclasses import replace

import numpy as np

from pyomo_fw.discrete.subproblem.restriction import with_outputs
from pyomo_fw.local.start import filled
from pyomo_fw.problem import NonlinearConstraints, Problem
from pyomo_fw.support.arrays import Indices, Matrix

POINTS = 4  # at which the constraints are compared
REACH = 0.5  # of those points, in each variable's scale
ALIKE = 1e-9  # relative to their spread: values that differ by less are the same
TOUCHING = 1e-9  # relative: sides that are so near each other state an equation


def without_twins(problem: Problem) -> Problem:
    """They are found by their values near the start, so the result is only a guide. Its solution must be checked."""
    polytope = problem.polytope
    x = filled(problem.start, polytope)
    reach = REACH * np.maximum(np.abs(x), 1.0)
    points = np.random.default_rng(0).uniform(polytope.clip(x - reach), polytope.clip(x + reach), (POINTS, len(x)))
    kept, sides = _merged(polytope.matrix @ points.T, np.array([polytope.row_lower, polytope.row_upper]))
    if len(kept) < polytope.row_count:
        polytope = replace(polytope, matrix=polytope.matrix[kept], row_lower=sides[0], row_upper=sides[1])
    nonlinear = problem.nonlinear
    if nonlinear is not None and not problem.calls_python:
        kept, sides = _merged(nonlinear.tape.values_at_each(points).T, np.array([nonlinear.lower, nonlinear.upper]))
        if len(kept) < nonlinear.tape.count:
            nonlinear = NonlinearConstraints(with_outputs(nonlinear.tape, kept), sides[0], sides[1])
    return replace(problem, polytope=polytope, nonlinear=nonlinear)


def _merged(values: Matrix, sides: Matrix) -> tuple[Indices, Matrix]:
    """The constraints that stay, and their sides. Each has a row of values."""
    changes = values[:, 1:] - values[:, :1]
    factors = np.linalg.norm(changes, axis=1) * np.sign(changes[:, 0])
    with np.errstate(divide="ignore", invalid="ignore"):
        shapes = changes / factors[:, None]
        order = np.argsort(shapes[:, 1], kind="stable")
        is_new = np.append(True, ~(np.abs(np.diff(shapes[order], axis=0)).max(axis=1) <= ALIKE))[: len(order)]
    first = order[is_new][np.cumsum(is_new) - 1][~is_new]
    twin = order[~is_new]
    ratios = factors[first] / factors[twin]
    ratios = np.where(np.abs(np.abs(ratios) - 1) <= ALIKE, np.sign(ratios), ratios)
    implied = np.sort(values[first, 0] + ratios * (sides[:, twin] - values[twin, 0]), axis=0)
    sides = sides.copy()
    np.maximum.at(sides[0], first, implied[0])
    np.minimum.at(sides[1], first, implied[1])
    is_equation = sides[1] - sides[0] <= TOUCHING * np.maximum(np.abs(sides).min(axis=0), 1.0)
    sides[:, is_equation] = sides[:, is_equation].mean(axis=0)
    kept = np.sort(order[is_new])
    return kept, sides[:, kept]
