"""A factorable form while it is being written. Equal subexpressions get one column."""

import math
from collections.abc import Hashable
from typing import NamedTuple, TypeAlias

from pyomo_fw.bounding.factorable.form import DERIVED
from pyomo_fw.functions.operations import Op
from pyomo_fw.support.arrays import Mask, Vector

ONE = -1  # as a column, it stands for the constant
Affine: TypeAlias = dict[int, float]  # columns with their coefficients. It is not changed once it has been handed on.


class Term(NamedTuple):
    op: int
    left: int
    right: int
    exponent: float = 0.0
    is_guarded: bool = False


class Row(NamedTuple):
    function: Affine
    lower: float
    upper: float
    source: int = DERIVED
    is_implied: bool = False  # by the other rows and terms, so that only propagation and cuts gain from it
    leeway: float = 1.0  # by how much it may be missed, for each unit by which its source is


class Draft:
    def __init__(self, lower: Vector, upper: Vector, is_integer: Mask) -> None:
        self.size = len(lower)
        # Bounds that hold by a column's definition alone. Those of sums are not rounded, and serve only for signs.
        self.lower: list[float] = lower.tolist()
        self.upper: list[float] = upper.tolist()
        self.is_integer: list[bool] = is_integer.tolist()
        self.sums: dict[int, Affine] = {}
        self.terms: dict[int, Term] = {}  # by the column of the result
        self.black_boxes: dict[int, str] = {}  # with their names
        self.objective: Affine = {}
        self.rows: list[Row] = []
        self.perspectives: list[tuple[int, Term]] = []  # with their results, which they bound and do not define
        self.links: list[tuple[int, Term]] = []  # other ways in which results are products
        self.held_ways: dict[int, int] = {}  # of some results: the way in which those hold them, so that no cut need
        self.switches: dict[int, dict[int, int]] = {}  # as `find_switches` gives them
        self.assumed: set[tuple[int, int]] = set()  # variables, with the constraints that a rewriting has relied on
        self._columns: dict[Hashable, int] = {}

    def new_column(self, lower: float = -math.inf, upper: float = math.inf, *, is_integer: bool = False) -> int:
        self.lower.append(lower)
        self.upper.append(upper)
        self.is_integer.append(is_integer)
        return len(self.lower) - 1

    def column_of(self, function: Affine) -> int:
        if len(function) == 1:
            ((column, weight),) = function.items()
            if weight == 1 and column != ONE:
                return column
        key = frozenset(function.items())
        if key not in self._columns:
            self._columns[key] = self.new_column(*self.range_of(function), is_integer=self.is_integral(function))
            self.sums[self._columns[key]] = function
        return self._columns[key]

    def result_of(self, term: Term) -> int:
        column = self._columns.get(term)
        if column is None:
            is_step = term.op in (Op.IS_NEGATIVE, Op.IS_ZERO)
            is_polynomial = term.op in (Op.PRODUCT, Op.ABS) or (term.exponent > 0 and term.exponent % 1 == 0)
            is_integer = is_step or (is_polynomial and self.is_integer[term.left] and self.is_integer[term.right])
            lower = 0.0 if is_step or self._is_nonnegative(term) else -math.inf
            upper = 1.0 if is_step or (term.op == Op.PRODUCT and self._are_binary(term)) else math.inf
            column = self._columns[term] = self.new_column(lower, upper, is_integer=is_integer)
            self.terms[column] = term
        return column

    def rely_on_switch(self, variable: int, binary: int) -> bool:
        """False unless the variable is 0 wherever the binary is."""
        row = self.switches.get(variable, {}).get(binary)
        if row is not None:
            self.assumed.add((variable, row))
        return row is not None

    def definition_of(self, column: int) -> Affine:
        return self.sums.get(column) or {column: 1.0}

    def range_of(self, function: Affine) -> tuple[float, float]:
        low = high = function.get(ONE, 0.0)
        for column, weight in function.items():
            if column != ONE:
                low += weight * (self.lower if weight > 0 else self.upper)[column]
                high += weight * (self.upper if weight > 0 else self.lower)[column]
        return low, high

    def is_integral(self, function: Affine) -> bool:
        return all(weight % 1 == 0 and (j == ONE or self.is_integer[j]) for j, weight in function.items())

    def is_binary(self, column: int) -> bool:
        return self.is_integer[column] and self.lower[column] >= 0 and self.upper[column] <= 1

    def _are_binary(self, term: Term) -> bool:
        return self.is_binary(term.left) and self.is_binary(term.right)

    def _is_nonnegative(self, term: Term) -> bool:
        if term.op in (Op.PRODUCT, Op.QUOTIENT):
            return self.lower[term.left] >= 0 and self.lower[term.right] >= 0
        if term.op == Op.POWER:
            return term.exponent % 2 != 1 or self.lower[term.left] >= 0
        return term.op in (Op.EXP, Op.ABS, Op.COSH)


def add_to(total: Affine, function: Affine, weight: float = 1.0) -> Affine:
    """In place."""
    for column, coefficient in function.items():
        if new := total.get(column, 0.0) + weight * coefficient:
            total[column] = new
        else:
            total.pop(column, None)
    return total


def scaled(function: Affine, weight: float) -> Affine:
    return add_to({}, function, weight)


def ratio(a: Affine, b: Affine) -> float:
    """The factor r with a = r * b but for their constants and rounding; or 0."""
    columns = a.keys() - {ONE}
    if not columns or columns != b.keys() - {ONE}:
        return 0.0
    factor = a[min(columns)] / b[min(columns)]
    return factor if all(abs(a[j] - factor * b[j]) <= 2 * math.ulp(a[j]) for j in columns) else 0.0
