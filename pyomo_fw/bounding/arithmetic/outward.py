"""The floating-point numbers on either side of an exact result. They are equal where the result is representable."""

import math
import sys
from typing import TypeAlias

Interval: TypeAlias = tuple[float, float]
LIBRARY_ERROR = 4 * sys.float_info.epsilon  # relative; the C library's functions are good to a unit or two
MOST_EXACT_DEGREE = 16
_LARGEST = sys.float_info.max


def add(a: float, b: float) -> Interval:
    total = a + b
    return _beside(total, math.fsum((a, b, -total))) if math.isfinite(total) else around(total)


def multiply(a: float, b: float) -> Interval:
    """An exact 0 times infinity is 0, since an infinite end of an interval stands for finite values."""
    if not (a and b):
        return 0.0, 0.0
    product = a * b
    if not math.isfinite(product):
        return around(product)
    if abs(a) == 1 or abs(b) == 1:
        return product, product
    p, q = a.as_integer_ratio()
    r, s = b.as_integer_ratio()
    return _beside_ratio(product, p * r, q * s)


def power(base: float, exponent: float) -> Interval:
    """For a base that is not negative."""
    if base == 1 or exponent == 0:
        return 1.0, 1.0
    if base in (0.0, math.inf):
        return around(math.inf) if (base > 1) == (exponent > 0) else (0.0, 0.0)
    try:
        value = float(base**exponent)
    except OverflowError:
        return around(math.inf)
    if exponent == 0.5 and multiply(value, value) == (base, base):
        return value, value
    if exponent % 1 == 0 and abs(exponent) <= MOST_EXACT_DEGREE:
        top, bottom = (part ** int(abs(exponent)) for part in base.as_integer_ratio()[:: 1 if exponent > 0 else -1])
        if _beside_ratio(value, top, bottom) == (value, value):
            return value, value
    return around(value)


def around(value: float) -> Interval:
    """Around the result of a library function. A zero has underflowed, and an infinity may have overflowed."""
    size = min(abs(value), _LARGEST)
    low = math.nextafter(size * (1 - LIBRARY_ERROR), 0.0)
    high = math.nextafter(size * (1 + LIBRARY_ERROR), math.inf)
    return (low, high) if math.copysign(1.0, value) > 0 else (-high, -low)


def _beside_ratio(value: float, numerator: int, denominator: int) -> Interval:
    top, bottom = value.as_integer_ratio()
    return _beside(value, numerator * bottom - top * denominator)


def _beside(value: float, shortfall: float) -> Interval:
    """The exact result is `value` plus something with the sign of `shortfall`."""
    if shortfall > 0:
        return value, math.nextafter(value, math.inf)
    return math.nextafter(value, -math.inf) if shortfall else value, value
