"""The fast path: large models consist almost wholly of terms like c*x, c*x*y and x**2."""

from collections.abc import Iterable
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import MonomialTermExpression, PowExpression, ProductExpression

from pyomo_fw.algebra.expression import Expression
from pyomo_fw.translate.kinds import KINDS, Kind, kind_of
from pyomo_fw.translate.memory import Memory

_VARIABLE = Kind.VARIABLE


def add_simple_terms(terms: Iterable[Any], weight: float, into: Expression, memory: Memory) -> list[Any]:
    """Add `weight` times each term that has a simple shape, and return the others.

    This loop runs millions of times, so it calls out only for a variable that is new and for a Param.
    """
    known = memory.columns.get
    column = memory.column
    linear = into.linear
    others = []
    for term in terms:
        shape = term.__class__
        if shape is MonomialTermExpression:
            factor, first = term.args
            if (i := known(id(first))) is not None or (i := column(first)) is not None:
                if factor.__class__ is not float:
                    factor = float(factor) if factor.__class__ is int else memory.number(factor)
                if factor is not None:
                    linear[i] = linear[i] + weight * factor if i in linear else weight * factor
                    continue
        elif shape is ProductExpression:
            first, second = term.args
            factor = 1.0
            if first.__class__ is MonomialTermExpression:
                factor, first = first.args
                if factor.__class__ is not float:
                    factor = float(factor) if factor.__class__ is int else memory.number(factor)
            if (
                factor is not None
                and ((i := known(id(first))) is not None or (i := column(first)) is not None)
                and ((j := known(id(second))) is not None or (j := column(second)) is not None)
            ):
                into.left.append(i)
                into.right.append(j)
                into.products.append(weight * factor)
                continue
        elif (i := known(id(term))) is not None or (
            (KINDS.get(shape) or kind_of(term)) is _VARIABLE and (i := column(term)) is not None
        ):
            linear[i] = linear[i] + weight if i in linear else weight
            continue
        elif shape in native_numeric_types:
            into.constant += weight * float(term)
            continue
        elif shape is PowExpression:
            first, degree = term.args
            if degree.__class__ in native_numeric_types and degree == 2 and (i := column(first)) is not None:
                into.left.append(i)
                into.right.append(i)
                into.products.append(weight)
                continue
        others.append(term)
    return others
