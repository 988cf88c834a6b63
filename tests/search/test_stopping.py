"""Where runs are costly, the default search ends after a few that gain nothing, and goes on while they gain."""

import math

import pyomo.environ as pyo

import pyomo_fw  # noqa: F401


def battery(hours):
    """It may not charge and discharge at once."""
    m = pyo.ConcreteModel()
    m.charge, m.drain = pyo.Var(range(hours), bounds=(0, 2)), pyo.Var(range(hours), bounds=(0, 2))
    m.level, m.rows = pyo.Var(range(hours), bounds=(0, 8)), pyo.ConstraintList()
    for t in range(hours):
        m.rows.add(m.level[t] == (m.level[t - 1] if t else 0) + 0.9 * m.charge[t] - m.drain[t])
        m.rows.add(m.charge[t] * m.drain[t] == 0)
    m.cost = pyo.Objective(expr=sum((4 + math.sin(t / 4) + m.charge[t] - m.drain[t]) ** 2 for t in range(hours)))
    return m


def ring(count):
    """Each pair has two optima on its circle. The start lies beside the worse one, of value 1 and not -1."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(range(count), bounds=(-2, 2), initialize=1), pyo.Var(range(count), bounds=(-2, 2), initialize=0)
    m.circles = pyo.Constraint(range(count), rule=lambda m, i: m.x[i] ** 2 + m.y[i] ** 2 == 1)
    m.cost = pyo.Objective(expr=sum(m.x[i] + 3 * m.y[i] ** 2 for i in range(count)))
    return m


def test_runs_that_find_the_same_optimum_end_the_search():
    once, model = battery(168), battery(168)
    pyo.SolverFactory("fw").solve(once)
    results = pyo.SolverFactory("vcg").solve(model)
    assert pyo.check_optimal_termination(results)
    assert pyo.value(model.cost) <= pyo.value(once.cost) + 1e-6
    assert 4 <= len(results.history) <= 8


def test_runs_that_gain_go_on():
    model = ring(100)
    history = pyo.SolverFactory("vcg").solve(model).history
    gains = [k for k, run in enumerate(history) if run.value < min([math.inf, *(r.value for r in history[:k])]) - 1]
    assert history[0].value > 99 and pyo.value(model.cost) < 0
    assert gains[-1] > 8 and len(history) >= gains[-1] + 4  # past where it would have ended without gains


def test_a_square_system_without_a_root_is_given_up_after_a_few_runs():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(500), initialize=1)
    m.rows = pyo.Constraint(range(500), rule=lambda m, i: m.x[i] ** 2 + (m.x[(i + 1) % 500] - 0.5) ** 2 == -1)
    results = pyo.SolverFactory("vcg").solve(m)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible
    assert len(results.history) <= 15
