"""ADMM for the doubly nonnegative relaxation, with facial reduction (Oliveira, Wolkowicz and Xu, 2018).

It alternates between the semidefinite matrices on the face of the equalities, and those with the right entries.
"""

import math

import numpy as np
from scipy.linalg import lapack

from pyomo_fw.bounding.relaxation.moments import Moments
from pyomo_fw.support.arrays import Indices, Matrix, Vector
from pyomo_fw.tree.semidefinite.triangles import find_violated, project

OVER_RELAXATION = 1.8
BALANCE = 0.7  # of the primal residual against the dual one, which the penalty follows
MOST_CHANGE = 1.4  # of the penalty, at once
SWEEPS = 2  # of a projection, where there are triangle inequalities
SETTLED = 0.02  # the relative residual from which they are looked for
LEAST_VIOLATION = 1e-3
MOST_NEW = 10  # for each variable, at once


class Splitting:
    """Its iterates are kept from one node to the next."""

    def __init__(self, order: int) -> None:
        self.products = np.zeros((order, order))
        self.dual = np.zeros((order, order))  # over the penalty, as are the next two
        self.excess = np.zeros((order, order))
        self.weights = np.zeros(0)
        self.triangles = np.zeros(0, np.int64)
        self.give = np.ones(order)
        self.penalty = 0.0
        self.residual = math.inf

    def begin(self, moments: Moments, emphasis: Vector) -> None:
        """The emphasis on each factor is its weight in the norm."""
        self.size = moments.size
        give = emphasis**-2.0
        self.dual *= np.outer(give / self.give, give / self.give)
        self.give = give
        # The factors are independent on the face, since they include 1 and each variable that can move.
        basis, triangular = np.linalg.qr(emphasis[:, None] * (moments.factors @ moments.face))
        self.onto_face = basis * emphasis[:, None]
        self.from_face = basis / emphasis[:, None]
        coordinates = moments.face @ np.linalg.inv(triangular)
        self.cost = coordinates.T @ moments.cost @ coordinates
        self.is_zero = moments.is_zero.astype(float)
        order, rank = basis.shape
        self.penalty = self.penalty or (float(np.linalg.norm(self.cost)) or 1.0) / rank
        self.step_work = 25 + 0.09 * rank**2 + 1e-4 * rank * (rank**2 + order**2) + 0.006 * order**2

    @property
    def value(self) -> float:
        return float(np.vdot(self.cost, self.onto_face.T @ self.products @ self.onto_face))

    def multipliers(self) -> tuple[Matrix, Indices, Vector]:
        """Of the products, and the triangle inequalities with theirs."""
        return self.penalty * self.excess / np.outer(self.give, self.give), self.triangles, self.penalty * self.weights

    def iterate(self, count: int) -> None:
        cost = self.cost / self.penalty
        sweeps = SWEEPS if len(self.weights) else 1
        for _ in range(count):
            before = self.products
            on_face = self.onto_face.T @ (before + self.dual) @ self.onto_face - cost
            values, vectors, _ = lapack.dsyevd(on_face, overwrite_a=True)
            first = np.searchsorted(values, 0.0)
            root = self.from_face @ (vectors[:, first:] * np.sqrt(values[first:]))
            definite = root @ root.T
            relaxed = before + OVER_RELAXATION * (definite - before)
            self.products = relaxed - self.dual
            project(self.products, self.give, self.is_zero, self.excess, self.triangles, self.weights, sweeps)
            self.dual += self.products - relaxed
        self.residual = self._norm(self.products - definite) / self._norm(self.products)
        if self.residual > 0 and (change := self._norm(self.products - before)) > 0:
            ratio = BALANCE * self.residual * self._norm(self.dual) / change
            self._scale_penalty(min(max(math.sqrt(ratio), 1 / MOST_CHANGE), MOST_CHANGE))

    def separate(self) -> None:
        """Slack triangle inequalities give way to the most violated."""
        if not self.residual < SETTLED:
            return
        found = np.empty(3 * self.size**2, np.int64)
        violations = np.empty(self.size**2)
        count = find_violated(self.products, self.size, LEAST_VIOLATION, found, violations)
        new = found.reshape(-1, 3)[np.argsort(-violations[:count], kind="stable")[: MOST_NEW * self.size]]
        old = self.triangles.reshape(-1, 3)[self.weights > 0]
        key = len(self.products) ** np.arange(3)
        new = new[~np.isin(new @ key, old @ key)]
        self.triangles = np.concatenate([old, new]).ravel()
        self.weights = np.append(self.weights[self.weights > 0], np.zeros(len(new)))

    def _norm(self, matrix: Matrix) -> float:
        return math.sqrt((1 / self.give) @ matrix**2 @ (1 / self.give))

    def _scale_penalty(self, factor: float) -> None:
        self.penalty *= factor
        self.dual /= factor
        self.excess /= factor
        self.weights /= factor
