"""The assembled KKT system, against dense matrices from sympy and from closed forms."""

import numpy as np
import pytest
import sympy

from pyomo_fw.work import Clock, WorkCounter
from tests.algebra.formulas import exp, log, variables
from tests.local.active_set.ingredients import FREE, iterates_of
from tests.local.test_large_models import total

# From the variables, exp and log to an objective and constraints, linear ones first.
SMALL = {
    "linear objective": lambda a, b, c, d, exp, log: (a + 2 * d, [a + b - c, a * a + b * d]),
    "quadratic program": lambda a, b, c, d, exp, log: (a * b + 3 * c * c - d * d + a, [a + b - c, b - 2 * d]),
    "quadratic and tape": lambda a, b, c, d, exp, log: (a * b + c * c + exp(a - d), [a + d, a * b * c]),
    "quotients and powers": lambda a, b, c, d, exp, log: (a / (b + c) + d**a, [c**2.5 / d, log(a + b * d)]),
    "a factor met twice": lambda a, b, c, d, exp, log: (exp(a * b) * log(a * b + c), [(a + b) * (a - d) * (a + b)]),
    "no constraints": lambda a, b, c, d, exp, log: ((a * b - c) ** 2 + exp(d) * a, []),
}


def assert_system(kkt, hessian, jacobian, random, scales=None):
    """With random shifts, it has the inertia and the solutions of the dense system."""
    count, size = jacobian.shape
    scales = np.ones(size + count) if scales is None else scales
    shifts, side = random.uniform(0.1, 1, size + count), random.normal(size=size + count)
    matrix = np.block([[hessian, jacobian.T], [jacobian, np.zeros((count, count))]]) * scales * scales[:, None]
    matrix += np.diag(np.append(shifts[:size], -shifts[size:]))
    kept, expected = np.flatnonzero(scales), np.zeros(size + count)
    matrix = matrix[np.ix_(kept, kept)]
    expected[kept] = np.linalg.solve(matrix, side[kept])

    surplus = kkt.factorise(scales, shifts, WorkCounter(Clock()))
    assert surplus == (np.linalg.eigvalsh(matrix) < 0).sum() - np.count_nonzero(scales[size:])
    assert kkt.solve(side) == pytest.approx(expected, rel=1e-7, abs=1e-8)


@pytest.mark.parametrize("name", SMALL)
def test_small_systems_against_sympy(name):
    random, symbols = np.random.default_rng(0), sympy.symbols("a b c d")
    objective, bodies = SMALL[name](*variables(4), exp, log)
    at = iterates_of(objective, [FREE] * 4, [(1, body, 1) for body in bodies])
    objective, bodies = SMALL[name](*symbols, sympy.exp, sympy.log)
    functions = [objective, *bodies]
    derivatives = sympy.lambdify(
        symbols, ([sympy.hessian(each, symbols) for each in functions], sympy.Matrix(functions).jacobian(symbols))
    )
    # The same system is filled again and again. A scale of 0 is a fixed variable, or an inactive constraint.
    for weight, dropped in ((1.0, []), (0.3, [1]), (0.0, []), (2.0, [0, -1])):
        x, multipliers = random.uniform(0.5, 1.5, 4), random.normal(size=len(bodies))
        scales = random.uniform(0.5, 2, 4 + len(bodies))
        scales[dropped] = 0.0
        hessians, gradients = derivatives(*x)
        hessian = np.tensordot(np.append(weight, multipliers), np.array(hessians, float), 1)
        kkt = at(*x).kkt_system(weight, multipliers, WorkCounter(Clock()))
        assert_system(kkt, hessian, gradients[1:], random, scales)


@pytest.mark.parametrize("fixed", [[], [0, 7, 249]])
@pytest.mark.parametrize("sign", [1, -1])
def test_squares_and_products_of_long_sums_fill_nothing(sign, fixed):
    size, random = 250, np.random.default_rng(0)
    v, (a, b, c) = variables(size), random.normal(size=(3, size)) / np.sqrt(size)
    first, second, third = (total(weight * each for weight, each in zip(row, v, strict=True)) for row in (a, b, c))
    objective = sign * 5 * first**2 + total(map(exp, v))
    at = iterates_of(objective, [FREE] * size, [(1, second * third + v[0] ** 3, 1), (1, exp(third), 1)])
    scales, axis = np.ones(size + 2), np.eye(size)[0]
    scales[fixed] = 0.0
    for weight in (1.0, 0.5):
        x, multipliers = random.uniform(-1, 1, size), random.normal(size=2)
        hessian = weight * (sign * 10 * np.outer(a, a) + np.diag(np.exp(x)))
        hessian += multipliers[0] * (np.outer(b, c) + np.outer(c, b) + np.diag(6 * x * axis))
        hessian += multipliers[1] * np.exp(c @ x) * np.outer(c, c)
        jacobian = np.array([(c @ x) * b + (b @ x) * c + 3 * x**2 * axis, np.exp(c @ x) * c])
        kkt = at(*x).kkt_system(weight, multipliers, WorkCounter(Clock()))
        assert len(kkt.values) < 10 * size
        assert_system(kkt, hessian, jacobian, random, scales)


def test_a_quadratic_objective_with_the_square_of_a_long_sum():
    size, random = 300, np.random.default_rng(0)
    v = variables(size)
    at = iterates_of((total(v) - 1) ** 2 + total(each * each for each in v), [FREE] * size, [(0, v[0] - v[1], 0)])
    kkt = at(*random.normal(size=size)).kkt_system(0.5, None, WorkCounter(Clock()))
    assert len(kkt.values) < 10 * size
    assert_system(kkt, 1 + np.eye(size), -np.diff(np.eye(2, size), axis=0), random)
