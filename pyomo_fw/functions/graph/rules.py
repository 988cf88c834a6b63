"""Each operation's value and derivatives. Every sweep takes them from here, and the rest is the chain rule."""

import math

import numpy as np

from pyomo_fw.functions.operations import Op
from pyomo_fw.support.arrays import Bytes, Mask, Vector
from pyomo_fw.support.compiled import expanded

# A root's slope at 0 is infinite, and no arithmetic survives that. Its slope this close to 0 stands in, and
# `singularities` says when that misleads.
NEAR_ZERO = 1e-16
MOST_MULTIPLIED = 7  # a whole power up to this is a product, which is several times quicker than `pow`
WHOLE_POWER = len(Op)  # stands for a POWER whose exponent is known to be such a number


def is_whole_power(op: Bytes, p: Vector) -> Mask:
    return (op == Op.POWER) & (p == np.floor(p)) & (np.abs(p) <= MOST_MULTIPLIED) & ((p < 0) | (p >= 2))


@expanded
def _is_whole(p: float) -> bool:
    """As `is_whole_power`, for one node."""
    return p == np.floor(p) and abs(p) <= MOST_MULTIPLIED and (p < 0 or p >= 2)


@expanded
def _whole_power(a: float, p: float) -> tuple[float, float, float, float, float, float]:
    """With no loop, and one division at most."""
    base = a if p > 0 else 1 / a
    bits = int(p - 2 if p > 0 else -p)
    square = base * base
    power = (base if bits & 1 else 1.0) * (square if bits & 2 else 1.0) * (square * square if bits & 4 else 1.0)
    value = power * square if p > 0 else power
    curvature = p * (p - 1) * (power if p > 0 else power * square)
    return value if abs(value) < math.inf else math.nan, p * power * base, 0.0, curvature, 0.0, 0.0


@expanded
def apply_operation(op: int, a: float, b: float, p: float) -> tuple[float, float, float, float, float, float]:
    """The value, then its derivatives by a, by b, by a twice, by a and b, and by b twice."""
    if op == Op.PRODUCT:
        return a * b, b, a, 0.0, 1.0, 0.0
    if op == Op.SQUARE:
        return a * a, 2 * a, 0.0, 2.0, 0.0, 0.0
    if op == Op.QUOTIENT:
        if b == 0:  # not inf, which a later operation could turn back into a number that Pyomo cannot evaluate
            return math.nan, math.nan, math.nan, 0.0, 0.0, 0.0
        value = a / b
        inverse = 1 / b
        return value, inverse, -value * inverse, 0.0, -inverse * inverse, 2 * value * inverse * inverse
    if op == WHOLE_POWER or (op == Op.POWER and _is_whole(p)):
        return _whole_power(a, p)
    if op == Op.GENERAL_POWER:
        value = a**b
        if a == 0:
            return value if b >= 0 else math.nan, b * NEAR_ZERO ** (b - 1), 0.0, 0.0, 0.0, 0.0
        log = np.log(a)
        slope = b * value / a
        return value, slope, value * log, (b - 1) * slope / a, value / a + slope * log, value * log * log
    if op == Op.MAX or op == Op.MIN:
        if a != a or (a >= b if op == Op.MAX else a <= b):
            return a, 1.0, 0.0, 0.0, 0.0, 0.0
        return b, 0.0, 1.0, 0.0, 0.0, 0.0
    if op == Op.GATE:
        return (0.0 if a == 0 else b + 0 * a), 0.0, (0.0 if a == 0 else 1.0), 0.0, 0.0, 0.0

    slope = 0.0
    curvature = 0.0
    if op == Op.EXP:
        value = slope = curvature = np.exp(a)
    elif op == Op.LOG:
        value = np.log(a) if a > 0 else math.nan
        slope = 1 / a
        curvature = -slope * slope
    elif op == Op.POWER or op == Op.SQRT:
        power = 0.5 if op == Op.SQRT else p
        value = np.sqrt(a) if op == Op.SQRT else a**power
        if a != 0:
            slope = power * value / a
            curvature = (power - 1) * slope / a
        elif power < 0:
            value = math.nan
        elif power <= 1:
            slope = power * NEAR_ZERO ** (power - 1)
    elif op == Op.SIN:
        value = np.sin(a)
        slope = np.cos(a)
        curvature = -value
    elif op == Op.COS:
        value = np.cos(a)
        slope = -np.sin(a)
        curvature = -value
    elif op == Op.TAN:
        value = np.tan(a)
        slope = 1 + value * value
        curvature = 2 * value * slope
    elif op == Op.ASIN or op == Op.ACOS:
        value = np.arcsin(a) if op == Op.ASIN else np.arccos(a)
        slope = (1.0 if op == Op.ASIN else -1.0) / np.sqrt(max(1 - a * a, NEAR_ZERO))
        curvature = a * slope * slope * slope
    elif op == Op.ATAN:
        value = np.arctan(a)
        slope = 1 / (1 + a * a)
        curvature = -2 * a * slope * slope
    elif op == Op.SINH:
        value = np.sinh(a)
        slope = np.cosh(a)
        curvature = value
    elif op == Op.COSH:
        value = np.cosh(a)
        slope = np.sinh(a)
        curvature = value
    elif op == Op.TANH:
        value = np.tanh(a)
        slope = 1 - value * value
        curvature = -2 * value * slope
    elif op == Op.ASINH or op == Op.ACOSH:
        value = np.arcsinh(a) if op == Op.ASINH else np.arccosh(a)
        slope = 1 / np.sqrt(a * a + 1 if op == Op.ASINH else max(a * a - 1, NEAR_ZERO))
        curvature = -a * slope * slope * slope
    elif op == Op.ATANH:
        value = np.arctanh(a)
        slope = 1 / (1 - a * a)
        curvature = 2 * a * slope * slope
    elif op == Op.ABS:
        value = abs(a)
        slope = 1.0 if a >= 0 else -1.0
    elif op == Op.CEIL:
        value = np.ceil(a)
    elif op == Op.FLOOR:
        value = np.floor(a)
    elif op == Op.INCREMENT:
        value = 0.0
        slope = 1.0
    else:
        value = a if a != a else 1.0 if (a < 0 if op == Op.IS_NEGATIVE else a == 0) else 0.0
    if abs(value) == math.inf:  # Python raises on overflow, so Pyomo could not evaluate such a point
        value = math.nan
    return value, slope, 0.0, curvature, 0.0, 0.0
