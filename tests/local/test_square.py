"""Damped Newton steps on square systems, against closed forms and SciPy's roots."""

import math
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import brentq

from pyomo_fw.algebra.lower import lower
from pyomo_fw.local.iterate import Evaluator
from pyomo_fw.local.newton.methods import NewtonMethods
from pyomo_fw.options import Options
from pyomo_fw.pipeline import solve_model
from pyomo_fw.solution import Status
from pyomo_fw.support.threads import quiet_arithmetic
from pyomo_fw.work import Clock, WorkCounter
from tests.algebra.formulas import INF, call, exp, log, model_of, variables
from tests.local.test_descent import FREE, POSITIVE, UNIT, optimum

x, y, z = variables(3)


def system(bodies, bounds, start, objective=0):
    return model_of(objective, bounds, [(0, body, 0) for body in bodies], start=start)


def newton(model):
    """The ending of Newton's method alone, and its steps."""
    problem, counter = lower(model)[0], WorkCounter(Clock())
    assert problem.is_square
    with quiet_arithmetic():
        return NewtonMethods(Evaluator(problem), Options()).square(model.start, counter), counter.steps


# The equations, the bounds, the start and the root.
ROOTS = {
    "circle and line": ([x - y, x * x + y * y - 2], [FREE] * 2, [-3, -0.5], [-1, -1]),
    "a fixed variable": ([x * y - 6, z * z - x], [FREE, (2, 2), FREE], [1, 2, 1], [3, 2, math.sqrt(3)]),
    "a full step crosses a bound": ([log(x) + 5], [POSITIVE], [1], [math.exp(-5)]),
    "a full step leaves the domain": ([log(x) + 1], [FREE], [3], [math.exp(-1)]),
    "scaled equations": ([1e-9 * (x * x - 4), 1e7 * (x * y - 6)], [FREE] * 2, [1, 1], [2, 3]),
    "scaled variables": ([1e14 * x * x - 4, x * y - 0.6], [POSITIVE] * 2, [1e-7, 1], [2e-7, 3e6]),
    "an enthalpy without a value": ([y * x - 4e4 * x, x * x - 1], [POSITIVE, FREE], [1.5, 0], [1, 4e4]),
    "singular at the start": ([x - 2, x * y - 1], [FREE] * 2, [0, 0], [2, 0.5]),
    "singular on a bound": ([x * x - 0.25], [UNIT], [0], [0.5]),
    "a root on a bound": ([x + y - 1, x * exp(y)], [UNIT] * 2, [0.5, 0.5], [0, 1]),
    "a root a hair outside a bound": ([x + y - 1, x * exp(y)], [(1e-12, 1), FREE], [0.5, 0.5], [1e-12, 1]),
}


@pytest.mark.parametrize("name", ROOTS)
def test_known_roots(name):
    bodies, bounds, start, root = ROOTS[name]
    model = system(bodies, bounds, start)
    ending, steps = newton(model)
    assert ending.status is Status.OPTIMAL
    assert steps <= 20
    for found in (ending.here.x, optimum(model).x):
        assert found == pytest.approx(root, rel=1e-8, abs=1e-11)
        assert (model.lower <= found).all() and (found <= model.upper).all()


@pytest.mark.parametrize("method", ["fw", "vcg"])
@pytest.mark.parametrize("multiple", [-3, 1, 2, 40])
def test_the_root_next_to_the_start_is_reached(multiple, method):
    model = system([call("sin", x), y - x * x], [FREE] * 2, [multiple * math.pi + 0.7, 1])
    assert optimum(model, method).x == pytest.approx([multiple * math.pi, (multiple * math.pi) ** 2])


def test_a_stream_without_flow_is_singular_at_the_root():
    model = system([x + z - 1, x * y - 0.3 * x, z * z - 1], [FREE, UNIT, POSITIVE], [0, 0.6, 2])
    ending, _ = newton(model)
    assert ending.status is Status.OPTIMAL
    assert ending.here.x[[0, 2]] == pytest.approx([0, 1], abs=1e-8)


def test_multipliers_are_the_derivatives_of_the_objective():
    ending, _ = newton(system([x * x - 4, x * y - 6], [FREE] * 2, [1, 1], objective=x + y))
    assert ending.duals == pytest.approx([1 / 4 - 6 / 16, 1 / 2])  # of sqrt(a) + b / sqrt(a), at 4 and 6


def test_a_long_chain_against_scipy():
    v, expected = variables(500), [1.0]
    for _ in v[1:]:
        expected.append(brentq(lambda b: b + 0.01 * b**3 - expected[-1], 0, 1, xtol=1e-15))
    bodies = [v[0] - 1, *(b + 0.01 * b**3 - a for a, b in pairwise(v))]
    ending, steps = newton(system(bodies, [POSITIVE] * 500, np.ones(500)))
    assert ending.here.x == pytest.approx(expected, rel=1e-8)
    assert steps <= 10


def test_a_system_without_a_root_is_infeasible():
    model = system([x * x + y * y + 1, x - y], [FREE] * 2, [1, 2])
    assert newton(model)[0] is None
    assert solve_model(model, "fw", Options()).status is Status.LOCALLY_INFEASIBLE


def test_another_method_takes_over_where_the_root_breaks_an_inequality():
    model = model_of(0, [FREE], [(0, (x - 1) * (x - 2), 0), (3, x * x, INF)], start=[1.3])
    assert newton(model)[0] is None
    assert optimum(model).x == pytest.approx([2])


@pytest.mark.parametrize(("miss", "status"), [(3e-8, Status.OPTIMAL), (1e-4, Status.LOCALLY_INFEASIBLE)])
def test_a_root_outside_the_bounds_is_accepted_only_within_a_hair(miss, status):
    solution = solve_model(system([x - y, x + y + x * y - 3 + 2 * miss], [(1, INF)] * 2, [2, 2]), "fw", Options())
    assert solution.status is status
    assert ("acceptable level" in solution.message) == (status is Status.OPTIMAL)


def test_with_an_objective_a_near_miss_is_never_optimal():
    model = model_of((z - 1) ** 2, [(1, INF)] * 3, [(0, x - y, 0), (0, x + y + x * y - 3 + 2e-7, 0)], start=[2] * 3)
    assert solve_model(model, "fw", Options()).status is not Status.OPTIMAL


@pytest.mark.parametrize("seed", range(8))
def test_rounding_errors_do_not_move_a_start_from_its_root_to_one_beside_it(seed):
    """As a phase that has all but vanished must not: x is 1e-9 or 0, and y balances terms near 1e5."""
    pressure, factor = np.random.default_rng(seed).uniform(1, 2, 2) * [1e5, 1]
    root = np.nextafter(math.sqrt(pressure / factor), 0)
    bodies = [factor * y * y - pressure, x * (x - 1e-9 + (y - root) * 1e5), z - 5]
    ending, _ = newton(system(bodies, [FREE] * 3, [1e-9, root, 0]))
    assert ending.here.x == pytest.approx([1e-9, root, 5], rel=1e-9, abs=0)


@pytest.mark.parametrize("unit", [1e-9, 1e-12])
def test_equations_in_a_tiny_unit_are_judged_in_that_unit(unit):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, None), initialize=2.7 * unit)
    m.y = pyo.Var(bounds=(0, None), initialize=2.7)
    m.inner = pyo.Constraint(expr=(m.x / unit) ** 2 + m.y**2 == 2)
    m.outer = pyo.Constraint(expr=unit * ((m.x / unit) ** 2 + m.y**2) == 3 * unit)
    assert not pyo.check_optimal_termination(pyo.SolverFactory("fw").solve(m, load_solutions=False))
