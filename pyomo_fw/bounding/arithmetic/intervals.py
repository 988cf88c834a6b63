"""Interval arithmetic, and how each operation behaves on an interval: its domain, its slope and its bend.

An interval encloses the values taken where the operation is defined. Ends are rounded outward unless they
are exact, so x**2 >= 0 can be proven and exp(-1e4) is not 0. A lower end is never +inf, nor an upper end -inf.
"""

import math
import sys
from collections.abc import Callable, Sequence
from typing import Any

from pyomo_fw.bounding.arithmetic import outward
from pyomo_fw.bounding.arithmetic.outward import Interval
from pyomo_fw.functions.operations import Op

LINE: Interval = (-math.inf, math.inf)
_LARGEST = sys.float_info.max

_DOMAINS: dict[Op, Interval] = {
    Op.LOG: (0.0, math.inf),
    Op.SQRT: (0.0, math.inf),
    Op.ACOSH: (1.0, math.inf),
    Op.ASIN: (-1.0, 1.0),
    Op.ACOS: (-1.0, 1.0),
    Op.ATANH: (-1.0, 1.0),
}

# The signs of the first and second derivatives below zero, then above it. A kink counts as a bend.
_VALLEY = ((-1, 1), (1, 1))
_SATURATING = ((1, 1), (1, -1))
_STEEPENING = ((1, -1), (1, 1))
_ROOT = ((1, -1), (1, -1))
_SIGNS = {
    **dict.fromkeys((Op.SQUARE, Op.ABS, Op.COSH), _VALLEY),
    **dict.fromkeys((Op.ATAN, Op.TANH, Op.ASINH), _SATURATING),
    **dict.fromkeys((Op.SINH, Op.ASIN, Op.ATANH), _STEEPENING),
    **dict.fromkeys((Op.LOG, Op.SQRT, Op.ACOSH), _ROOT),
    Op.EXP: ((1, 1), (1, 1)),
    Op.ACOS: ((-1, 1), (-1, -1)),
}

# Each is monotone on either side of zero.
_FUNCTIONS: dict[Op, Callable[[float], float]] = {
    **{op: getattr(math, op.name.lower()) for op in _SIGNS if op not in (Op.SQUARE, Op.SQRT, Op.ABS)},
    Op.ABS: abs,
    Op.LOG: lambda a: math.log(a) if a else -math.inf,
    Op.ATANH: lambda a: math.atanh(a) if abs(a) < 1 else a * math.inf,
    Op.CEIL: lambda a: float(math.ceil(a)),
    Op.FLOOR: lambda a: float(math.floor(a)),
}
_EXACT = (Op.ABS, Op.CEIL, Op.FLOOR)
_EXACT_AT = {Op.LOG: 1.0, Op.ACOS: 1.0, Op.ACOSH: 1.0}  # and every other function at 0
_RANGES = {Op.COSH: (1.0, math.inf), Op.TANH: (-1.0, 1.0)}


def hull(*values: float) -> Interval:
    return min(*values, _LARGEST), max(*values, -_LARGEST)


def add(a: Interval, b: Interval) -> Interval:
    return outward.add(a[0], b[0])[0], outward.add(a[1], b[1])[1]


def multiply(a: Interval, b: Interval) -> Interval:
    return hull(*[end for x in {*a} for y in {*b} for end in outward.multiply(x, y)])


def sign(a: Interval) -> int:
    """1 if no value is negative, -1 if none is positive, else 0."""
    return 1 if a[0] >= 0 else -1 if a[1] <= 0 else 0


def strict_sign(a: Interval) -> int:
    return 1 if a[0] > 0 else -1 if a[1] < 0 else 0


def power(a: Interval, exponent: float) -> Interval:
    low, high = _inside(_known(a), domain(Op.POWER, exponent))
    parity = -1.0 if exponent % 2 == 1 else 1.0
    values = []
    if low < 0:
        values += [parity * value for end in (low, min(high, 0.0)) for value in outward.power(abs(end), exponent)]
    if high > 0 or low >= 0:
        values += [value for end in (max(low, 0.0), high) for value in outward.power(end, exponent)]
    return hull(*values)


def image(op: Op, parameter: Any, operands: Sequence[Interval]) -> Interval:
    """The values of an operation over intervals of its operands."""
    a = _known(operands[0])
    b = _known(operands[-1])
    if op in _FUNCTIONS:
        low, high = _inside(a, domain(op, parameter))
        values = [value for end in {low, high, min(max(low, 0.0), high)} for value in _apply(op, end)]
        return _inside(hull(*values), _RANGES.get(op, LINE))
    match op:
        case Op.SQUARE | Op.SQRT:
            return power(a, 2.0 if op is Op.SQUARE else 0.5)
        case Op.SUM:
            return add(a, (parameter, parameter))
        case Op.PRODUCT:
            return multiply(a, b)
        case Op.QUOTIENT:
            return multiply(a, power(b, -1.0))
        case Op.POWER:
            return power(a, parameter)
        case Op.GENERAL_POWER if b[0] == b[1]:
            return power(a, b[0])
        case Op.GENERAL_POWER if a[0] >= 0:
            return image(Op.EXP, 0.0, [multiply(b, image(Op.LOG, 0.0, [a]))])
        case Op.MAX | Op.MIN:
            choose = max if op is Op.MAX else min
            return choose(a[0], b[0]), choose(a[1], b[1])
        case Op.GATE:
            return hull(*b, 0.0)
        case Op.IS_NEGATIVE | Op.IS_ZERO:
            return 0.0, 1.0
        case Op.SIN:
            return _wave(math.sin, a, math.pi / 2)
        case Op.COS:
            return _wave(math.cos, a, 0.0)
        case Op.TAN if is_defined(op, parameter, operands):
            return _rounded(math.tan, a[0])[0], _rounded(math.tan, a[1])[1]
    return LINE


def domain(op: Op, parameter: Any) -> Interval:
    """The smallest closed interval that holds a unary operation's domain."""
    return (0.0, math.inf) if op is Op.POWER and parameter % 1 else _DOMAINS.get(op, LINE)


def is_defined(op: Op, parameter: Any, operands: Sequence[Interval]) -> bool:
    """Whether the operation has a value wherever its operands may be."""
    a = operands[0]
    b = operands[-1]
    if op is Op.QUOTIENT:
        return strict_sign(b) != 0
    if op in (Op.LOG, Op.GENERAL_POWER):
        return a[0] > 0
    if op is Op.ATANH:
        return max(-a[0], a[1]) < 1
    if op is Op.TAN:
        return strict_sign(image(Op.COS, 0.0, operands)) != 0
    if op is Op.EXTERNAL or (op is Op.POWER and parameter < 0 and not strict_sign(a)):
        return False
    return _inside(a, domain(op, parameter)) == a


def slope_and_bend(op: Op, parameter: Any, a: Interval) -> tuple[int, int]:
    """The signs of a unary operation's first two derivatives on the part of `a` in its domain; 0 where they vary."""
    if op in (Op.SIN, Op.COS):
        sine = sign(image(Op.SIN, 0.0, [a]))
        cosine = sign(image(Op.COS, 0.0, [a]))
        return (cosine, -sine) if op is Op.SIN else (-sine, -cosine)
    if op is Op.TAN and is_defined(op, parameter, [a]):
        return 1, sign(image(op, parameter, [a]))
    side = sign(_inside(a, domain(op, parameter)))
    if op is Op.POWER:
        if not side and (parameter < 0 or parameter % 2):
            return 0, 0  # a pole, or a flat inflection
        above = (1 if parameter > 0 else -1, -1 if 0 < parameter < 1 else 1)
        below = (above[0], -above[1]) if parameter % 2 else (-above[0], above[1])
    else:
        below, above = _SIGNS.get(op, ((0, 0), (0, 0)))
    if side:
        return above if side > 0 else below
    return above[0] * (above[0] == below[0]), above[1] * (above[1] == below[1])


def _known(a: Interval) -> Interval:
    """Coefficients that have overflowed leave NaN, which may stand for any value."""
    return LINE if math.isnan(a[0]) or math.isnan(a[1]) else a


def _inside(a: Interval, limits: Interval) -> Interval:
    return min(max(a[0], limits[0]), limits[1]), max(min(a[1], limits[1]), limits[0])


def _apply(op: Op, argument: float) -> Interval:
    try:
        value = _FUNCTIONS[op](argument)
    except OverflowError:
        return outward.around(math.inf if op is Op.COSH else math.copysign(math.inf, argument))
    is_exact = (op in _EXACT or argument == _EXACT_AT.get(op, 0.0)) and math.isfinite(value)
    return (value, value) if is_exact else outward.around(value)


def _rounded(function: Callable[[float], float], angle: float) -> Interval:
    return outward.around(function(angle)) if angle else (function(0.0),) * 2


def _wave(function: Callable[[float], float], a: Interval, crest: float) -> Interval:
    low, high = a
    if high - low >= math.tau or max(-low, high) > 1e6:  # far out, rounding hides where the crests are
        return -1.0, 1.0
    turns = range(math.ceil((low - crest) / math.pi), math.floor((high - crest) / math.pi) + 1)
    ends = [*_rounded(function, low), *_rounded(function, high)]
    return _inside(hull(*ends, *[-1.0 if turn % 2 else 1.0 for turn in turns]), (-1.0, 1.0))
