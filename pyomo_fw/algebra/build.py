"""Constructors of expressions, with constants folded.

None changes its operands. Each returns a new expression, which the caller may add to, but may keep an operand inside
it: do not change an expression after passing it in.
"""

import math
import operator
from collections.abc import Callable, Iterable, Sequence

from pyomo_fw.algebra.expression import Expression, Node
from pyomo_fw.functions.operations import External, Op

MOST_COPIED = 32  # terms


class UndefinedConstant(ArithmeticError):
    """An operation on constants has no finite value. Its text, "log(0) is undefined", lacks only the component."""


_UNARY: dict[Op, Callable[[float], float]] = {
    Op.SQUARE: lambda a: a * a,
    Op.EXP: math.exp,
    Op.LOG: math.log,
    Op.SQRT: math.sqrt,
    Op.SIN: math.sin,
    Op.COS: math.cos,
    Op.TAN: math.tan,
    Op.ASIN: math.asin,
    Op.ACOS: math.acos,
    Op.ATAN: math.atan,
    Op.SINH: math.sinh,
    Op.COSH: math.cosh,
    Op.TANH: math.tanh,
    Op.ASINH: math.asinh,
    Op.ACOSH: math.acosh,
    Op.ATANH: math.atanh,
    Op.ABS: abs,
    Op.CEIL: math.ceil,
    Op.FLOOR: math.floor,
    Op.IS_NEGATIVE: lambda a: a < 0,
    Op.IS_ZERO: lambda a: a == 0,
}

# The names of `function`, which are those of Pyomo, AMPL and the math module.
FUNCTION_NAMES = frozenset({"log10", *(op.name.lower() for op in Op if Op.EXP <= op <= Op.FLOOR)})


def variable(index: int, coefficient: float = 1.0) -> Expression:
    return Expression(0.0, {index: coefficient})


def subtract(a: Expression, b: Expression) -> Expression:
    return Expression().add(a).add(b, -1.0)


def multiply(a: Expression, b: Expression) -> Expression:
    """Only a monomial times an affine form is expanded: anything longer would lose digits, or grow quadratically."""
    if a.is_constant:
        return _times(a.constant, b)
    if b.is_constant:
        return _times(b.constant, a)
    if b.is_affine and _is_monomial(a):
        return _expand(a, b)
    if a.is_affine and _is_monomial(b):
        return _expand(b, a)
    return _node(Op.SQUARE, a) if a is b else _node(Op.PRODUCT, a, b)


def divide(a: Expression, b: Expression) -> Expression:
    if b.is_constant:
        if a.is_constant:
            return _fold("{}/{}", operator.truediv, a, b)
        return a.scaled(_fold("division by {}", lambda divisor: 1 / divisor, b).constant)
    if a.is_constant and a.constant == 0:
        return Expression()
    return _node(Op.QUOTIENT, a, b)


def power(base: Expression, exponent: Expression) -> Expression:
    if not exponent.is_constant:
        if base.is_constant and base.constant > 0:
            return unary(Op.EXP, _times(math.log(base.constant), exponent))
        return _node(Op.GENERAL_POWER, base, exponent)
    if base.is_constant:
        return _fold("({})**{}", math.pow, base, exponent)
    degree = exponent.constant
    if degree == 2:
        return multiply(base, base)
    if degree == 1:
        return base.scaled(1.0)
    if degree == 0:
        return Expression(1.0)
    if degree == 0.5:
        return _node(Op.SQRT, base)
    if not math.isfinite(degree):
        raise UndefinedConstant(f"a power with the exponent {degree} is undefined")
    return Expression.of(Node(Op.POWER, (base,), float(degree)))


def unary(op: Op, a: Expression) -> Expression:
    """SQUARE, or any operation from EXP to IS_ZERO."""
    if a.is_constant:
        return _fold(op.name.lower() + "({})", _UNARY[op], a)
    return multiply(a, a) if op is Op.SQUARE else Expression.of(Node(op, (a,)))


def function(name: str, a: Expression) -> Expression:
    """The function of one of the FUNCTION_NAMES."""
    if name != "log10":
        return unary(Op[name.upper()], a)
    if a.is_constant:
        return _fold("log10({})", math.log10, a)
    return Expression.of(Node(Op.LOG, (a,)), 1 / math.log(10))


def maximum(operands: Iterable[Expression]) -> Expression:
    return _extreme(Op.MAX, max, list(operands))


def minimum(operands: Iterable[Expression]) -> Expression:
    return _extreme(Op.MIN, min, list(operands))


def less(a: Expression, b: Expression) -> Expression:
    """1 where a < b, else 0. Every comparison and logical operation has those two values."""
    return unary(Op.IS_NEGATIVE, subtract(a, b))


def less_equal(a: Expression, b: Expression) -> Expression:
    return Expression(1.0).add(less(b, a), -1.0)


def equal(a: Expression, b: Expression) -> Expression:
    return logical_not(subtract(a, b))


def logical_not(a: Expression) -> Expression:
    """Any nonzero operand of a logical operation counts as true."""
    return unary(Op.IS_ZERO, a)


def logical_and(a: Expression, b: Expression) -> Expression:
    return gate(a, logical_not(logical_not(b)))


def logical_or(a: Expression, b: Expression) -> Expression:
    return logical_not(gate(logical_not(a), logical_not(b)))


def if_then_else(condition: Expression, then: Expression, otherwise: Expression) -> Expression:
    """A branch may be undefined where it is not taken."""
    return gate(condition, then).add(gate(logical_not(condition), otherwise))


def gate(condition: Expression, value: Expression) -> Expression:
    """The value where the condition is nonzero, and elsewhere 0, even if the value is undefined there."""
    if condition.is_constant:
        return value.scaled(1.0) if condition.constant != 0 else Expression()
    if value.is_constant and value.constant == 0:
        return Expression()
    return _node(Op.GATE, condition, value)


def external(call: External, operands: Sequence[Expression]) -> Expression:
    if all(operand.is_constant for operand in operands):
        text = f"the external function at ({', '.join(['{}'] * len(operands))})"
        return _fold(text, lambda *arguments: call(arguments)[0], *operands)
    return Expression.of(Node(Op.EXTERNAL, tuple(operands), call))


def is_worth_sharing(expression: Expression) -> bool:
    """Whether an expression that is used again should be referred to, and not copied."""
    return len(expression.linear) + len(expression.products) + len(expression.terms) > MOST_COPIED


def shared(expression: Expression) -> Expression:
    """The same function, in a form that is cheap to add to many others. An affine one stays affine."""
    if (len(expression.products) + len(expression.terms) <= 1 and not expression.linear) or expression.is_affine:
        return expression.scaled(1.0)
    return _node(Op.SUM, expression)


def _node(op: Op, *operands: Expression) -> Expression:
    return Expression.of(Node(op, operands))


def _fold(text: str, operation: Callable[..., float], *operands: Expression) -> Expression:
    values = [operand.constant for operand in operands]
    try:
        value = float(operation(*values))
    except (ArithmeticError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise UndefinedConstant(text.format(*(f"{each:g}" for each in values)) + " is undefined")
    return Expression(value)


def _times(factor: float, a: Expression) -> Expression:
    return a.scaled(factor) if factor != 0 else Expression(factor * a.constant)  # 0 * NaN must stay NaN


def _is_monomial(a: Expression) -> bool:
    return len(a.linear) == 1 and a.constant == 0 and a.is_affine


def _expand(monomial: Expression, affine: Expression) -> Expression:
    ((index, coefficient),) = monomial.linear.items()
    product = variable(index, coefficient * affine.constant) if affine.constant != 0 else Expression()
    product.left = [index] * len(affine.linear)
    product.right = list(affine.linear)
    product.products = [coefficient * each for each in affine.linear.values()]
    return product


def _extreme(op: Op, choose: Callable[[list[float]], float], operands: list[Expression]) -> Expression:
    constants = [operand.constant for operand in operands if operand.is_constant]
    rest = [operand for operand in operands if not operand.is_constant]
    if any(map(math.isnan, constants)):
        raise UndefinedConstant(f"{op.name.lower()} of NaN is undefined")
    if constants and not (rest and choose([choose(constants), 0.0]) == 0 and math.isinf(choose(constants))):
        rest.append(Expression(choose(constants)))  # unless it is the infinity that is never chosen
    result = rest[0]
    for operand in rest[1:]:
        result = _node(op, result, operand)
    return result.scaled(1.0)
