"""Pyomo's logical expressions to `Proposition`s, without recursion."""

import math
from typing import Any
from weakref import ReferenceType

from pyomo.core import expr
from pyomo.gdp.disjunct import AutoLinkedBooleanVar

from pyomo_fw.algebra.expression import Expression
from pyomo_fw.disjunctive.logic import Count, Proposition
from pyomo_fw.translate.kinds import Kind, Untranslatable, kind_of
from pyomo_fw.translate.memory import Memory
from pyomo_fw.translate.walker import Walker

_COUNTS = (expr.AtLeastExpression, expr.AtMostExpression, expr.ExactlyExpression)
_CONNECTIVES = (
    expr.NotExpression,
    expr.AndExpression,
    expr.OrExpression,
    expr.ImplicationExpression,
    expr.EquivalenceExpression,
    expr.XorExpression,
)


def binary_of(boolean: Any) -> Any:
    """The associated binary variable, or None. After a transformation, Pyomo's own method may add one to the model."""
    link = getattr(boolean, "_associated_binary", None)
    return link() if isinstance(link, ReferenceType) else None


class PropositionReader:
    def __init__(self, walker: Walker, memory: Memory) -> None:
        self.fixed_booleans: list[Any] = []  # those that were met
        self._walker = walker
        self._memory = memory
        self._read: dict[int, Proposition] = {}

    def read(self, root: Any) -> Proposition:
        read = self._read
        stack = [root]
        while stack:
            node = stack.pop()
            if id(node) in read:
                continue
            operands = _operands(node)
            if missing := [operand for operand in operands if id(operand) not in read]:
                stack += [node, *reversed(missing)]
            else:
                read[id(node)] = self._proposition(node, [read[id(operand)] for operand in operands])
        return read[id(root)]

    def _proposition(self, node: Any, operands: list[Proposition]) -> Proposition:
        if isinstance(node, _COUNTS):
            return self._count(node, operands)
        if not isinstance(node, _CONNECTIVES):
            return operands[0] if operands else Proposition(self._leaf(node))
        if isinstance(node, expr.NotExpression):
            return operands[0].negation()
        if isinstance(node, expr.ImplicationExpression | expr.EquivalenceExpression):
            operands[0] = operands[0].negation()
        number = len(operands) if isinstance(node, expr.AndExpression) else 1
        is_exact = isinstance(node, expr.EquivalenceExpression | expr.XorExpression)
        return Proposition(Count(Expression(float(number)), operands, is_exact))

    def _count(self, node: Any, operands: list[Proposition]) -> Proposition:
        number = self._walker.translate(node.args[0])
        if not (math.isfinite(number.constant) and number.is_affine and self._has_whole_steps(number)):
            raise Untranslatable(
                f"the count of {node.getname()} is neither a finite number nor a sum of integer variables. Make it one."
            )
        steps = Expression(0.0, number.linear)
        if isinstance(node, expr.AtLeastExpression):
            return Proposition(Count(Expression(float(math.ceil(number.constant))).add(steps), operands))
        if isinstance(node, expr.AtMostExpression):
            return Proposition(Count(Expression(math.floor(number.constant) + 1.0).add(steps), operands)).negation()
        return Proposition(Expression() if number.constant % 1 else Count(number, operands, is_exact=True))

    def _has_whole_steps(self, number: Expression) -> bool:
        terms = [(self._memory.variables[column], weight) for column, weight in number.linear.items()]
        return all((each.is_logical_type() or each.is_integer()) and weight % 1 == 0 for each, weight in terms)

    def _leaf(self, node: Any) -> Expression:
        if kind_of(node) is Kind.VARIABLE:
            if not (node.is_logical_type() or node.is_binary()):
                raise Untranslatable(f"'{node.name}' is neither Boolean nor binary. Use a BooleanVar in its place.")
            if node.fixed:
                self.fixed_booleans.append(node)
            elif isinstance(node, AutoLinkedBooleanVar):  # it takes its value from its binary variable
                node = binary_of(node)
        truth = self._walker.translate(node)
        return Expression(float(bool(truth.constant))) if truth.is_constant else truth


def _operands(node: Any) -> Any:
    if isinstance(node, _COUNTS):
        return node.args[1:]
    kind = kind_of(node)
    if isinstance(node, _CONNECTIVES) or kind is Kind.NAMED:
        return node.args
    if kind in (Kind.VARIABLE, Kind.DATUM) or not node.is_potentially_variable():
        return ()
    raise Untranslatable(
        f"{type(node).__name__} is not supported in a proposition. Put the relation in a Disjunct, and use its "
        "indicator_var."
    )
