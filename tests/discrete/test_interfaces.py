"""Integer variables, special ordered sets and disjunctions, as users write them."""

import itertools
import pickle
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.gdp import Disjunction

import pyomo_fw
from benchmarks.harness.solvers import executable
from pyomo_fw.claims.integer import enumeration


def rounding_is_wrong():
    """The relaxation ends at (2.6, 1.45), and the nearest whole n is worse than the other."""
    m = pyo.ConcreteModel()
    m.n, m.x = pyo.Var(domain=pyo.Integers), pyo.Var(bounds=(0, 9))
    m.cost = pyo.Objective(expr=(m.n - 2.6) ** 2 + (m.x - 2) ** 2)
    m.room = pyo.Constraint(expr=2 * m.n + m.x <= 6.5)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def through_the_executable():
    solver = pyo.SolverFactory("asl", executable=executable(), solver="vcg")
    solver.options["solver"] = "vcg"
    return solver


SOLVERS = {
    "vcg": lambda: pyo.SolverFactory("vcg"),
    "pyomo_fw": lambda: pyo.SolverFactory("pyomo_fw"),
    "newer interface": lambda: SolverFactory("vcg"),
    "executable": through_the_executable,
}


@pytest.mark.parametrize("name", SOLVERS)
def test_an_integer_without_bounds(name):
    results = SOLVERS[name]().solve(m := rounding_is_wrong())
    assert pyo.check_optimal_termination(results)
    assert m.n.value == 2 and m.x.value == pytest.approx(2)


def test_multipliers_are_those_with_the_integers_fixed():
    m = rounding_is_wrong()
    m.n.setlb(3)
    results = pyo.SolverFactory("vcg").solve(m)
    assert (m.n.value, m.x.value, m.dual[m.room]) == pytest.approx((3, 0.5, -3))
    assert results.certified_global and results.bound == pytest.approx(0.16 + 2.25)
    assert pickle.loads(pickle.dumps(results)).optima[0].value == pytest.approx(2.41)


def test_the_relaxation_is_still_to_be_had():
    pyo.SolverFactory("fw").solve(m := rounding_is_wrong(), relax_integrality=True)
    assert (m.n.value, m.x.value) == pytest.approx((2.32, 1.86))


@pytest.mark.parametrize("name", ["fw", "dcfw", "bdca", "spfw", "afw", "bfw", "pgd"])
def test_the_other_names_point_to_vcg(name):
    with pytest.raises(pyomo_fw.ModelError, match=r"'n' is not continuous.*'vcg'.*relax_integrality"):
        pyo.SolverFactory(name).solve(m := rounding_is_wrong())
    assert m.n.value is None


def test_minimize_takes_integrality():
    def fun(v):
        return (v[0] - 2.6) ** 2 + (v[1] - 0.4) ** 2 + np.sin(3 * v[0])

    result = pyomo_fw.minimize(fun, [0.0, 0.0], bounds=[(-99, 99)] * 2, integrality=[1, 0])
    assert result.success and result.x[0] == min(range(-99, 99), key=lambda n: fun([n, 0.4]))
    assert result.x[1] == pytest.approx(0.4, abs=1e-6)
    with pytest.raises(pyomo_fw.ModelError, match="integrality must be"):
        pyomo_fw.minimize(fun, [0.0, 0.0], integrality=[1, 0, 1])
    with pytest.raises(pyomo_fw.ModelError, match="'vcg'"):
        pyomo_fw.minimize(fun, [0.0, 0.0], integrality=1, method="fw")


@pytest.mark.parametrize("name", ["vcg", "executable"])
@pytest.mark.parametrize(("kind", "expected"), [(1, [0, 0, -3, 0]), (2, [0, 2, -3, 0])])
def test_special_ordered_sets(name, kind, expected):
    m, wanted = pyo.ConcreteModel(), [2.5, 2, -3, 1]
    m.x = pyo.Var(range(4), bounds=(-5, 5))
    m.cost = pyo.Objective(expr=sum((m.x[k] - wanted[k]) ** 2 for k in m.x))
    m.few = pyo.SOSConstraint(var=m.x, sos=kind)
    assert pyo.check_optimal_termination(SOLVERS[name]().solve(m))
    assert [each.value for each in m.x.values()] == pytest.approx(expected)


def test_a_member_of_a_set_needs_bounds():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3))
    m.cost, m.few = pyo.Objective(expr=sum((each - 1) ** 2 for each in m.x.values())), pyo.SOSConstraint(var=m.x, sos=1)
    with pytest.raises(pyomo_fw.ModelError, match=r"'x\[0\]' is in the SOS constraint 'few'.*bounds"):
        pyo.SolverFactory("vcg").solve(m)


@pytest.mark.parametrize("representation", ["SOS2", "CC", "INC"])
def test_piecewise(representation):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 4)), pyo.Var()
    points = {"pw_pts": [0, 1, 2, 3, 4], "f_rule": [1, -1, 3, -2, 2]}
    m.curve = pyo.Piecewise(m.y, m.x, pw_constr_type="EQ", pw_repn=representation, **points)
    m.cost = pyo.Objective(expr=m.y + 3 * (m.x - 1.9) ** 2)
    results = pyo.SolverFactory("vcg").solve(m)
    assert pyo.check_optimal_termination(results) and len(results.history[0].x) == len(results.optima[0].x)
    assert m.x.value == pytest.approx(1.9 - 4 / 6) and m.y.value == pytest.approx(4 * m.x.value - 5)


@pytest.mark.parametrize("transformation", ["gdp.bigm", "gdp.hull"])
def test_a_choice_of_discs(transformation):
    m, centres = pyo.ConcreteModel(), [(0, 0), (4, 1), (2, 4)]
    m.x, m.y = pyo.Var(bounds=(-5, 6)), pyo.Var(bounds=(-5, 6))
    m.either = Disjunction(expr=[[(m.x - a) ** 2 + (m.y - b) ** 2 <= 1] for a, b in centres])
    m.cost = pyo.Objective(expr=(m.x - 5) ** 2 + (m.y - 5) ** 2)
    pyo.TransformationFactory(transformation).apply_to(m)
    assert pyo.check_optimal_termination(pyo.SolverFactory("vcg").solve(m))
    assert pyo.value(m.cost) == pytest.approx((10**0.5 - 1) ** 2, rel=1e-5)


def assignment(size):
    flow, distance = np.random.default_rng(size).integers(0, 9, (2, size, size)).tolist()
    m, places = pyo.ConcreteModel(), range(size)
    m.x = pyo.Var(places, places, domain=pyo.Binary)
    m.rows = pyo.Constraint(places, rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.columns = pyo.Constraint(places, rule=lambda m, k: sum(m.x[:, k]) == 1)
    pairs = list(itertools.product(places, places))
    m.cost = pyo.Objective(
        expr=sum(flow[i][j] * distance[k][q] * m.x[i, k] * m.x[j, q] for i, j in pairs for k, q in pairs)
    )
    return m, np.array(flow), np.array(distance)


@pytest.mark.parametrize("may_enumerate", [True, False])
def test_an_assignment_against_all_permutations(may_enumerate, monkeypatch):
    if not may_enumerate:
        monkeypatch.setattr(enumeration, "MOST_POINTS", 0)
    m, flow, distance = assignment(7)
    results = pyo.SolverFactory("vcg").solve(m)
    assert pyo.value(m.cost) == min((flow * distance[np.ix_(p, p)]).sum() for p in itertools.permutations(range(7)))
    assert pyo.check_optimal_termination(results) and results.certified_global == may_enumerate
    if may_enumerate:
        assert results.bound == pytest.approx(pyo.value(m.cost))
    else:
        assert "not certified" in results.message and results.bound < pyo.value(m.cost)


def test_a_given_start_is_the_first_incumbent_and_a_limit_keeps_it():
    m = assignment(6)[0]
    for i, k in m.x:
        m.x[i, k].value = int(i == k)
    first = pyo.value(m.cost)
    results = pyo.SolverFactory("vcg").solve(m, callback=lambda run: True)
    assert [(run.source, run.value) for run in results.history] == [("model", first)] and pyo.value(m.cost) == first


def waves():
    m = pyo.ConcreteModel()
    m.n, m.x = pyo.Var(range(5), domain=pyo.Integers, bounds=(0, 9)), pyo.Var(range(5), bounds=(0, 2))
    m.cost = pyo.Objective(expr=sum(pyo.sin(m.n[k] + k * m.x[k]) + m.x[k] / 9 for k in m.n))
    m.total = pyo.Constraint(expr=sum(m.n[k] * m.x[k] for k in m.n) >= 12)
    return m


def test_the_answer_does_not_depend_on_the_workers():
    histories = [pyo.SolverFactory("vcg").solve(waves(), workers=count).history for count in (1, 3)]
    assert len(histories[0]) > 5 and [run.value for run in histories[0]] == [run.value for run in histories[1]]


def one_integer(objective, constraint=None, **bounds):
    m = pyo.ConcreteModel()
    m.n, m.x = pyo.Var(domain=pyo.Integers, **bounds), pyo.Var(domain=pyo.NonNegativeReals)
    m.cost = pyo.Objective(expr=objective(m.n, m.x))
    if constraint:
        m.rule = pyo.Constraint(expr=constraint(m.n, m.x))
    return m


@pytest.mark.parametrize(
    ("model", "status", "words"),
    [
        (one_integer(lambda n, x: x, lambda n, x: 2 * n == 3), "infeasible", "no integral values"),
        (one_integer(lambda n, x: n * x, bounds=(0.2, 0.8)), "infeasible", "no integral values"),
        (one_integer(lambda n, x: x + n, lambda n, x: n * n == 2, bounds=(0, 3)), "infeasible", "every combination"),
        (one_integer(lambda n, x: x + n, lambda n, x: n * n + pyo.exp(x) == 0.5), "infeasible", "prove that no point"),
        (one_integer(lambda n, x: x - n, lambda n, x: 2 * n >= x), "unbounded", "without end"),
        (one_integer(lambda n, x: n * n - x, bounds=(0, 3)), "unbounded", "without end"),
        (one_integer(lambda n, x: x - n * n), "unbounded", "without end"),
        (one_integer(lambda n, x: x - pyo.log(pyo.log(3 + n * n))), "feasible", "may be unbounded"),
    ],
)
def test_no_optimum(model, status, words):
    results = pyo.SolverFactory("vcg").solve(model, load_solutions=False)
    assert str(results.solver.termination_condition) == status and words in results.message


def test_a_continuous_model_loads_nothing_of_this():
    script = "import sys, pyomo_fw; pyomo_fw.minimize(lambda x: x @ x, [1.0], method='vcg'); print(*sys.modules)"
    assert "pyomo_fw.discrete" not in subprocess.check_output([sys.executable, "-c", script], text=True)


def test_a_switched_pump_tracks_its_level_over_a_long_horizon():
    """Switching on whenever the level is below its target is a feasible control, which the answer must match."""
    periods, m = 300, pyo.ConcreteModel()
    m.level = pyo.Var(range(periods + 1), bounds=(0.1, 5))
    m.is_on = pyo.Var(range(periods), domain=pyo.Binary)
    m.level[0].fix(1)
    m.balance = pyo.Constraint(
        range(periods), rule=lambda m, t: m.level[t + 1] == m.level[t] + 0.2 * (2 * m.is_on[t] - pyo.sqrt(m.level[t]))
    )
    m.error = pyo.Objective(expr=sum((m.level[t] - 2) ** 2 for t in range(1, periods + 1)))
    pyo.assert_optimal_termination(pyo.SolverFactory("vcg").solve(m, effort=0.1))
    level, error = 1.0, 0.0
    for _ in range(periods):
        level += 0.2 * (2 * (level < 2) - level**0.5)
        error += (level - 2) ** 2
    assert m.error() <= error
