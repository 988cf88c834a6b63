"""Against exact rational arithmetic."""

import math
from fractions import Fraction

import numba
import numpy as np
import pytest

from pyomo_fw.bounding.arithmetic.directed import add_down, divide_down, multiply_down, product_range, quotient_range


@numba.njit
def rounded_down(a, b):
    return add_down(a, b), multiply_down(a, b), divide_down(a, b)


@numba.njit
def ranges(a_low, a_high, b_low, b_high):
    return product_range(a_low, a_high, b_low, b_high), quotient_range(a_low, a_high, b_low, b_high)


def number(random):
    size = random.choice([random.uniform(0, 3), random.integers(4), 10.0 ** random.uniform(-320, 308), 0.1])
    return float(size * random.choice([-1, 1]))


def test_each_result_is_below_the_exact_one_and_near_it():
    random = np.random.default_rng(0)
    for _ in range(3000):
        a, b = number(random), number(random) or 1.0
        exact = Fraction(a) + Fraction(b), Fraction(a) * Fraction(b), Fraction(a) / Fraction(b)
        for found, true in zip(rounded_down(a, b), exact, strict=True):
            assert found <= true
            if 1e-280 < abs(true) < 1e300:
                assert found == pytest.approx(float(true), rel=1e-15)


def test_an_exact_result_is_left_alone():
    assert rounded_down(1.0, -1.0) == (0.0, -1.0, -1.0)
    assert rounded_down(3.0, 0.25)[:2] == (3.25, 0.75)


def test_products_and_quotients_of_intervals_hold_those_of_their_points():
    random = np.random.default_rng(1)
    for _ in range(2000):
        a, b = (sorted(number(random) for _ in range(3)) for _ in range(2))
        for each in (a, b):
            each[0], each[2] = (sign * math.inf if random.random() < 0.2 else each[1 + sign] for sign in (-1, 1))
        product, quotient = ranges(a[0], a[2], b[0], b[2])
        assert product[0] <= Fraction(a[1]) * Fraction(b[1]) <= product[1]
        assert b[1] == 0 or quotient[0] <= Fraction(a[1]) / Fraction(b[1]) <= quotient[1]
