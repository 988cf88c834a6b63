import math

import pyomo.environ as pyo
import pytest

from benchmarks import judge, solvers, trials
from benchmarks.problems import Problem
from tests.ampl.samples import bounded


def claiming(*point):
    def solve(model):
        for x, value in zip(model.x.values(), point, strict=True):
            x.set_value(value, skip_validation=True)
        return solvers.Report("optimal", True, 1.0)

    return solve


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_a_claim_counts_for_nothing(sense):
    problem = Problem("suite", "bounded", lambda: bounded(sense))
    points = [(1, 2, 0.5), (1, 2, 0.6), (1, 2, 0.4), (0.9, 2, 0.5), (1, 2, None), (1, 2, math.nan), (1,)]
    found = trials.with_best([trials.attempt(problem, "solver", claiming(*point))[0] for point in points])
    assert [trial.verdict for trial in found] == ["best", "feasible", *["infeasible"] * 5]
    assert found[0].best == 5.25 * int(sense)
    assert found[-1].status.startswith("ValueError")


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_stationarity_needs_the_right_multipliers_on_active_bounds(sense):
    m, sign = judge.with_multipliers(bounded(sense)), int(sense)
    claiming(1, 2, 0.5)(m)
    m.ipopt_zL_out[m.x[1]], m.ipopt_zU_out[m.x[2]] = 2 * sign, -4 * sign
    assert judge.stationarity(m) == pytest.approx(1 / 4)
    m.dual[m.row] = sign
    assert judge.stationarity(m) == 0
    m.x[1].value, m.ipopt_zL_out[m.x[1]] = 2, 4 * sign
    assert judge.stationarity(m) == pytest.approx(1)
