"""What every objective offers: its Taylor expansion at a point, each part computed only when asked for."""

from __future__ import annotations

import functools
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from pyomo_fw.arrays import Indices, Mask, Matrix, Sparse, Vector

if TYPE_CHECKING:
    from pyomo_fw.functions.quadratic import Quadratic


@dataclass(frozen=True, eq=False)
class SparseHessian:
    """direct + forms' coupling forms. The second part keeps the square of a long sum from filling the matrix."""

    direct: Sparse
    forms: Sparse
    coupling: Sparse

    @staticmethod
    def of(matrix: Sparse) -> SparseHessian:
        return SparseHessian(sparse.csr_array(matrix), sparse.csr_array((0, matrix.shape[0])), sparse.csr_array((0, 0)))

    def __add__(self, other: SparseHessian) -> SparseHessian:
        return SparseHessian(
            self.direct + other.direct,
            sparse.vstack([self.forms, other.forms], format="csr"),
            sparse.block_diag([self.coupling, other.coupling], format="csr"),
        )


class Expansion(ABC):
    """A function near the point `x`. The value is NaN or infinite outside the function's domain."""

    x: Vector
    value: float
    _gradient: Vector | None = None

    @property
    def gradient(self) -> Vector:
        if self._gradient is None:
            self._gradient = self.differentiate()
        return self._gradient

    @abstractmethod
    def differentiate(self) -> Vector:
        """The gradient, computed afresh."""

    @abstractmethod
    def hessian_product(self, vector: Vector) -> Vector: ...

    def block_product(self, variables: Indices) -> Callable[[Vector], Vector]:
        """Products with the Hessian's rows and columns of the given variables, for when many are needed."""

        def product(vector: Vector) -> Vector:
            whole = np.zeros(len(self.x))
            whole[variables] = vector
            return self.hessian_product(whole)[variables]

        return product

    def dense_hessian(self, variables: Indices) -> Matrix:
        """The rows and columns of the given variables. The caller must not write to it."""
        columns = np.empty((len(variables), len(variables)))
        for column, variable in zip(columns, variables, strict=True):
            axis = np.zeros(len(self.x))
            axis[variable] = 1.0
            column[:] = self.hessian_product(axis)[variables]
        return (columns + columns.T) / 2

    def sparse_hessian(self) -> SparseHessian:
        return SparseHessian.of(self.dense_hessian(np.arange(len(self.x))))


class Function(ABC):
    """A function of a vector. It is immutable, so threads may share it."""

    work: float = 10.0  # of one evaluation with its gradient; see `local.meter` for the unit
    quadratic: Quadratic | None = None  # the same function as a matrix, when it is quadratic and that is affordable
    calls_python = False
    has_sparse_hessian = True  # False if its expansions can only piece one together from n products

    @abstractmethod
    def at(self, x: Vector) -> Expansion: ...

    def values(self, points: Matrix) -> Vector:
        """The value at each row of `points`."""
        return np.array([self.at(x).value for x in points])

    def beyond_quadratic(self) -> Mask | bool:
        """The variables in which a second-order expansion may be inexact, or one answer for all of them."""
        return self.quadratic is None


class Sum(Function):
    """Several functions, added."""

    def __init__(self, *parts: Function) -> None:
        self.parts = parts
        self.work = sum(part.work for part in parts)
        self.calls_python = any(part.calls_python for part in parts)
        self.has_sparse_hessian = all(part.has_sparse_hessian for part in parts)

    def at(self, x: Vector) -> Expansion:
        return SumExpansion([part.at(x) for part in self.parts])

    def values(self, points: Matrix) -> Vector:
        return np.sum([part.values(points) for part in self.parts], axis=0)

    def beyond_quadratic(self) -> Mask | bool:
        return functools.reduce(operator.or_, (part.beyond_quadratic() for part in self.parts))


class SumExpansion(Expansion):
    def __init__(self, parts: Sequence[Expansion]) -> None:
        self.first, self.others = parts[0], parts[1:]
        self.x = self.first.x
        self.value = sum(part.value for part in parts)

    def differentiate(self) -> Vector:
        return sum((part.gradient for part in self.others), self.first.gradient)

    def hessian_product(self, vector: Vector) -> Vector:
        return sum((part.hessian_product(vector) for part in self.others), self.first.hessian_product(vector))

    def block_product(self, variables: Indices) -> Callable[[Vector], Vector]:
        first, *others = (part.block_product(variables) for part in (self.first, *self.others))
        return lambda vector: sum((product(vector) for product in others), first(vector))

    def dense_hessian(self, variables: Indices) -> Matrix:
        return sum((part.dense_hessian(variables) for part in self.others), self.first.dense_hessian(variables))

    def sparse_hessian(self) -> SparseHessian:
        return sum((part.sparse_hessian() for part in self.others), self.first.sparse_hessian())
