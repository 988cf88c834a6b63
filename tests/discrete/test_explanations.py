"""What the message of an infeasible model tells its author."""

import pyomo.environ as pyo
import pytest

import pyomo_fw  # noqa: F401
from tests.tree.answers import without_tree


def message_of(model):
    results = pyo.SolverFactory("vcg").solve(model, workers=1, effort=0.05)
    assert results.solver.termination_condition == "infeasible"
    return results.message


@pytest.mark.parametrize("upper", [3, None])
def test_a_linear_conflict_is_proven_and_named_beside_a_big_m(upper):
    m = pyo.ConcreteModel()
    m.y = pyo.Var(range(4), domain=pyo.Binary)
    m.n = pyo.Var(range(4), domain=pyo.Integers, bounds=(0, upper))
    m.link = pyo.Constraint(range(4), rule=lambda m, i: m.n[i] <= 1e9 * m.y[i])
    m.two = pyo.Constraint(expr=sum(m.y.values()) >= 2)
    m.one = pyo.Constraint(expr=sum(m.y.values()) <= 1)
    m.cost = pyo.Objective(expr=sum(m.n[i] * m.y[i] for i in range(4)))
    message = message_of(m)
    assert message.startswith("Infeasible") and message.endswith("Constraints: two, one.")


def test_each_component_of_a_long_conflict_is_named():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(20))
    m.y = pyo.Var(range(20), domain=pyo.Binary)
    m.stock = pyo.Var(range(20))
    m.balance = pyo.Constraint(range(20), rule=lambda m, t: m.stock[t] == (m.stock[t - 1] if t else 0) + m.x[t] - 5)
    m.link = pyo.Constraint(range(20), rule=lambda m, t: m.x[t] <= 4 * m.y[t])
    m.stock[19].setlb(0)
    m.cost = pyo.Objective(expr=sum(m.y.values()))
    message = message_of(m)
    assert "balance[" in message and "link[" in message


@without_tree()
def test_a_miss_is_given_in_the_units_of_its_constraint():
    m = pyo.ConcreteModel()
    m.side = pyo.Var(bounds=(1, 10))
    m.volume = pyo.Constraint(expr=m.side**3 >= 50_000)
    m.cost = pyo.Objective(expr=m.side)
    assert "misses by 49000 in the first constraint named. Constraints: volume." in message_of(m)
