"""Lines below a function of one variable: tangents where it is convex, and secants where it is concave.

`sign` is 1 for a line below the function, and -1 for one below its negative. A line is a slope and an intercept,
which is NaN where there is none.
"""

import math

import numpy as np

from pyomo_fw.bounding.arithmetic.curves import bends_of, slope_at, value_at
from pyomo_fw.bounding.arithmetic.directed import UNDERFLOW
from pyomo_fw.support.compiled import exact_subroutine
from pyomo_fw.tolerances import ROUNDING

BISECTIONS = 24  # for the tangent that passes through the far end of a concave part
STEEP = 1e4  # times the slope in the middle of the box: a steeper tangent is tried only if none that is milder cuts
LARGEST_CHORD = 1e4  # further out, rounding in the slope of a chord may outweigh the curvature
MOST_MILDER = 60  # tangents that are tried


@exact_subroutine
def _intercept(op: int, p: float, sign: float, slope: float, x: float) -> float:
    """Of a line that passes just below the function at x."""
    value = sign * value_at(op, p, x)
    rise = slope * x
    margin = ROUNDING * (abs(value) + abs(rise)) + (UNDERFLOW if x != 0 else 0.0)
    return value - rise - margin if margin < math.inf else math.nan


@exact_subroutine
def _tangent(op: int, p: float, sign: float, x: float) -> tuple[float, float]:
    """An error in its slope makes it the tangent at a point nearby, whose intercept differs only to second order."""
    slope = sign * slope_at(op, p, x)
    return slope, _intercept(op, p, sign, slope, x)


@exact_subroutine
def _secant(op: int, p: float, sign: float, a: float, b: float) -> tuple[float, float]:
    slope = sign * (value_at(op, p, b) - value_at(op, p, a)) / (b - a)
    at_a = _intercept(op, p, sign, slope, a)
    at_b = _intercept(op, p, sign, slope, b)
    return slope, min(at_a, at_b) if at_a == at_a and at_b == at_b else math.nan


@exact_subroutine
def _passes_below(op: int, p: float, sign: float, x: float, end: float) -> bool:
    """Whether the tangent at x does so at the end."""
    slope, intercept = _tangent(op, p, sign, x)
    return intercept <= _intercept(op, p, sign, slope, end)


@exact_subroutine
def underestimator(op: int, p: float, sign: float, low: float, high: float, x: float) -> tuple[float, float]:
    """The line that is valid on the whole interval and highest at x, or nearly so."""
    left, inflection, right = bends_of(op, p, low, high)
    if left == 0 or low == high:
        return 0.0, math.nan
    high = -0.0 if high == 0 else high
    x = high if x >= high else low if x <= low else x
    if left == right:
        return _tangent(op, p, sign, x) if sign * left > 0 else _secant(op, p, sign, low, high)

    # A tangent to the convex part is valid if it passes below the far end of the concave part.
    concave_end, convex_end = (low, high) if sign * right > 0 else (high, low)
    if (x - inflection) * (convex_end - inflection) > 0 and _passes_below(op, p, sign, x, concave_end):
        return _tangent(op, p, sign, x)
    reach = abs(concave_end - inflection)
    valid = min(max(convex_end, inflection - reach), inflection + reach)  # by symmetry, no tangent touches further out
    if not abs(_tangent(op, p, sign, valid)[1]) < math.inf:  # it is vertical
        valid += (inflection - valid) / STEEP
    if not _passes_below(op, p, sign, valid, concave_end):
        return _secant(op, p, sign, low, high) if valid == convex_end else (0.0, math.nan)
    invalid = inflection
    for _ in range(BISECTIONS):
        middle = (valid + invalid) / 2
        if _passes_below(op, p, sign, middle, concave_end):
            valid = middle
        else:
            invalid = middle
    return _tangent(op, p, sign, valid)


@exact_subroutine
def integer_underestimator(op: int, p: float, sign: float, low: float, high: float, x: float) -> tuple[float, float]:
    """The same, at whole numbers only. A convex function lies above the line through two that are neighbours."""
    left, _, right = bends_of(op, p, low, high)
    first = min(max(np.floor(x), low), high - 1)
    if left == right == sign and low <= first and abs(first) < LARGEST_CHORD:
        slope, intercept = _secant(op, p, sign, first, first + 1)
        if intercept == intercept:
            return slope, intercept
    return underestimator(op, p, sign, low, high, x)


@exact_subroutine
def point_to_cut_at(op: int, p: float, sign: float, low: float, high: float, x: float, w: float) -> float:
    """Where a tangent cuts off (x, w). That is x itself, unless a pole or a huge value makes the tangent too steep."""
    nearest = min(max(0.0, low), high)
    reach = min((high - low) / 2, max(abs(nearest), 1.0))
    middle = min(max(nearest + (reach if x >= nearest and nearest < high else -reach), low), high)
    distance = abs(x - middle)
    mild = abs(slope_at(op, p, middle)) * distance + abs(value_at(op, p, middle)) + abs(w)
    if abs(slope_at(op, p, x)) * distance <= STEEP * mild:
        return x
    travelled = 0.0
    for _ in range(MOST_MILDER):
        point = middle + math.copysign(travelled, x - middle)
        slope, intercept = _tangent(op, p, sign, point)
        if slope * x + intercept - sign * w > abs(w) / STEEP:
            return point
        travelled = min(2 * travelled + reach, distance - (distance - travelled) / 4)
    return x
