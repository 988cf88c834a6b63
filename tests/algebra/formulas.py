"""Algebraic models written with Python's operators, and the optimality conditions to check their solutions by."""

import numpy as np
import pytest

from pyomo_fw.algebra import build
from pyomo_fw.algebra.expression import Expression
from pyomo_fw.algebra.lower import compile_tape
from pyomo_fw.algebra.model import Model

INF = np.inf


def plain(value):
    return value.expression if isinstance(value, Formula) else Expression(float(value))


def _binary(operation):
    return (
        lambda a, b: Formula(operation(plain(a), plain(b))),
        lambda a, b: Formula(operation(plain(b), plain(a))),
    )


class Formula:
    __array_ufunc__ = None

    def __init__(self, expression):
        self.expression = expression

    __add__, __radd__ = _binary(lambda a, b: Expression().add(a).add(b))
    __sub__, __rsub__ = _binary(build.subtract)
    __mul__, __rmul__ = _binary(build.multiply)
    __truediv__, __rtruediv__ = _binary(build.divide)
    __pow__, __rpow__ = _binary(build.power)

    def __neg__(self):
        return self * -1

    def __abs__(self):
        return call("abs", self)


def call(name, a):
    return Formula(build.function(name, plain(a)))


def exp(a):
    return call("exp", a)


def log(a):
    return call("log", a)


def sqrt(a):
    return call("sqrt", a)


def maximum(*operands):
    return Formula(build.maximum(map(plain, operands)))


def minimum(*operands):
    return Formula(build.minimum(map(plain, operands)))


def named(a):
    return Formula(build.shared(plain(a)))


def variables(count):
    return [Formula(build.variable(index)) for index in range(count)]


def model_of(objective, bounds, rows=(), maximize=False, start=None, **more):
    """`bounds` has a pair for each variable, and each row is (lower, body, upper)."""
    lower, upper = np.array(bounds, dtype=float).reshape(-1, 2).T.copy()
    row_lower, row_upper = (np.array([row[side] for row in rows], dtype=float) for side in (0, 2))
    start = np.full(len(lower), np.nan) if start is None else np.array(start, dtype=float)
    bodies = [plain(row[1]) for row in rows]
    return Model(plain(objective), maximize, bodies, row_lower, row_upper, lower, upper, start, **more)


def evaluate(model, x):
    """The objective's value, then those of the rows."""
    return compile_tape([model.objective, *model.rows], len(x)).values(np.array(x, dtype=float))


def is_feasible(model, x, tolerance=1e-7):
    rows = evaluate(model, x)[1:]
    inside = (model.lower <= x).all() and (x <= model.upper).all()
    return inside and (model.row_lower - tolerance <= rows).all() and (rows <= model.row_upper + tolerance).all()


def assert_optimality_conditions(model, point, tolerance=1e-5):
    sweep = compile_tape([model.objective, *model.rows], len(point.x)).at(point.x)
    jacobian = sweep.dense_jacobian()
    assert is_feasible(model, point.x)
    assert point.value == pytest.approx(sweep.values[0], abs=1e-9)
    assert jacobian[0] == pytest.approx(point.row_duals @ jacobian[1:] + point.bound_duals, abs=tolerance)
    sense = -1 if model.maximize else 1
    for duals, values, lower, upper in (
        (sense * point.row_duals, sweep.values[1:], model.row_lower, model.row_upper),
        (sense * point.bound_duals, point.x, model.lower, model.upper),
    ):
        assert values[duals > tolerance] == pytest.approx(lower[duals > tolerance], abs=1e-6)
        assert values[duals < -tolerance] == pytest.approx(upper[duals < -tolerance], abs=1e-6)


def random_formula(generator, x, depth, names):
    """A random composition of the named functions, arithmetic, `max` and `min`."""

    def pick(choices):
        return choices[generator.integers(len(choices))]

    def grow(depth):
        if depth == 0:
            return pick([1, 1, -1, 2, -0.5]) * pick(x) + pick([0, 0, 0, 1, -1, 3]) + pick([0, 0, 0, 1, -1]) * pick(x)
        a, b = grow(depth - 1), grow(generator.integers(depth))
        return pick(
            [
                lambda: call(pick(names), a),
                lambda: call(pick(names), a),
                lambda: call(pick(names), a),
                lambda: a ** pick([2, 2, 3, 4, -1, -2, 0.5, 0.3, 1.5, -0.5]),
                lambda: pick([1, -1, 2]) * a + pick([0, 1, 1, -1]) * b + pick([0, 1, -2]),
                lambda: pick([a * b, a / b, 1 / a, named(a)]),
                lambda: pick([maximum, minimum])(a, pick([b, 1])),
            ]
        )()

    while True:
        try:
            return grow(depth)
        except build.UndefinedConstant:
            continue


def random_bounds(generator, count):
    choices = [(-INF, INF), (0, INF), (0, 1), (-1, 1), (0.5, 3), (-3, -0.5), (-2, 0), (-2, 4), (1, INF), (0.1, 0.6)]
    return np.array([choices[index] for index in generator.integers(len(choices), size=count)], dtype=float)


def random_points(generator, bounds, count):
    """Points of the box, some of them on its faces."""
    low, high = np.clip(bounds, -6, 6).T
    return np.clip(low + (high - low) * generator.uniform(-0.05, 1.05, (count, len(low))), low, high)
