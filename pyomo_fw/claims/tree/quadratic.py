"""Bounds on the leaves of a quadratic program's tree, from multipliers of the doubly nonnegative relaxation."""

import numpy as np

from pyomo_fw.bounding.relaxation.moments import Moments
from pyomo_fw.claims.tree.leaves import Leaves
from pyomo_fw.problem import Problem
from pyomo_fw.regions.polytope import PLACEHOLDER
from pyomo_fw.support.arrays import Indices, Matrix, Vector


class QuadraticLeaves:
    """A variable that is in no constraint, and along which the objective is concave, is at a bound at some optimum.

    So the leaves need hold only the points where it is.
    """

    def __init__(self, problem: Problem, leaves: Leaves) -> None:
        assert problem.is_quadratic and problem.objective.quadratic is not None
        self.objective = problem.objective.quadratic
        self.polytope = polytope = problem.polytope
        self.is_integer = problem.is_integer
        self.leaves = leaves
        is_in_no_row = np.bincount(polytope.matrix.indices, minlength=polytope.size) == 0
        is_bounded = np.isfinite(polytope.upper - polytope.lower)
        leaves.is_at_a_bound[: polytope.size] = is_in_no_row & is_bounded & (self.objective.hessian.diagonal() <= 0)

    def moments(self) -> Moments | None:
        """Of the current leaf. None if it is unbounded, or its equalities leave no face."""
        size = self.polytope.size
        box = self.leaves.domain.bounds[:, :size].copy()
        if not np.abs(box).max() < PLACEHOLDER:
            return None
        is_two_valued = self.leaves.is_at_a_bound[:size] | (self.is_integer & (box[1] - box[0] <= 1))
        moments = Moments(self.objective, self.polytope, box, is_two_valued)
        return moments if moments.face.size else None

    def offer(self, moments: Moments, multipliers: Matrix, triangles: Indices, weights: Vector) -> float:
        """For the current leaf's moments. Gives the bound that they show."""
        bound = moments.safe_bound(multipliers, triangles, weights)
        leaves = self.leaves
        leaves.bound[leaves.current] = max(leaves.bound[leaves.current], min(bound, leaves.cutoff))
        return bound
