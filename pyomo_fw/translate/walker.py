"""Pyomo expressions to `Expression`s, without recursion and in time linear in the size of their graph."""

import math
from typing import Any

from pyomo.common.numeric_types import native_numeric_types

from pyomo_fw.algebra import build
from pyomo_fw.algebra.expression import Expression
from pyomo_fw.translate.kinds import KINDS, Kind, Untranslatable, kind_of
from pyomo_fw.translate.memory import Memory, Part
from pyomo_fw.translate.operations import Steps, rule_for
from pyomo_fw.translate.simple_terms import add_simple_terms

SLICE = 2048  # a longer sum is remembered in slices, so that a new value of one Param redoes only one of them

_MOST_WALKS = 8

_VARIABLE, _DATUM, _SUM, _NAMED, _NEGATION, _PRODUCT, _DIVISION, _OPERATION = Kind  # members are slow to look up


class _Slice:
    def __init__(self, terms: list[Any]) -> None:
        self.terms = terms


KINDS[_Slice] = _OPERATION


class Walker:
    """One pass over a model.

    Sums, negations, named expressions and constant factors are flattened into the expression around them, with the
    weight passed down, so that no intermediate sum is built. Every other node, and any of those that turns out to be
    used twice, becomes a `Part` of the memory and is translated once.
    """

    def __init__(self, memory: Memory) -> None:
        self._memory = memory
        self._walks: dict[int, int] = {}

    def translate(self, node: Any) -> Expression:
        memory = self._memory
        parts = self._memory.parts
        unfinished: list[tuple[Part, Steps]] = []
        while True:
            answer: Any = None
            if node.__class__ in native_numeric_types:
                answer = Expression(float(node))
                if answer.constant != answer.constant:
                    raise Untranslatable(_NOT_FINITE)
            elif (part := parts.get(id(node))) is None:
                part = parts[id(node)] = Part(node)
                memory.sources = part.sources
                unfinished.append((part, self._steps(node)))
            elif (answer := part.expression) is None:
                raise Untranslatable("a named expression contains itself. Give the new expression a new component.")
            elif part.sources and unfinished:
                memory.sources.append(part)
            while unfinished:
                part, steps = unfinished[-1]
                try:
                    node = steps.send(answer)
                    break
                except StopIteration as finished:
                    answer = part.expression = finished.value
                del unfinished[-1]
                memory.sources = unfinished[-1][0].sources if unfinished else []
                if part.sources:
                    memory.dependent.append(part)
                    memory.sources.append(part)
            else:
                return answer

    def _steps(self, node: Any) -> Steps:
        kind = kind_of(node)
        if node.__class__ is _Slice:
            return self._flatten(node.terms, None)
        if _is_linear(node, kind):
            return self._flatten((node,), node)
        return rule_for(node.__class__)(node, self._memory)

    def _flatten(self, terms: Any, root: Any) -> Steps:
        memory = self._memory
        walks = self._walks
        parts = self._memory.parts
        # All that lies under a repeated node is met again with it, which does not show that it too is repeated.
        most_walks = _MOST_WALKS if id(root) in walks else 1
        total = Expression()
        pending = [(terms, 1.0)]
        for terms, weight in pending:
            for term in add_simple_terms(terms, weight, total, memory):
                kind = kind_of(term)
                key = id(term)
                if (kind is _VARIABLE or kind is _DATUM) and (number := memory.number(term)) is not None:
                    total.constant += weight * number
                    continue
                count = walks.get(key, 0)
                walks[key] = count + 1
                if term is root:
                    root = None
                elif key in parts or count >= most_walks or not _is_linear(term, kind):
                    addend = yield term
                    if count and build.is_worth_sharing(addend):
                        addend = self._shared(term, addend)
                    total.add(addend, weight)
                    continue
                if kind is _SUM:
                    pending.append((self._summands(term), weight))
                elif kind is _NEGATION:
                    pending.append((term.args, -weight))
                elif kind is _NAMED:
                    pending.append((self._content(term), weight))
                else:
                    other, factor = term.args
                    if kind is _PRODUCT and not _is_number(factor):
                        factor, other = other, factor
                    scale = memory.number(factor)
                    if scale is None:
                        scale = (yield factor).constant
                    if kind is _DIVISION:
                        scale = 1 / scale if scale else build.divide(Expression(1.0), Expression()).constant
                    pending.append(((other,), weight * scale))
        return _checked(total)

    def _summands(self, node: Any) -> list[Any]:
        if hasattr(node, "make_immutable"):
            self._memory.open_sums[id(node)] = node, node.nargs()
        if node.nargs() <= SLICE:
            return node.args
        slices = self._memory.slices
        if id(node) not in slices:
            terms = node.args
            slices[id(node)] = node, [_Slice(terms[start : start + SLICE]) for start in range(0, len(terms), SLICE)]
        return slices[id(node)][1]

    def _content(self, named: Any) -> tuple[Any]:
        (held,) = named.args
        if held is None:
            raise Untranslatable(f"'{named.name}' has no expression. Give it one.")
        self._memory.named[id(named)] = named, held
        return (held,)

    def _shared(self, node: Any, expression: Expression) -> Expression:
        if expression.is_affine:
            return expression
        part = self._memory.parts[id(node)]
        part.shared = part.shared or build.shared(expression)
        return part.shared


def _is_linear(node: Any, kind: Kind) -> bool:
    """Whether the node is a leaf, or linear in its operands."""
    if kind is _PRODUCT:
        left, right = node.args
        return _is_number(left) or _is_number(right)
    return _is_number(node.args[1]) if kind is _DIVISION else kind is not _OPERATION


def _is_number(node: Any) -> bool:
    """Whether the node is plainly constant, without a look inside it."""
    kind = kind_of(node)
    if kind is _VARIABLE:
        return node.fixed
    return kind is _DATUM or not node.is_potentially_variable()


_NOT_FINITE = "a coefficient is NaN or infinite. Check the data that it comes from."


def _checked(total: Expression) -> Expression:
    """Terms with a factor of zero go: 0*log(x) is defined everywhere, and sqrt(0*x) has a derivative."""
    coefficients = total.linear.values()
    products = total.products
    weights = total.terms.values()
    varying = sum(coefficients) + sum(products) + sum(weights)
    if not math.isfinite(varying + total.constant) and (not total.is_constant or math.isnan(total.constant)):
        raise Untranslatable(_NOT_FINITE)
    if not all(coefficients):
        total.linear = {column: each for column, each in total.linear.items() if each}
    if not all(weights):
        total.terms = {node: each for node, each in total.terms.items() if each}
    if not all(products):
        total.left = [column for column, each in zip(total.left, products, strict=True) if each]
        total.right = [column for column, each in zip(total.right, products, strict=True) if each]
        total.products = [each for each in products if each]
    return total
