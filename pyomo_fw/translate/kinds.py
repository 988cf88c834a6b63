"""What each class of object in a Pyomo expression is to the walker."""

from enum import Enum, auto
from typing import Any

from pyomo.core import expr


class Untranslatable(Exception):
    """Says what is wrong and the way out. The caller adds the name of the component."""


class Kind(Enum):
    VARIABLE = auto()
    DATUM = auto()  # a Param, a unit, or any other leaf that has a value
    SUM = auto()
    NAMED = auto()
    NEGATION = auto()
    PRODUCT = auto()
    DIVISION = auto()
    OPERATION = auto()  # never linear in its operands


_BASES = (
    (expr.SumExpression, Kind.SUM),
    (expr.NegationExpression, Kind.NEGATION),
    (expr.ProductExpression, Kind.PRODUCT),
    (expr.DivisionExpression, Kind.DIVISION),
)
KINDS: dict[type, Kind] = {}  # filled as classes are met


def kind_of(node: Any) -> Kind:
    return KINDS.get(node.__class__) or KINDS.setdefault(node.__class__, _classify(node))


def _classify(node: Any) -> Kind:
    if not hasattr(node, "is_expression_type"):
        return Kind.DATUM
    if node.is_variable_type():
        return Kind.VARIABLE
    if node.is_named_expression_type():
        return Kind.NAMED
    if not node.is_expression_type():
        return Kind.DATUM
    return next((kind for base, kind in _BASES if isinstance(node, base)), Kind.OPERATION)
