"""Models too large for dense matrices, which reach the other solvers of Newton's subproblem."""

from itertools import pairwise

import numpy as np
import pyomo.environ as pyo
import pytest

from benchmarks import models
from pyomo_fw.algebra.expression import Expression
from tests.algebra.formulas import INF, Formula, assert_optimality_conditions, call, log, model_of, plain, variables
from tests.functions.test_derivatives import branch
from tests.local.test_descent import optimum

SIZE = 600
V = variables(SIZE)


def total(terms):
    result = Expression()
    for term in terms:
        result.add(plain(term))
    return Formula(result)


def objective_of(kind, random):
    targets = random.uniform(0.1, 0.9, SIZE)
    chain = total((a - b) ** 2 for a, b in pairwise(V))
    term = {
        "quadratic": lambda a, t: (a - t) ** 2,
        "waves": lambda a, t: call("cos", 9 * (a - t)),
        "entropy": lambda a, t: a * log(a / t) - a,
        "branches": lambda a, t: branch(a, t, (a - t) ** 2 - a, -t - t * log(a / t) + (a - t) ** 2.5),
    }[kind]
    return chain + total(map(term, V, targets))


def rows_of(shape):
    groups = [total(V[k : k + 20]) for k in range(0, SIZE, 20)]
    return {
        "box": [],
        "simplices": [(8, group, 8) for group in groups],
        "budgets": [(-INF, group, 11) for group in groups],
        "overlapping": [(-INF, V[k] + V[k + 1] + V[k + 2], 1.6) for k in range(SIZE - 2)],
        "curved": [(-INF, V[k] * V[k + 1], 0.3) for k in range(SIZE - 1)],
    }[shape]


@pytest.mark.parametrize("shape", ["box", "simplices", "budgets", "overlapping", "curved"])
@pytest.mark.parametrize("kind", ["quadratic", "waves", "entropy", "branches"])
def test_optimality_conditions(kind, shape):
    model = model_of(objective_of(kind, np.random.default_rng(0)), [(0, 1)] * SIZE, rows_of(shape), start=[0.9] * SIZE)
    assert_optimality_conditions(model, optimum(model, max_iter=300))


def test_a_long_chain_of_definitions_with_bounded_controls():
    steps = 1500
    m = pyo.ConcreteModel()
    m.x, m.u = pyo.Var(range(steps + 1)), pyo.Var(range(steps), bounds=(-0.5, 0.5))
    m.x[0].fix(1)
    m.motion = pyo.Constraint(range(steps), rule=lambda m, k: m.x[k + 1] == m.x[k] + m.u[k] / steps)
    m.distance = pyo.Objective(expr=m.x[steps] ** 2)
    pyo.assert_optimal_termination(pyo.SolverFactory("fw").solve(m))
    assert m.x[steps].value == pytest.approx(0.5)


@pytest.mark.parametrize("tanks", [3, 5])
def test_a_cascade_of_reactors_is_not_shut_down_on_the_way_to_feasibility(tanks):
    m = models.reactor(tanks)
    pyo.assert_optimal_termination(pyo.SolverFactory("fw").solve(m))
    assert pyo.value(m.objective) > 1072.437  # the best of one tank, which a cascade can imitate


def test_rounding_in_a_balance_of_huge_terms_is_not_infeasibility():
    m = pyo.ConcreteModel()
    m.flow, m.hot, m.cold = (pyo.Var(bounds=(1, 900), initialize=start) for start in (30, 500, 300))
    m.heat = pyo.Constraint(expr=4.1e5 * m.flow * (m.hot - 293.15) - 3.7e7 * pyo.sqrt(m.cold) * pyo.log(m.hot) == 0)
    m.duty = pyo.Constraint(expr=1.3e7 * m.hot - 2.9e7 * m.cold + 1.1e5 * m.flow == 0)
    m.cost = pyo.Objective(expr=(m.hot - 611.7) ** 2)
    pyo.assert_optimal_termination(pyo.SolverFactory("fw").solve(m))
    assert m.hot.value == pytest.approx(611.7, rel=1e-9)
