"""All that the tree knows of each function of one variable: its domain, values, slopes, range and bends."""

import math

import numpy as np

from pyomo_fw.bounding.arithmetic.directed import below
from pyomo_fw.bounding.arithmetic.outward import LIBRARY_ERROR
from pyomo_fw.functions.operations import Op
from pyomo_fw.support.compiled import exact_subroutine

ENTROPY = len(Op)  # x log(x), which is convex although its factors do not show it
FAR_ANGLE = 1e6  # past it, rounding hides where the crests are
NEAR_TURN = 1e-9  # of a half turn: an end that is so near a crest or a pole may include it


@exact_subroutine
def domain_of(op: int, p: float) -> tuple[float, float]:
    """The smallest closed interval that holds the domain."""
    if op == Op.LOG or op == ENTROPY or (op == Op.POWER and p != np.floor(p)):
        return 0.0, math.inf
    if op == Op.ASIN or op == Op.ACOS or op == Op.ATANH:
        return -1.0, 1.0
    return 1.0 if op == Op.ACOSH else -math.inf, math.inf


@exact_subroutine
def value_at(op: int, p: float, x: float) -> float:
    """At an end of the domain, it is the limit."""
    if op == Op.POWER:
        return x * x if p == 2 else 1 / x if p == -1 else x**p
    if op == Op.EXP:
        return np.exp(x)
    if op == Op.LOG:
        return np.log(x)
    if op == ENTROPY:
        return x * np.log(x) if x > 0 else 0.0
    if op == Op.SIN:
        return np.sin(x)
    if op == Op.COS:
        return np.cos(x)
    if op == Op.TAN:
        return np.tan(x)
    if op == Op.ASIN:
        return np.arcsin(x)
    if op == Op.ACOS:
        return np.arccos(x)
    if op == Op.ATAN:
        return np.arctan(x)
    if op == Op.SINH:
        return np.sinh(x)
    if op == Op.COSH:
        return np.cosh(x)
    if op == Op.TANH:
        return np.tanh(x)
    if op == Op.ASINH:
        return np.arcsinh(x)
    if op == Op.ACOSH:
        return np.arccosh(x)
    if op == Op.ATANH:
        return np.arctanh(x)
    return abs(x)


@exact_subroutine
def slope_at(op: int, p: float, x: float) -> float:
    if op == Op.POWER:
        return 2 * x if p == 2 else p * (x**p / x) if x != 0 else p * x ** (p - 1)
    if op == Op.EXP:
        return np.exp(x)
    if op == Op.LOG:
        return 1 / x
    if op == ENTROPY:
        return np.log(x) + 1
    if op == Op.SIN:
        return np.cos(x)
    if op == Op.COS:
        return -np.sin(x)
    if op == Op.TAN or op == Op.TANH:
        divisor = np.cos(x) if op == Op.TAN else np.cosh(x)
        return 1 / (divisor * divisor)
    if op == Op.ASIN or op == Op.ACOS:
        return (1.0 if op == Op.ASIN else -1.0) / np.sqrt((1 - x) * (1 + x))
    if op == Op.ATAN:
        return 1 / (1 + x * x)
    if op == Op.SINH:
        return np.cosh(x)
    if op == Op.COSH:
        return np.sinh(x)
    if op == Op.ASINH:
        return 1 / np.hypot(x, 1.0)
    if op == Op.ACOSH:
        return 1 / (np.sqrt(x - 1) * np.sqrt(x + 1))
    if op == Op.ATANH:
        return 1 / ((1 - x) * (1 + x))
    return 1.0 if x >= 0 else -1.0


@exact_subroutine
def argument_of(op: int, p: float, y: float) -> float:
    """Roughly where the function has the value y, up to the sign. It is a guess for `range_of` to confirm, or NaN."""
    if op == Op.POWER:
        return abs(y) ** (1 / p)
    if op == Op.EXP or op == Op.LOG:
        return abs(value_at(Op.EXP + Op.LOG - op, p, y))
    if Op.SIN <= op <= Op.ATANH:  # each inverse is three places away
        return abs(value_at(op + (3 if (op - Op.SIN) % 6 < 3 else -3), p, y))
    return abs(y) if op == Op.ABS else math.nan


@exact_subroutine
def _first_turn(low: float, high: float, first: float) -> tuple[float, float]:
    """The least k for which first + k pi may lie in the interval, and the number of such k."""
    if not max(-low, high) <= FAR_ANGLE:
        return 0.0, math.inf
    least = np.ceil((low - first) / math.pi - NEAR_TURN)
    return least, np.floor((high - first) / math.pi + NEAR_TURN) - least + 1


@exact_subroutine
def has_pole(op: int, p: float, low: float, high: float) -> bool:
    """Whether the function may have no value at some point of a closed interval within `domain_of`."""
    if op == Op.TAN:
        return _first_turn(low, high, math.pi / 2)[1] > 0
    if op == Op.ATANH:
        return max(-low, high) >= 1
    return (op == Op.LOG or op == ENTROPY or (op == Op.POWER and p < 0)) and low <= 0 <= high


@exact_subroutine
def _enclosure(op: int, p: float, x: float) -> tuple[float, float]:
    value = value_at(op, p, x)
    is_exact_at_0 = op != Op.ACOS and x == 0
    is_exact_at_1 = (op == Op.POWER or value == 0) and abs(x) == 1
    if (op == Op.ABS or is_exact_at_0 or is_exact_at_1) and abs(value) < math.inf:
        return value, value
    if value == 0:  # it has underflowed, and kept its sign
        return (0.0, -below(0.0, 0.0)) if math.copysign(1.0, value) > 0 else (below(0.0, 0.0), 0.0)
    return below(value, LIBRARY_ERROR), -below(-value, LIBRARY_ERROR)


@exact_subroutine
def range_of(op: int, p: float, low: float, high: float) -> tuple[float, float]:
    """It holds the values on an interval within `domain_of`."""
    is_wave = op == Op.SIN or op == Op.COS
    turn, turns = (
        _first_turn(low, high, 0.0 if op == Op.COS else math.pi / 2) if is_wave or op == Op.TAN else (0.0, 0.0)
    )
    if is_wave and turns > 1:
        return -1.0, 1.0
    at_low = _enclosure(op, p, low + 0.0)
    at_high = _enclosure(op, p, -0.0 if high == 0 and low < 0 else high + 0.0)  # a pole is approached from inside
    least = min(at_low[0], at_high[0])
    most = max(at_low[1], at_high[1])
    if is_wave:
        is_crest = turn % 2 == 0
        return -1.0 if turns and not is_crest else max(least, -1.0), 1.0 if turns and is_crest else min(most, 1.0)
    if op == ENTROPY:
        has_trough = low <= 1 / math.e + NEAR_TURN and high >= 1 / math.e - NEAR_TURN
        return below(-1 / math.e, LIBRARY_ERROR) if has_trough else least, most
    if turns or (op == Op.POWER and p < 0 and low < 0 < high):
        return least if op == Op.POWER and p % 2 == 0 else -math.inf, math.inf
    if low < 0 < high and (op == Op.POWER or op == Op.ABS or op == Op.COSH):
        least = min(least, value_at(op, p, 0.0))
    return least, most


@exact_subroutine
def bends_of(op: int, p: float, low: float, high: float) -> tuple[float, float, float]:
    """The sign of the curvature on the left, the point where it changes, and its sign on the right.

    Both signs are 0 where it changes more than once, or at a pole.
    """
    inflection = 0.0
    if op == Op.SIN or op == Op.COS or op == Op.TAN:
        first = math.pi / 2 if op == Op.COS else 0.0
        turn = np.floor((low - first) / math.pi) + 1
        inflection = first + turn * math.pi
        if not max(-low, high) <= FAR_ANGLE or high > inflection + math.pi or has_pole(op, p, low, high):
            return 0.0, 0.0, 0.0
        if op == Op.TAN:
            right = 1.0 if high > inflection or high < inflection - math.pi / 2 else -1.0
            return -1.0 if high > inflection else right, inflection, right
        right = -1.0 if (turn % 2 == 0) == (op == Op.SIN) else 1.0
        left = -right
    elif op == Op.POWER:
        if p < 0 and low < 0 < high:
            return 0.0, 0.0, 0.0
        right = -1.0 if 0 < p < 1 else 1.0
        left = -right if p % 2 == 1 else right
    elif op == Op.LOG or op == Op.ACOSH:
        left = right = -1.0
    elif op == Op.EXP or op == Op.COSH or op == Op.ABS or op == ENTROPY:
        left = right = 1.0
    else:
        right = 1.0 if op == Op.SINH or op == Op.ASIN or op == Op.ATANH else -1.0
        left = -right
    if low >= inflection:
        return right, inflection, right
    return left, inflection, left if high <= inflection else right
