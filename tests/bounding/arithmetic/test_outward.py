"""Intervals hold the exact result, by rational arithmetic and by mpmath."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from pyomo_fw.bounding.arithmetic import intervals, outward
from pyomo_fw.functions.operations import Op


def numbers(seed):
    random = np.random.default_rng(seed)
    return (
        random.normal(size=(300, 2)) * 10.0 ** random.choice([-320, -200, -3, 0, 0, 2, 200, 307], (300, 2))
    ).tolist()


def test_sums_and_products():
    for a, b in numbers(0):
        for (low, high), exact in (
            (outward.add(a, b), Fraction(a) + Fraction(b)),
            (outward.multiply(a, b), Fraction(a) * Fraction(b)),
        ):
            assert low <= exact <= high and (high <= math.nextafter(low, math.inf) or math.isinf(high - low))


@pytest.mark.parametrize("op", [Op.EXP, Op.SINH, Op.COSH, Op.TANH, Op.ATAN, Op.SIN, Op.COS, Op.LOG, Op.SQRT])
def test_functions(op):
    with mpmath.workprec(200):
        for a, _ in numbers(1):
            a = abs(a) if op in (Op.LOG, Op.SQRT) else max(min(a, 1e5), -1e5)
            low, high = intervals.image(op, 0.0, [(a, a)])
            assert low <= getattr(mpmath, op.name.lower())(a) <= high


def test_what_is_exact_stays_so():
    assert intervals.power((0.0, 2.0), 3.0) == (0, 8)
    assert intervals.power((4.0, math.inf), -1.0) == (0, 0.25)
    assert intervals.image(Op.SQRT, 0.0, [(0.0, 9.0)]) == (0, 3)
    assert intervals.image(Op.EXP, 0.0, [(-math.inf, 0.0)]) == (0, 1)
