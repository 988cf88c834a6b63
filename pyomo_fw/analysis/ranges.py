"""The values that expressions take on the variables' bounds, and the directions in which they move."""

import math
from collections.abc import Iterator
from functools import lru_cache

from pyomo_fw.algebra.expression import Expression, Node
from pyomo_fw.bounding.arithmetic import intervals
from pyomo_fw.bounding.arithmetic.intervals import LINE, Interval
from pyomo_fw.functions.operations import Op
from pyomo_fw.support.arrays import Vector


class Ranges:
    """Intervals on a box, each worked out once, when it is first asked for."""

    def __init__(self, lower: Vector, upper: Vector) -> None:
        self.variables: list[Interval] = list(zip(lower.tolist(), upper.tolist(), strict=True))
        self._expressions: dict[Expression, Interval] = {}
        self._nodes: dict[Node, Interval] = {}

    def of(self, expression: Expression) -> Interval:
        if expression not in self._expressions:
            low = high = expression.constant
            for part_low, part_high in self._parts(expression):
                low, high = intervals.add((low, high), (part_low, part_high))
                if (low, high) == LINE:
                    break
            self._expressions[expression] = low, high
        return self._expressions[expression]

    def of_node(self, node: Node) -> Interval:
        known = self._nodes
        stack = [node]
        while stack:
            top = stack.pop()
            if top in known:
                continue
            if missing := [child for operand in top.operands for child in operand.terms if child not in known]:
                stack += [top, *missing]
            else:
                known[top] = self._image(top)
        return known[node]

    def of_operands(self, node: Node) -> list[Interval]:
        return [self.of(operand) for operand in node.operands]

    def is_defined(self, node: Node) -> bool:
        """Whether the node has a value wherever its operands have one."""
        return intervals.is_defined(node.op, node.parameter, self.of_operands(node))

    def slopes(self, node: Node) -> tuple[int, ...]:
        """For each operand: 1 if the node rises with it, -1 if it falls, 0 if neither is certain.

        Only MAX and MIN may be flat on a stretch, and an operand that may leave the node's domain has no slope.
        """
        op = node.op
        if op in (Op.SUM, Op.MAX, Op.MIN, Op.EXP):
            return (1,) * len(node.operands)
        if (len(node.operands) > 1 and op not in (Op.PRODUCT, Op.QUOTIENT)) or not self.is_defined(node):
            return (0,) * len(node.operands)
        if len(node.operands) == 1:
            return (intervals.slope_and_bend(op, node.parameter, self.of(node.operands[0]))[0],)
        a, b = map(intervals.strict_sign, self.of_operands(node))
        return b, a if op is Op.PRODUCT else -a

    def _image(self, node: Node) -> Interval:
        return intervals.image(node.op, node.parameter, self.of_operands(node))

    def _parts(self, expression: Expression) -> Iterator[Interval]:
        variables = self.variables
        linear = expression.linear
        squares: dict[int, float] = {}
        for left, right, weight in zip(expression.left, expression.right, expression.products, strict=True):
            if left == right:
                squares[left] = squares.get(left, 0.0) + weight
            else:
                yield _scaled(intervals.multiply(variables[left], variables[right]), weight)
        for variable, weight in squares.items():
            yield _parabola(weight, linear.get(variable, 0.0), variables[variable])
        for variable, weight in linear.items():
            if variable not in squares:
                yield _scaled(variables[variable], weight)
        for node, weight in expression.terms.items():
            yield _scaled(self.of_node(node), weight)


def sole_node(expression: Expression) -> Node | None:
    """The node, if the expression is a multiple of one."""
    if expression.constant or expression.linear or expression.products or len(expression.terms) != 1:
        return None
    return next(iter(expression.terms))


def _scaled(a: Interval, weight: float) -> Interval:
    return a if weight == 1 else intervals.multiply(a, (weight, weight))


@lru_cache(maxsize=1024)  # the terms of a large model are mostly alike
def _parabola(square: float, slope: float, x: Interval) -> Interval:
    if not square:
        return _scaled(x, slope)
    vertex = -slope / (2 * square)
    values = [square * math.inf] if math.inf in (-x[0], x[1]) else []
    for end in filter(math.isfinite, x):
        values += intervals.multiply((end, end), intervals.add(_scaled((end, end), square), (slope, slope)))
    if x[0] <= vertex <= x[1]:
        fourfold = _scaled((square, square), -4.0)
        values += intervals.image(Op.QUOTIENT, 0.0, [intervals.power((slope, slope), 2.0), fourfold])
    return intervals.hull(*values)
