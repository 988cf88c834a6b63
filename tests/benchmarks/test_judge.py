import math

import pyomo.environ as pyo
import pytest

from benchmarks.harness import optimality, summary, trials
from benchmarks.harness.problems import Problem
from benchmarks.harness.report import Report
from benchmarks.harness.solvers import named
from tests.ampl.samples import bounded


def claiming(*point):
    def solve(model):
        for x, value in zip(model.x.values(), point, strict=True):
            x.set_value(value, skip_validation=True)
        return Report("optimal", True, 1.0)

    return solve


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_a_claim_counts_for_nothing(sense):
    problem = Problem("suite", "bounded", lambda: bounded(sense))
    points = [(1, 2, 0.5), (1, 2, 0.6), (1, 2, 0.4), (0.9, 2, 0.5), (1, 2, None), (1, 2, math.nan), (1,)]
    found = trials.with_best([trials.attempt(problem, "solver", claiming(*point))[0] for point in points])
    assert [trial.verdict for trial in found] == ["best", "feasible", *["infeasible"] * 4, "crashed"]
    assert found[0].best == 5.25 * int(sense)
    assert found[-1].status.startswith("crashed, ValueError")


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_stationarity_needs_the_right_multipliers_on_active_bounds(sense):
    m, sign = optimality.with_multipliers(bounded(sense)), int(sense)
    claiming(1, 2, 0.5)(m)
    m.ipopt_zL_out[m.x[1]], m.ipopt_zU_out[m.x[2]] = 2 * sign, -4 * sign
    assert optimality.stationarity(m) == pytest.approx(1 / 4)
    m.dual[m.row] = sign
    assert optimality.stationarity(m) == 0
    m.x[1].value, m.ipopt_zL_out[m.x[1]] = 2, 4 * sign
    assert optimality.stationarity(m) == pytest.approx(1)


def two_roots(domain=pyo.Reals):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0], domain=domain)
    m.square = pyo.Constraint(expr=m.x[0] ** 2 == 2.25)
    m.objective = pyo.Objective(expr=0)
    return m


def test_only_the_right_root_is_best():
    problem = Problem("suite", "roots", two_roots, best=0, root=[1.5])
    assert [trials.attempt(problem, "solver", claiming(x))[0].verdict for x in (1.5, -1.5)] == ["best", "feasible"]


def test_an_integer_must_be_whole():
    problem = Problem("suite", "roots", lambda: two_roots(pyo.Integers), best=0)
    (line,) = summary.lines([trials.attempt(problem, "solver", claiming(1.5))[0]])
    assert (line["feasible"], line["optimal"], line["false claims"]) == (0, 0, 1)


def test_a_refusal_is_a_result():
    def undefined():
        m = two_roots()
        m.objective = pyo.log(m.x[0])
        m.x[0].fix(-1.5)
        return m

    (line,) = summary.lines([trials.attempt(Problem("suite", "undefined", undefined), "fw", named("fw", 5))[0]])
    assert (line["refused"], line["crashed"]) == (1, 0)


def test_times_are_compared_with_the_peer_problem_by_problem():
    times = [("a", "fw", 1.0), ("a", "pounce", 2.0), ("b", "fw", 80.0), ("b", "pounce", 10.0)]
    found = [
        trials.Trial("suite", *names, "optimal", True, seconds, (), None, False, 0, 0, 1, 0)
        for *names, seconds in times
    ]
    assert [line["mean ratio to pounce"] for line in summary.lines(found)] == pytest.approx([2, 1])
