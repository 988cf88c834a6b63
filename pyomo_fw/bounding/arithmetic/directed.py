"""Directed rounding in kernels. A result that is exact stays as it is, so that 1 - x is not negative for x <= 1.

An infinite end of an interval stands for finite values, so 0 times infinity is 0.
"""

import math
import sys

import numpy as np

from pyomo_fw.support.compiled import exact_subroutine

EPSILON = sys.float_info.epsilon
LARGEST = sys.float_info.max
UNDERFLOW = 1e-300  # more than any result that has underflowed


@exact_subroutine
def below(value: float, error: float) -> float:
    """A number below one that was computed with this relative error, and may have overflowed or underflowed."""
    value = min(value, LARGEST)
    lowered = value - error * abs(value) - UNDERFLOW
    return max(lowered, 0.0) if value > 0 else lowered


@exact_subroutine
def add_down(a: float, b: float) -> float:
    total = a + b
    if not abs(total) < math.inf:
        return LARGEST if total > 0 else -math.inf
    part = total - a
    shortfall = (a - (total - part)) + (b - part)  # Knuth's two-sum
    return total if shortfall >= 0 else below(total, EPSILON)


@exact_subroutine
def add_up(a: float, b: float) -> float:
    return -add_down(-a, -b)


@exact_subroutine
def multiply_down(a: float, b: float) -> float:
    if a == 0 or b == 0:
        return 0.0
    product = a * b
    is_exact = abs(a) == 1 or abs(b) == 1 or (np.float32(a) == a and np.float32(b) == b)
    if is_exact and product < math.inf:
        return product
    return 0.0 if product == 0 and (a > 0) == (b > 0) else below(product, EPSILON)


@exact_subroutine
def multiply_up(a: float, b: float) -> float:
    return -multiply_down(-a, b)


@exact_subroutine
def divide_down(a: float, b: float) -> float:
    """A divisor of 0 stands for small values of its sign."""
    if a == 0 or abs(b) == math.inf:
        return 0.0
    quotient = a / b
    if abs(b) == 1 and quotient < math.inf:
        return quotient
    return 0.0 if quotient == 0 and (a > 0) == (b > 0) else below(quotient, EPSILON)


@exact_subroutine
def product_range(a_low: float, a_high: float, b_low: float, b_high: float) -> tuple[float, float]:
    low = math.inf
    high = -math.inf
    for corner in range(4):
        a = a_high if corner & 1 else a_low
        b = b_high if corner & 2 else b_low
        low = min(low, multiply_down(a, b))
        high = max(high, multiply_up(a, b))
    return low, high


@exact_subroutine
def quotient_range(a_low: float, a_high: float, b_low: float, b_high: float) -> tuple[float, float]:
    """Where the divisor is not 0."""
    if b_low < 0 < b_high or b_low == b_high == 0:
        return (0.0, 0.0) if a_low == a_high == 0 else (-math.inf, math.inf)
    if b_low < 0:
        a_low, a_high = -a_high, -a_low
        b_low, b_high = -b_high, -b_low
    b_low = abs(b_low)  # not -0
    low = divide_down(a_low, b_high if a_low > 0 else b_low)
    return low, -divide_down(-a_high, b_high if a_high < 0 else b_low)
