"""The curvature of a small term, from interval bounds on the second derivatives of its template.

A template is the term's shape: its affine forms and its constants are symbols, so that thousands of terms share it,
and sympy differentiates it once. A few samples come first, and spare the import for a term that is plainly not convex.
"""

import math
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any, TypeAlias

from pyomo_fw.algebra.expression import Expression, Node
from pyomo_fw.analysis.ranges import Ranges
from pyomo_fw.bounding.arithmetic import intervals
from pyomo_fw.bounding.arithmetic.intervals import Interval
from pyomo_fw.functions.operations import Op

MOST_OPERATIONS = {1: 5, 2: 3}  # in a template, by its number of affine forms
MOST_CONSTANTS = 5
MOST_BOXES = 64  # that one proof may split the forms' ranges into

# A number, a symbol's name, or (op, *operands); sums and products take any number of operands.
Tree: TypeAlias = float | str | tuple[Any, ...]
Box: TypeAlias = dict[str, Interval]
_FUNCTIONS = {op.name.lower(): op for op in Op if Op.EXP <= op <= Op.ATANH}


@dataclass(frozen=True)
class Template:
    shape: Tree
    forms: tuple[str, ...]
    box: Box  # the range of each form, and the value of each constant

    @staticmethod
    def of(node: Node, ranges: Ranges) -> "Template | None":
        """None if the term is too large, or may be other than smooth inside the box."""
        reader = _Reader(ranges)
        try:
            shape = reader.node(node)
        except _Unsuitable:
            return None
        return Template(shape, tuple(reader.forms.values()), reader.box) if reader.forms else None

    def is_refuted(self, sign: int) -> bool:
        """Whether samples along a few lines show that `sign` times the term is not convex."""
        windows = [_window(self.box[form]) for form in self.forms]
        for heading in [(1.0,)] if len(windows) == 1 else [(1.0, 1.0), (1.0, -0.9), (1.0, 0.1), (0.1, 1.0)]:
            values: list[float] = []
            for step in range(-4, 5):
                box = dict(self.box)
                for form, (low, high), pace in zip(self.forms, windows, heading, strict=True):
                    box[form] = (low + (high - low) * (0.5 + 0.12 * step * pace),) * 2
                values.append(sign * _enclose(self.shape, box)[0])
                if len(values) > 2 and 2 * values[-2] - values[-1] - values[-3] > 1e-12 * max(map(abs, values[-3:])):
                    return True
        return False

    def is_proven(self, sign: int) -> bool:
        """Whether `sign` times the term is convex."""
        diagonal, determinant = _second_derivatives(self.shape, self.forms)
        conditions = [(Op.PRODUCT, float(sign), entry) for entry in diagonal] + determinant
        boxes = [self.box]
        for _ in range(MOST_BOXES):
            box = boxes.pop()
            if not all(_enclose(condition, box)[0] >= 0 for condition in conditions):
                form = max(self.forms, key=lambda form: box[form][1] - box[form][0])
                low, high = box[form]
                cut = sum(_window((low, high))) / 2
                boxes += [{**box, form: (low, cut)}, {**box, form: (cut, high)}]
            if not boxes:
                return True
        return False


class _Unsuitable(Exception):
    pass


class _Reader:
    def __init__(self, ranges: Ranges) -> None:
        self._ranges = ranges
        self._operations = 0
        self._constants: dict[float, str] = {}
        self.forms: dict[tuple[tuple[int, float], ...], str] = {}
        self.box: Box = {}

    def node(self, node: Node) -> Tree:
        self._count(operations=1)
        op = node.op
        if op in (Op.MAX, Op.MIN, Op.GATE) or op > Op.ATANH:
            raise _Unsuitable
        operands = [self._sum(operand) for operand in node.operands]
        if not self._is_smooth(node):
            raise _Unsuitable
        if op is Op.QUOTIENT:
            return Op.PRODUCT, operands[0], (Op.GENERAL_POWER, operands[1], -1.0)
        if op in (Op.SQUARE, Op.POWER):
            degree = 2.0 if op is Op.SQUARE else node.parameter
            # A polynomial of a high or a fractional degree is too slow to factorise.
            return Op.GENERAL_POWER, operands[0], degree if degree in range(-3, 5) else self._constant(degree)
        return op, *operands

    def _is_smooth(self, node: Node) -> bool:
        """An affine operand may touch the edge of the domain, since it does so only on the boundary of the box."""
        inner = []
        for operand in node.operands:
            low, high = self._ranges.of(operand)
            if operand.is_affine:
                inner.append((math.nextafter(low, high), math.nextafter(high, low)))
            else:
                inner.append((math.nextafter(low, -math.inf), math.nextafter(high, math.inf)))
        return intervals.is_defined(node.op, node.parameter, inner)

    def _sum(self, expression: Expression) -> Tree:
        self._count(operations=len(expression.products))
        parts = [self._constant(expression.constant)] if expression.constant else []
        if any(expression.linear.values()):
            parts.append(self._form(expression.linear))
        for left, right, weight in zip(expression.left, expression.right, expression.products, strict=True):
            parts.append((Op.PRODUCT, self._constant(weight), self._form({left: 1.0}), self._form({right: 1.0})))
        parts += [(Op.PRODUCT, self._constant(weight), self.node(node)) for node, weight in expression.terms.items()]
        return Op.SUM, *(parts or [0.0])

    def _form(self, linear: dict[int, float]) -> Tree:
        entries = sorted(entry for entry in linear.items() if entry[1])
        scale = entries[0][1] if len(entries) == 1 else math.copysign(1.0, entries[0][1])
        form = tuple((variable, weight / scale) for variable, weight in entries)
        if form not in self.forms:
            self.forms[form] = name = f"u{len(self.forms)}"
            self._count()
            self.box[name] = self._ranges.of(Expression(0.0, dict(form)))
        return Op.PRODUCT, self._constant(scale), self.forms[form]

    def _constant(self, value: float) -> Tree:
        if abs(value) == 1:
            return float(value)
        name = self._constants.setdefault(abs(value), f"c{len(self._constants)}")
        self._count()
        self.box[name] = (abs(value), abs(value))
        return name if value > 0 else (Op.PRODUCT, -1.0, name)

    def _count(self, operations: int = 0) -> None:
        self._operations += operations
        if self._operations > MOST_OPERATIONS.get(max(len(self.forms), 1), 0) or len(self._constants) > MOST_CONSTANTS:
            raise _Unsuitable


def _window(a: Interval) -> Interval:
    """A finite part of the interval."""
    low, high = a
    if math.isinf(low):
        return (-4.0, 4.0) if math.isinf(high) else (high - 8 - abs(high), high)
    return low, low + 8 + abs(low) if math.isinf(high) else high


def _enclose(tree: Tree, box: Box) -> Interval:
    if isinstance(tree, str):
        return box[tree]
    if isinstance(tree, float):
        return tree, tree
    op = tree[0]
    operands = [_enclose(operand, box) for operand in tree[1:]]
    if op in (Op.SUM, Op.PRODUCT):
        return reduce(intervals.add if op is Op.SUM else intervals.multiply, operands)
    return intervals.image(op, 0.0, operands)


@lru_cache(maxsize=256)
def _second_derivatives(shape: Tree, forms: tuple[str, ...]) -> tuple[list[Tree], list[Tree]]:
    """The Hessian's diagonal and, for two forms, its determinant; factorised, which keeps their intervals tight."""
    import sympy

    def symbolic(tree: Tree) -> Any:
        if not isinstance(tree, tuple):
            return sympy.Symbol(tree) if isinstance(tree, str) else sympy.Rational(tree)
        name = {Op.SUM: "Add", Op.PRODUCT: "Mul", Op.GENERAL_POWER: "Pow"}.get(tree[0], tree[0].name.lower())
        return getattr(sympy, name)(*map(symbolic, tree[1:]))

    def plain(term: Any) -> Tree:
        if term.is_Symbol:
            return str(term)
        if term.is_number and term.is_real:
            return float(term)
        name = term.func.__name__
        op = {"Add": Op.SUM, "Mul": Op.PRODUCT, "Pow": Op.GENERAL_POWER, **_FUNCTIONS}.get(name)
        return (Op.EXTERNAL, 0.0) if op is None else (op, *map(plain, term.args))

    function = symbolic(shape)
    symbols = sympy.symbols(forms)
    diagonal = [function.diff(symbol, 2) for symbol in symbols]
    determinant = [diagonal[0] * diagonal[1] - function.diff(*symbols) ** 2] if len(symbols) == 2 else []
    return [plain(sympy.factor(entry)) for entry in diagonal], [plain(sympy.factor(entry)) for entry in determinant]
