"""What every objective offers: its Taylor expansion at a point, each part computed only when asked for."""

from __future__ import annotations

import functools
import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_fw.support.arrays import Indices, Mask, Matrix, Sparse, Vector


class QuadraticForm(NamedTuple):
    """constant + linear'x + x' hessian x / 2, with a symmetric `hessian` that is an array or a CSR array."""

    constant: float
    linear: Vector
    hessian: Matrix | Sparse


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


class Singularity(NamedTuple):
    """A place where the gradient is not the true one, and may hide a way down."""

    variables: Mask  # that it depends on
    way_off: Vector  # 0 where first derivatives show none


class Expansion(ABC):
    """A function near the point `x`. The value is NaN or infinite outside the function's domain."""

    x: Vector
    value: float
    allowance: float = 0.0  # is included in the value, where a small divisor has magnified its rounding error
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

    def gradient_terms(self) -> Vector:
        """For each entry of the gradient, the sum of the magnitudes that were added up in it."""
        return np.abs(self.gradient)

    def singularities(self) -> list[Singularity]:
        return []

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


def is_defined(point: Expansion) -> bool:
    return math.isfinite(point.value) and math.isfinite(point.gradient.sum())


def way_off_singularities(here: Expansion, lower: Vector, upper: Vector) -> Vector | None:
    """1 or -1 for each variable that can help to leave a singularity. None if there is none that can be left."""
    singularities = here.singularities()
    if not singularities:
        return None
    way = np.sign(np.nan_to_num(sum(each.way_off for each in singularities)))
    way = np.where(way == 0, np.where(here.x - lower <= upper - here.x, 1.0, -1.0), way)
    way *= np.any([each.variables for each in singularities], axis=0) & (here.x != np.where(way > 0, upper, lower))
    return way if way.any() else None


class Function(ABC):
    """A function of a vector. It is immutable, so threads may share it."""

    work: float = 10.0  # of one evaluation with its gradient; `pyomo_fw.work` gives the unit
    quadratic: QuadraticForm | None = None  # the same function as a matrix, when it is quadratic and that is affordable
    calls_python = False
    has_kinks = False  # as far as is known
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
        self.has_kinks = any(part.has_kinks for part in parts)
        self.has_sparse_hessian = all(part.has_sparse_hessian for part in parts)

    def at(self, x: Vector) -> Expansion:
        return SumExpansion([part.at(x) for part in self.parts])

    def values(self, points: Matrix) -> Vector:
        return np.sum([part.values(points) for part in self.parts], axis=0)

    def beyond_quadratic(self) -> Mask | bool:
        return functools.reduce(operator.or_, (part.beyond_quadratic() for part in self.parts))


def parts_of(function: Function) -> tuple[Function, ...]:
    """Those of a `Sum`, or else the function itself."""
    return function.parts if isinstance(function, Sum) else (function,)


class SumExpansion(Expansion):
    def __init__(self, parts: Sequence[Expansion]) -> None:
        self.first = parts[0]
        self.others = parts[1:]
        self.x = self.first.x
        self.value = sum(part.value for part in parts)
        self.allowance = sum(part.allowance for part in parts)

    def differentiate(self) -> Vector:
        return sum((part.gradient for part in self.others), self.first.gradient)

    def hessian_product(self, vector: Vector) -> Vector:
        return sum((part.hessian_product(vector) for part in self.others), self.first.hessian_product(vector))

    def gradient_terms(self) -> Vector:
        return sum((part.gradient_terms() for part in self.others), self.first.gradient_terms())

    def singularities(self) -> list[Singularity]:
        return [each for part in (self.first, *self.others) for each in part.singularities()]

    def block_product(self, variables: Indices) -> Callable[[Vector], Vector]:
        first, *others = (part.block_product(variables) for part in (self.first, *self.others))
        return lambda vector: sum((product(vector) for product in others), first(vector))

    def dense_hessian(self, variables: Indices) -> Matrix:
        return sum((part.dense_hessian(variables) for part in self.others), self.first.dense_hessian(variables))

    def sparse_hessian(self) -> SparseHessian:
        return sum((part.sparse_hessian() for part in self.others), self.first.sparse_hessian())
