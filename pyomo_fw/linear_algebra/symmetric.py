"""Sparse symmetric indefinite matrices on a fixed pattern: their inertia, and solutions to full accuracy.

Pivoting is lax at first, which keeps the factors sparse, and iterative refinement makes up for it. Where that fails,
the threshold is raised, as in IPOPT (Waechter and Biegler, 2006, section 3.10).
"""

from __future__ import annotations

import numpy as np

from pyomo_fw.linear_algebra import assembly_tree, multifrontal
from pyomo_fw.linear_algebra.assembly_tree import AssemblyTree
from pyomo_fw.linear_algebra.multifrontal import Factors, solve_in_place
from pyomo_fw.support.arrays import Indices, Vector
from pyomo_fw.support.compiled import kernel
from pyomo_fw.support.records import Record

THRESHOLDS = (1e-9, 1e-6, 1e-4)  # for pivots, in the order in which they are tried
ACCURATE = 1e-11  # the relative residual at which refinement stops
USABLE = 1e-6  # above this one it has failed
LONGEST = 1e3  # times the right side: a longer solution excuses no larger a residual
MOST_REFINEMENTS = 8
CONTRACTION = 0.5  # of the residual: a refinement that leaves more is the last
SCALING_PASSES = 2
# The least size of a scaled diagonal entry, so that equations may repeat. Refinement takes it out again.
REGULARISATION = 1e-12


class _System(Record):
    start: Indices
    row: Indices
    scale: Vector  # of each row and column
    values: Vector  # scaled
    factors: Factors
    residual: Vector
    solves: int = 0


class SymmetricSolver:
    """The pattern is the lower triangle, by columns. `signs` are those of a quasi-definite matrix's diagonal."""

    def __init__(self, start: Indices, row: Indices, signs: Vector) -> None:
        self.signs = signs
        tree = AssemblyTree.of(len(signs), row, np.repeat(np.arange(len(signs)), np.diff(start)))
        self.factors = Factors.of(tree, REGULARISATION * signs)
        scale, residual = np.empty((2, len(signs)))
        self.system = _System(
            start=start, row=row, scale=scale, values=np.empty(len(row)), factors=self.factors, residual=residual
        )
        self.has_factors = False
        self.restart()

    def has_pattern(self, start: Indices, row: Indices, signs: Vector) -> bool:
        return all(map(np.array_equal, (start, row, signs), (self.system.start, self.system.row, self.signs)))

    def restart(self) -> None:
        """Forget what earlier matrices have taught, so that answers do not depend on them."""
        self.threshold = THRESHOLDS[0]
        self.work = 0.0

    def factorise(self, values: Vector) -> int | None:
        """The number of negative eigenvalues, or None if the matrix is singular."""
        _equilibrate(self.system, values)
        self.negative = self._factorise(self.threshold)
        return self.negative

    def solve(self, side: Vector) -> Vector | None:
        """None if the matrix is as good as singular, or has another inertia than was thought."""
        if not self.has_factors:
            return None
        solution = np.empty(len(side))
        if self._refine(side, solution):
            return solution
        for threshold in THRESHOLDS[THRESHOLDS.index(self.threshold) + 1 :]:
            negative = self._factorise(threshold)
            if negative is not None and self._refine(side, solution):
                self.threshold = threshold
                return solution if negative == self.negative else None
        return None

    def _factorise(self, threshold: float) -> int | None:
        factors = self.factors
        negative = factors.factorise(self.system.values, threshold)
        self.has_factors = negative is not None
        self.work += 10 + 0.3 * len(factors.eliminated) + 0.01 * factors.entries + 1.5e-4 * factors.products
        return negative

    def _refine(self, side: Vector, solution: Vector) -> bool:
        error = _solve_and_refine(self.system, side, solution)
        self.work += 5 + self.system.solves * 0.003 * (self.factors.entries + len(self.system.row))
        return error <= USABLE


@kernel
def _equilibrate(system: _System, values: Vector) -> None:
    """Bring the largest entry of each row near 1 (Ruiz, 2001). One huge entry would make every pivot look small."""
    scale = system.scale
    largest = system.residual  # which is free until the next solve
    for j in range(len(scale)):
        scale[j] = 1.0
        largest[j] = 0.0
    for done in range(SCALING_PASSES + 1):
        for j in range(len(scale)):
            in_column = largest[j]
            for slot in range(np.uint64(system.start[j]), np.uint64(system.start[j + 1])):
                i = np.uint64(system.row[slot])
                system.values[slot] = value = values[slot] * scale[i] * scale[j]
                in_column = max(in_column, abs(value))
                largest[i] = max(largest[i], abs(value))
            largest[j] = in_column
        if done < SCALING_PASSES:
            for j in range(len(scale)):
                scale[j] /= np.sqrt(largest[j]) if largest[j] > 0 else 1.0
                largest[j] = 0.0


@kernel
def _solve_and_refine(system: _System, side: Vector, solution: Vector) -> float:
    """Gives the relative residual, of the system as it was before scaling."""
    scale = system.scale
    residual = system.residual
    size = 0.0
    for i in range(len(side)):
        solution[i] = 0.0
        residual[i] = scale[i] * side[i]
        size = max(size, abs(side[i]))
    error = np.inf
    system.solves = 0
    while error > ACCURATE and system.solves <= MOST_REFINEMENTS:
        system.solves += 1
        solve_in_place(system.factors, residual)
        for i in range(len(side)):
            solution[i] += residual[i]
            residual[i] = scale[i] * side[i]
        missed = length = total = 0.0
        for j in range(len(side)):
            first = np.uint64(system.start[j])
            product = system.values[first] * solution[j]
            for slot in range(first + np.uint64(1), np.uint64(system.start[j + 1])):
                below = np.uint64(system.row[slot])
                product += system.values[slot] * solution[below]
                residual[below] -= system.values[slot] * solution[j]
            residual[j] -= product
            missed = max(missed, abs(residual[j]) / scale[j])
            length = max(length, abs(solution[j]) * scale[j])
            total += residual[j]
        if not abs(total) < np.inf:
            return np.inf
        last_error = error
        error = missed / (size + min(length, LONGEST * size)) if missed else 0.0
        if error > CONTRACTION * last_error:
            break
    for i in range(len(side)):
        solution[i] *= scale[i]
    return error


KERNELS = (*assembly_tree.KERNELS, _equilibrate, *multifrontal.KERNELS, _solve_and_refine)
