"""The range and the cuts of each function of one variable, against mpmath at sampled points."""

import math

import mpmath
import numba
import numpy as np
import pytest

from pyomo_fw.bounding.arithmetic.curves import ENTROPY, domain_of, range_of
from pyomo_fw.bounding.relaxation.envelopes import underestimator
from pyomo_fw.functions.operations import Op

CURVES = {
    op.name: (op, 0.0, getattr(mpmath, op.name.lower())) for op in Op if Op.EXP <= op <= Op.ATANH and op != Op.SQRT
}
CURVES |= {f"x**{p}": (Op.POWER, p, lambda x, p=p: x**p) for p in (2, 3, 4, 7, -1, -2, -3, 0.5, 0.17, 1.5, -0.5)}
CURVES |= {"abs": (Op.ABS, 0.0, abs), "x log x": (ENTROPY, 0.0, lambda x: x * mpmath.log(x))}
ENDS = [
    0,
    0,
    1e-300,
    1e-30,
    1e-9,
    1e-3,
    0.3,
    1 / math.e,
    1,
    1,
    math.pi / 2,
    2,
    math.pi,
    7,
    50,
    800,
    1e7,
    1e40,
    math.inf,
]


@numba.njit
def relaxed(op, p, low, high, touch):
    first, last = domain_of(op, p)
    low, high = min(max(low, first), last), max(min(high, last), first)
    lines = underestimator(op, p, 1.0, low, high, touch), underestimator(op, p, -1.0, low, high, touch)
    return (low, high), range_of(op, p, low, high), lines


def intervals(random):
    for _ in range(120):
        low, high = sorted(
            random.choice(ENDS, 2) * random.choice([-1, 1], 2) * random.choice([1, random.uniform(0.5, 2)])
        )
        if random.random() < 0.3 and abs(low) < math.inf:
            high = low + abs(low) * 10.0 ** random.uniform(-15, 0)
        if low < math.inf and high > -math.inf:
            yield low + 0.0, high + 0.0


def points(random, low, high):
    first, last = max(low, -1e45), min(high, 1e45)
    shares = np.append(random.random(4), 10.0 ** random.uniform(-20, 0, 2))
    found = [
        first,
        last,
        *(first + shares * (last - first)),
        *(last - shares[4:] * (last - first)),
        *random.normal(size=3),
    ]
    return np.clip(found, first, last).tolist()


@pytest.mark.parametrize("name", CURVES)
def test_no_value_lies_outside_the_range_or_below_a_cut(name):
    op, p, function = CURVES[name]
    random = np.random.default_rng(list(name.encode()))
    cuts = 0
    with mpmath.workdps(80):
        for low, high in intervals(random):
            touch = random.choice(points(random, low, high))
            (low, high), (least, most), lines = relaxed(int(op), float(p), low, high, touch)
            for x in points(random, low, high):
                if (x == 0 and (p < 0 or op in (Op.LOG, ENTROPY))) or (op == Op.ATANH and abs(x) == 1):
                    continue
                value = function(mpmath.mpf(x))
                assert least <= value <= most, (low, high, x)
                for sign, (slope, intercept) in zip((1, -1), lines, strict=True):
                    if math.isfinite(intercept):
                        cuts += 1
                        rise = mpmath.mpf(slope) * x  # the safe bound allows for this much error in each coefficient
                        assert rise + intercept - 2e-15 * abs(rise) <= sign * value, (low, high, touch, x, sign)
    assert cuts > 100


@pytest.mark.parametrize(
    ("name", "low", "high", "touch", "line"),
    [
        ("x**2", -1, 3, 2, (4, -4)),  # a tangent
        ("x**0.5", 1, 9, 4, (0.25, 0.75)),  # a secant
        ("x**3", -2, 5, -1, (3, -2)),  # from the concave end to the tangent at half its distance
        ("x**3", -2, 0.5, 0, (3.25, -1.5)),  # which is out of reach here
    ],
)
def test_a_cut_is_the_convex_envelope(name, low, high, touch, line):
    op, p, _ = CURVES[name]
    assert relaxed(int(op), float(p), float(low), float(high), float(touch))[2][0] == pytest.approx(line, rel=1e-5)
