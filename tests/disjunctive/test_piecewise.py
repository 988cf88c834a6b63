"""The functions of `pyomo.contrib.piecewise`, untransformed."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.piecewise import PiecewiseLinearFunction
from pyomo.gdp import Disjunction

from pyomo_fw import EvaluationError, ModelError


def solve(m):
    pyo.assert_optimal_termination(pyo.SolverFactory("vcg").solve(m, workers=1))


def curve():
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.f = PiecewiseLinearFunction(tabular_data={1: 4, 2: 1, 4: 5, 6: 2})
    return m


@pytest.mark.parametrize(("seed", "dimension"), list(itertools.product(range(3), (1, 2, 3))))
def test_the_least_value_is_at_a_vertex_and_any_other_is_pyomos(seed, dimension):
    rng = np.random.default_rng(seed)
    points = [tuple(point) if dimension > 1 else point[0] for point in rng.uniform(-2, 3, (7, dimension)).tolist()]
    heights = rng.uniform(-5, 5, 7).tolist()
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(dimension))
    m.f = PiecewiseLinearFunction(tabular_data=dict(zip(points, heights, strict=True)))
    m.z = pyo.Var()
    m.height = pyo.Constraint(expr=m.z == m.f(*m.x.values()))
    m.cost = pyo.Objective(expr=m.z)
    solve(m)
    assert m.z.value == pytest.approx(min(heights))
    centre = np.reshape(points, (7, -1)).mean(axis=0).tolist()
    m.place = pyo.Constraint(range(dimension), rule=lambda m, k: m.x[k] == centre[k])
    solve(m)
    assert m.z.value == pytest.approx(m.f(*centre))


def test_inside_other_functions():
    m = curve()
    m.cost = pyo.Objective(expr=pyo.exp(m.f(m.f(m.x))) + 0.01 * m.x)
    solve(m)
    assert m.x.value == pytest.approx(5 / 3) and m.cost() == pytest.approx(math.e + 0.05 / 3)


@pytest.mark.parametrize(("charge", "x"), [(0.5, 0), (3, 2)])
def test_the_domain_binds_only_in_its_disjunct(charge, x):
    m = curve()
    m.z = pyo.Var()
    m.either = Disjunction(expr=[[m.z == m.f(m.x)], [m.x == 0, m.z == charge]])
    m.cost = pyo.Objective(expr=m.z)
    solve(m)
    assert m.x.value == pytest.approx(x) and m.z.value == pytest.approx(min(charge, 1))


def test_fixed_arguments():
    m = curve()
    m.z = pyo.Var()
    m.cost = pyo.Objective(expr=(m.z - m.f(m.x)) ** 2)
    m.x.fix(3)
    solve(m)
    assert m.z.value == pytest.approx(3)
    m.x.fix(7)
    with pytest.raises(EvaluationError, match=r"f\(7\) is undefined"):
        solve(m)


def test_a_branch_would_not_lift_the_domain():
    m = curve()
    m.cost = pyo.Objective(expr=pyo.Expr_if(m.x >= 1, m.f(m.x), 0))
    with pytest.raises(ModelError, match="'f' is in a branch"):
        solve(m)
