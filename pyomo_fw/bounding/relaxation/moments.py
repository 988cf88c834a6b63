"""The doubly nonnegative relaxation of a quadratic program over a box (Burer, 2010), and a safe bound from it.

Each bound and each inequality is an affine *factor* that lies between 0 and 1, and the first factor is 1 itself. The
matrix of all products of two factors is positive semidefinite, has no negative entry, and satisfies the triangle
inequalities of Padberg (1989).
"""

import math

import numpy as np

from pyomo_fw.functions.function import QuadraticForm
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.support.arrays import Indices, Mask, Matrix, Vector
from pyomo_fw.tolerances import CANCELLED, ROUNDING

RANK = 1e-6  # a smaller singular value of the equalities counts as 0, which only widens the relaxation
SHIFTS = np.logspace(-13, 0, 53)  # that are tried, beyond what makes the dual matrix definite


class Moments:
    """In the coordinates (1, z), where z is the position in the box, from 0 to 1."""

    def __init__(self, objective: QuadraticForm, polytope: Polytope, box: Matrix, is_two_valued: Mask) -> None:
        """A two-valued variable need be considered only at its bounds."""
        size = self.size = polytope.size
        self.lower = box[0]
        self.widths = np.where(box[1] > box[0], np.nextafter(box[1] - box[0], math.inf), 0.0)
        to_x = np.column_stack([self.lower, np.diag(self.widths)])
        hessian = objective.hessian if isinstance(objective.hessian, np.ndarray) else objective.hessian.toarray()
        self.cost = _homogeneous(objective.constant, objective.linear, hessian, to_x)
        self._size_of_cost = _homogeneous(abs(objective.constant), abs(objective.linear), abs(hessian), abs(to_x)).sum()

        one = np.eye(1, size + 1)
        own = np.eye(size, size + 1, 1)
        rows = polytope.matrix @ to_x
        is_equality = polytope.row_lower == polytope.row_upper
        has_lower = np.isfinite(polytope.row_lower) & ~is_equality
        has_upper = np.isfinite(polytope.row_upper) & ~is_equality
        noise = CANCELLED * (abs(polytope.matrix) @ np.abs(box).max(axis=0))  # in what the shift has left of each side
        slacks = np.vstack(
            [
                rows[has_lower] - (polytope.row_lower - noise)[has_lower, None] * one,
                (polytope.row_upper + noise)[has_upper, None] * one - rows[has_upper],
            ]
        )
        most = np.abs(slacks[:, :1]) + slacks[:, 1:].clip(0).sum(axis=1, keepdims=True)
        is_moving = (self.widths > 0)[:, None]
        self.factors = np.vstack(
            [one, own * is_moving, (one - own) * is_moving, slacks / np.where(most > 0, most, 1.0)]
        )
        self.is_zero = np.zeros((len(self.factors),) * 2, bool)  # the products that must vanish
        two_valued = 1 + np.flatnonzero(is_two_valued)
        self.is_zero[two_valued, two_valued + size] = self.is_zero[two_valued + size, two_valued] = True
        equalities = rows[is_equality] - polytope.row_lower[is_equality, None] * one
        self.face, self._face_error = _null_space(equalities, noise[is_equality], own[~is_moving[:, 0]])
        self._most_trace = 1.0 + int(is_moving.sum())

    def point(self, first_row: Vector) -> Vector:
        """The variables, from the first row of a matrix of products."""
        return self.lower + self.widths * first_row[1 : 1 + self.size].clip(0, 1)

    def safe_bound(self, multipliers: Matrix, triangles: Indices, weights: Vector) -> float:
        """From any multipliers of the products and of some triangle inequalities, which `triangle_matrix` describes.

        What is left of the cost is a matrix T. If T + s I - y e e' is positive semidefinite on the face, where e picks
        out the 1, then the objective is at least y - s * trace. For each shift s the eigenvalues give the best y.
        """
        symmetric = (multipliers + multipliers.T) / 2
        combined = np.where(self.is_zero, symmetric, symmetric.clip(0))
        combined[0, 0] = 0.0
        combined += triangle_matrix(triangles, weights.clip(0), len(combined))
        left = self.cost - self.factors.T @ combined @ self.factors
        offset = 2 * float(np.abs(left).sum())  # so that y is positive
        if not 0 < offset < math.inf:
            return -math.inf
        left[0, 0] += offset
        values, vectors = np.linalg.eigh(self.face.T @ left @ self.face)
        size_of_rows = np.abs(self.factors).sum(axis=1)
        rounding = ROUNDING * len(left) * (self._size_of_cost + size_of_rows @ np.abs(combined) @ size_of_rows)
        shifts = max(-values[0], 0.0) + offset * SHIFTS
        best = 1 / ((self.face[0] @ vectors) ** 2 / (values + shifts[:, None])).sum(axis=1)
        errors = (ROUNDING * math.sqrt(len(left)) + self._face_error) * (offset + best)
        bound = float((best - (shifts + errors) * self._most_trace).max()) - offset - rounding
        return bound if math.isfinite(bound) else -math.inf


def triangle_matrix(triangles: Indices, weights: Vector, order: int) -> Matrix:
    """A weighted sum of a + b c - a b - a c, which is not negative for any three factors a, b and c."""
    a, b, c = triangles.reshape(-1, 3).T
    places = np.concatenate([a, b * order + c, a * order + b, a * order + c])
    half = np.bincount(places, np.concatenate([weights, weights, -weights, -weights]), order * order).reshape(order, -1)
    return (half + half.T) / 2


def _homogeneous(constant: float, linear: Vector, hessian: Matrix, to_x: Matrix) -> Matrix:
    matrix = to_x.T @ hessian @ to_x / 2
    matrix[0] += linear @ to_x / 2
    matrix[:, 0] += linear @ to_x / 2
    matrix[0, 0] += constant
    return matrix


def _null_space(equalities: Matrix, noise: Vector, fixed: Matrix) -> tuple[Matrix, float]:
    """An orthonormal basis, and how far from it a point that satisfies the equalities may be, for its length."""
    norms = np.linalg.norm(equalities, axis=1)
    is_clear = norms * RANK > noise
    rows = np.vstack([equalities[is_clear] / norms[is_clear, None], fixed])
    if not len(rows):
        return np.eye(rows.shape[1]), 0.0
    _, singular, axes = np.linalg.svd(rows)
    rank = int((singular > RANK).sum())
    errors = ROUNDING * (1 + noise[is_clear] / norms[is_clear] / CANCELLED)
    return axes[rank:].T, float(np.linalg.norm(errors) + ROUNDING) / singular[rank - 1]
