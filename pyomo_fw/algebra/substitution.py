"""Rewriting expressions with some variables replaced and the rest renumbered. What is shared stays shared."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

from pyomo_fw.algebra import build
from pyomo_fw.algebra.expression import Expression, Node, signed
from pyomo_fw.functions.operations import Op

# An expression, and a direction that a subclass may give a meaning to. Its sign flips under a negative weight.
Placed: TypeAlias = tuple[Expression, int]


class Substitution:
    """Writes `values[i]`, which is in the new numbering, for the variable i, and `numbers[i]` for any other.

    Without `numbers`, an expression that holds none of the replaced variables is returned as it is.
    """

    def __init__(self, values: dict[int, Expression], numbers: Sequence[int] | None = None) -> None:
        self.values = values
        self._numbers = numbers
        self._done: dict[tuple[Node, int], Expression | Node | None] = {}  # None for a node that stays as it is

    def apply(self, expression: Expression, direction: int = 0) -> Expression:
        stack: list[tuple[Node, int, list[Placed] | None]] = []
        self._push(stack, [(expression, direction)])
        while stack:
            node, side, operands = stack.pop()
            if operands is not None:
                self._done[node, side] = self._rebuild(node, side, [self._sum(*placed) for placed in operands])
            elif (node, side) not in self._done:
                operands = self._operands(node, side)
                stack.append((node, side, operands))
                self._push(stack, operands)
        return self._sum(expression, direction)

    def _operands(self, node: Node, direction: int) -> list[Placed]:
        """What must be rewritten before the node is."""
        return [(operand, 0) for operand in node.operands]

    def _rebuild(self, node: Node, direction: int, operands: list[Expression]) -> Expression | Node | None:
        if tuple(operands) == node.operands:
            return None
        try:
            return _folded(node, operands) or Node(node.op, tuple(operands), node.parameter)
        except build.UndefinedConstant:  # evaluating the node will report it, by its row
            return Node(node.op, tuple(operands), node.parameter)

    @staticmethod
    def _push(stack: list[tuple[Node, int, list[Placed] | None]], expressions: Iterable[Placed]) -> None:
        for expression, direction in expressions:
            for node, weight in reversed(expression.terms.items()):
                stack.append((node, direction and signed(direction, weight), None))

    def _sum(self, expression: Expression, direction: int) -> Expression:
        values = self.values
        numbers = self._numbers
        replaced = values.keys()
        done = self._done
        terms = []
        for node, weight in expression.terms.items():
            terms.append((node, weight, done[node, direction and signed(direction, weight)]))
        in_products = bool(values) and not (
            replaced.isdisjoint(expression.left) and replaced.isdisjoint(expression.right)
        )
        in_linear = not replaced.isdisjoint(expression.linear.keys())
        if numbers is None and not (in_products or in_linear or any(new for _, _, new in terms)):
            return expression

        result = Expression(expression.constant)
        for variable, weight in expression.linear.items():
            if variable not in values:
                result.linear[variable if numbers is None else numbers[variable]] = weight
        if in_products:
            for left, right, weight in zip(expression.left, expression.right, expression.products, strict=True):
                _add_product(result, self._value(left), self._value(right), weight)
        elif expression.products:
            result.left, result.right = (
                list(side if numbers is None else map(numbers.__getitem__, side))
                for side in (expression.left, expression.right)
            )
            result.products = expression.products.copy()
        if in_linear:
            for variable, weight in expression.linear.items():
                if variable in values:
                    result.add(values[variable], weight)
        for node, weight, new in terms:
            if new is None or isinstance(new, Node):
                kept = new or node
                result.terms[kept] = result.terms.get(kept, 0.0) + weight
            else:
                result.add(new, weight)
        return result

    def _value(self, variable: int) -> Expression:
        return self.values.get(variable) or build.variable(
            variable if self._numbers is None else self._numbers[variable]
        )


def _add_product(total: Expression, a: Expression, b: Expression, weight: float) -> None:
    if not (a.is_affine and b.is_affine):
        total.add(build.multiply(a, b), weight)
        return
    total.constant += weight * a.constant * b.constant
    for factor, other in ((a.constant, b), (b.constant, a)):
        if factor:
            total.add(Expression(0.0, other.linear), weight * factor)
    for left, first in a.linear.items():
        for right, second in b.linear.items():
            total.left.append(left)
            total.right.append(right)
            total.products.append(weight * first * second)


def _folded(node: Node, operands: list[Expression]) -> Expression | None:
    """A simpler form of the node, where a constant among its new operands allows one."""
    op = node.op
    a = operands[0]
    b = operands[-1]
    if op is Op.SUM:
        return build.shared(a)
    if not (a.is_constant or b.is_constant):
        return None
    if op in (Op.PRODUCT, Op.QUOTIENT, Op.GENERAL_POWER):
        return {Op.PRODUCT: build.multiply, Op.QUOTIENT: build.divide, Op.GENERAL_POWER: build.power}[op](a, b)
    if op is Op.POWER:
        return build.power(a, Expression(node.parameter))
    return build.unary(op, a) if Op.SQUARE <= op <= Op.IS_ZERO else None
