"""Expressions that keep their structure: constant + linear + quadratic + a weighted sum of nonlinear nodes.

An expression may be added to while it is being built. Once it is an operand, or has been handed on, it is never
changed, so expressions and nodes can be shared. Graphs may be very deep: walk them with `nodes_in_order`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from pyomo_fw.functions.operations import Op


class Node:
    """One nonlinear operation."""

    __slots__ = ("op", "operands", "parameter")

    def __init__(self, op: Op, operands: tuple[Expression, ...], parameter: Any = 0.0) -> None:
        self.op = op
        self.operands = operands
        self.parameter = parameter


class Expression:
    """constant + sum(linear[i] x[i]) + sum(products[k] x[left[k]] x[right[k]]) + sum(terms[node] node).

    A pair of variables may stand in the quadratic part many times, in either order.
    """

    __slots__ = ("compiled", "constant", "left", "linear", "products", "right", "terms")

    def __init__(self, constant: float = 0.0, linear: dict[int, float] | None = None) -> None:
        self.constant = constant
        self.linear: dict[int, float] = {} if linear is None else linear
        self.left: list[int] = []
        self.right: list[int] = []
        self.products: list[float] = []
        self.terms: dict[Node, float] = {}
        self.compiled: Any = None  # (size, sense) and the function, once it has been lowered as an objective

    @staticmethod
    def of(node: Node, weight: float = 1.0) -> Expression:
        expression = Expression()
        expression.terms[node] = weight
        return expression

    @property
    def is_affine(self) -> bool:
        return not (self.products or self.terms)

    @property
    def is_constant(self) -> bool:
        return not (self.linear or self.products or self.terms)

    def add(self, other: Expression, weight: float = 1.0) -> Expression:
        """Add `weight * other` in place, and return self."""
        self.constant += weight * other.constant
        linear = self.linear
        terms = self.terms
        for variable, coefficient in other.linear.items():
            linear[variable] = linear.get(variable, 0.0) + weight * coefficient
        if other.products:
            self.left += other.left
            self.right += other.right
            self.products += other.products if weight == 1 else [weight * product for product in other.products]
        for node, coefficient in other.terms.items():
            terms[node] = terms.get(node, 0.0) + weight * coefficient
        return self

    def scaled(self, weight: float) -> Expression:
        return Expression().add(self, weight)


def signed(direction: int, weight: float) -> int:
    """The direction of a term, given that of the sum it stands in."""
    return direction if weight >= 0 else -direction


def nodes_in_order(expressions: Iterable[Expression]) -> Iterator[Node]:
    """Every node under the expressions, once, and after all those under its own operands."""
    seen: set[Node] = set()
    stack: list[Node | None] = []  # None lies on a node that waits for those above it
    for expression in expressions:
        stack += reversed(expression.terms)
        while stack:
            node = stack.pop()
            if node is None:
                yield stack.pop()  # type: ignore[misc]
            elif node not in seen:
                seen.add(node)
                stack += node, None
                for operand in node.operands:
                    stack += operand.terms
