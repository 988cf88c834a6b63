"""What scripts written for IPOPT rely on."""

import copy
import io
import json
import math
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest

import pyomo_fw
from pyomo_fw import pipeline
from pyomo_fw.plugin import notices
from pyomo_fw.plugin.registration import SOLVER_NAMES
from pyomo_fw.solution import Point, Solution, Status

SUFFIXES = ("dual", "rc", "ipopt_zL_out", "ipopt_zU_out")


def projection(sign=1):
    """The optimum is (1.5, 0.5, 0, 1), with the value 9.5 times the sign."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=lambda m, i: [(None, None), (-5, None), (0, 3), (None, 1)][i])
    m.unused = pyo.Var(initialize=7)
    m.cap = pyo.Param(initialize=2, mutable=True)
    distance = sum((m.x[i] - aim) ** 2 for i, aim in enumerate([3, 2, -1, 3]))
    m.cost = pyo.Objective(expr=sign * distance, sense=pyo.minimize if sign > 0 else pyo.maximize)
    m.tight = pyo.Constraint(expr=m.x[0] + m.x[1] <= m.cap)
    m.slack = pyo.Constraint(expr=m.x[0] - m.x[1] >= -10)
    for name in SUFFIXES:
        m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return m


def wells():
    """Minima near -1 and 1, of which the first is lower. The start lies in the other."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-2, 2), initialize=0.9)
    m.tilt = pyo.Param(initialize=0.3, mutable=True)
    m.cost = pyo.Objective(rule=lambda m: (m.x**2 - 1) ** 2 + m.tilt * m.x)
    return m


def values(m):
    return [each.value for each in m.x.values()]


@pytest.fixture
def calls(monkeypatch):
    """The options and the known optima that reach the core."""
    seen, solve = [], pipeline.solve_model

    def spy(model, method, options, listener, precedent):
        seen.append((options, precedent.optima))
        return solve(model, method, options, listener, precedent)

    monkeypatch.setattr(pipeline, "solve_model", spy)
    return seen


@pytest.mark.parametrize("name", SOLVER_NAMES)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_point_and_the_multipliers(name, sign):
    m = projection(sign)
    results = pyo.SolverFactory(name).solve(m)
    pyo.assert_optimal_termination(results)
    assert (results.solver.status, results.solver.termination_condition) == ("ok", "optimal")
    assert values(m) == pytest.approx([1.5, 0.5, 0, 1], abs=1e-6)
    assert (m.unused.value, m.unused.stale, m.x[0].stale) == (7, True, False)
    assert [m.dual[m.tight], m.dual[m.slack]] == pytest.approx([-3 * sign, 0], abs=1e-5)
    assert [m.rc[x] for x in m.x.values()] == pytest.approx([0, 0, 2 * sign, -4 * sign], abs=1e-5)
    for suffix, expected in ((m.ipopt_zL_out, {1: 0, 2: 2 * sign}), (m.ipopt_zU_out, {2: 0, 3: -4 * sign})):
        assert {x.index(): each for x, each in suffix.items()} == pytest.approx(expected, abs=1e-5)
    assert (results.problem.upper_bound if sign > 0 else results.problem.lower_bound) == pytest.approx(9.5 * sign)


def test_the_calls_of_an_ipopt_script(tmp_path, capsys):
    m = projection()
    with pyo.SolverFactory("fw", solver_io="nl", executable="/opt/ipopt") as solver:
        assert solver.available()
        assert solver.has_capability("quadratic_objective")
        assert not solver.has_capability("integer")
        assert len(solver.version()) == 4
        log = tmp_path / "run.log"
        results = solver.solve(m, logfile=log, keepfiles=True, symbolic_solver_labels=True, solver_io="nl", timelimit=9)
    assert capsys.readouterr().out == ""
    assert "optimal" in log.read_text()
    assert results.solver.time > 0
    m.solutions.store_to(results)
    text = io.StringIO()
    results.write(ostream=text, format="json")
    assert json.loads(text.getvalue())["Solution"][1]["Variable"]["x[0]"]["Value"] == pytest.approx(1.5)
    m.solutions.load_from(solver.solve(m))  # results that are already loaded
    assert m.dual[m.tight] == pytest.approx(-3)


def test_loading_can_wait():
    m = projection()
    del m.rc
    results = pyo.SolverFactory("fw").solve(m, load_solutions=False, suffixes=["rc"], symbolic_solver_labels=True)
    assert values(m) == [None] * 4
    assert len(m.dual) == 0
    assert results.solution(0).variable["x[3]"]["rc"] == pytest.approx(-4)
    m.solutions.load_from(results)
    assert values(m) == pytest.approx([1.5, 0.5, 0, 1])
    assert m.dual[m.tight] == pytest.approx(-3)


def test_one_block_of_a_model():
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.elsewhere = pyo.Constraint(expr=m.x == 9)
    m.part = pyo.Block([1])
    m.part[1].cost = pyo.Objective(expr=(m.x - 2) ** 2)
    pyo.SolverFactory("fw").solve(m.part[1])
    assert m.x.value == pytest.approx(2)


@pytest.mark.parametrize("at_once", [True, False])
def test_a_kernel_model(at_once):
    b = pmo.block()
    b.x, b.y = pmo.variable(lb=0), pmo.variable(lb=0)
    b.cost = pmo.objective((b.x - 3) ** 2 + b.y)
    b.row = pmo.constraint(b.x + b.y <= 1)
    b.dual = pmo.suffix(direction=pmo.suffix.IMPORT)
    results = pmo.SolverFactory("vcg").solve(b, load_solutions=at_once)
    if not at_once:
        assert b.x.value is None
        b.load_solution(results.solution(0))
    assert [b.x.value, b.y.value, b.dual[b.row]] == pytest.approx([1, 0, -4])
    b.dual.clear()
    results.optima[0].load()
    assert b.dual[b.row] == pytest.approx(-4)


def test_options_come_in_layers_and_never_leak(calls):
    solver = pyo.SolverFactory("fw", options={"seed": 1, "max_iter": 50})
    solver.options["max_wall_time"] = 100
    solver.set_options("tol=1d-7")
    solver.solve(wells(), options={"seed": 2, "effort": 2}, options_string="effort=3 max_iter=60", timelimit=5)
    solver.solve(wells(), solver_options={"seed": "4", "effort": 2}, effort=5)
    solver.solve(wells())
    seen = [(each.seed, each.effort, each.max_iter, each.timelimit, each.tol) for each, _ in calls]
    assert seen == [(2, 3, 60, 5, 1e-7), (4, 5, 50, 100, 1e-7), (1, 1, 50, 100, 1e-7)]


def test_an_error_leaves_the_model_and_the_solver_as_they_were():
    m, solver = wells(), pyo.SolverFactory("vcg")
    with pytest.raises(pyomo_fw.OptionError, match="Did you mean 'seed'"):
        solver.solve(m, sede=1)
    with pytest.raises(ZeroDivisionError):
        solver.solve(m, callback=lambda run: 1 / 0)
    assert m.x.value == 0.9
    assert pyo.check_optimal_termination(solver.solve(m))


def test_what_has_no_effect_gets_one_notice(capsys, caplog):
    notices._warned.clear()
    m, solver = wells(), pyo.SolverFactory("fw", options={"linear_solver": "ma27", "mu_init": 0.1})
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor[m.cost] = 100
    m.priority = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.priority[m.x] = 1
    solver.solve(m, tee=True)
    log = capsys.readouterr().out
    assert (log.count("notice"), log.count("linear_solver"), log.count("priority")) == (1, 1, 1)
    assert "scaling_factor" not in log
    assert not caplog.records
    solver.solve(m)
    solver.solve(m)
    (record,) = caplog.records
    assert "linear_solver, mu_init" in record.getMessage()
    pyo.SolverFactory("fw").solve(m, mu_init=1)
    solver.solve(m, bound_push=1e-8)
    assert [each.getMessage().split("here: ")[1] for each in caplog.records[1:]] == ["bound_push"]


def test_infeasible_and_unbounded_are_statuses():
    m = projection()
    m.conflict = pyo.Constraint(expr=m.x[0] + m.x[1] >= 3)
    results = pyo.SolverFactory("vcg").solve(m)
    assert (results.solver.status, results.solver.termination_condition) == ("warning", "infeasible")
    assert "tight" in results.solver.message
    assert "conflict" in results.solver.message
    assert results.optima == ()

    m = wells()
    m.x.setlb(None)
    m.cost.expr = m.x
    results = pyo.SolverFactory("vcg").solve(m)
    assert (results.solver.status, results.solver.termination_condition) == ("warning", "unbounded")
    assert m.x.value == 0.9


def test_models_with_nothing_to_optimise():
    m = projection()
    m.cost.deactivate()
    m.tight.set_value(m.x[0] + m.x[1] == 2)
    assert pyo.check_optimal_termination(pyo.SolverFactory("vcg").solve(m))
    assert m.x[0].value + m.x[1].value == pytest.approx(2)
    m.x.fix(1)
    assert pyo.check_optimal_termination(pyo.SolverFactory("vcg").solve(m))
    m.x.fix(0)
    assert pyo.SolverFactory("vcg").solve(m).solver.termination_condition == "infeasible"


@pytest.mark.parametrize(
    ("status", "condition"),
    [
        (Status.ITERATION_LIMIT, "maxIterations"),
        (Status.INTERRUPTED, "maxIterations"),
        (Status.TIME_LIMIT, "maxTimeLimit"),
        (Status.STALLED, "feasible"),
        (Status.ESTIMATED, "feasible"),
        (Status.LOCALLY_INFEASIBLE, "infeasible"),
    ],
)
def test_any_other_ending_loads_the_point_and_claims_nothing(monkeypatch, status, condition):
    point = Point(np.full(4, 0.25), 1.0, status, feasible=status is not Status.LOCALLY_INFEASIBLE)
    monkeypatch.setattr(pipeline, "solve_model", lambda *_: Solution(status, "It ended.", (point,)))
    m = projection()
    results = pyo.SolverFactory("fw").solve(m)
    assert results.solver.termination_condition == condition
    assert not pyo.check_optimal_termination(results)
    assert values(m) == [0.25] * 4
    assert m.dual[m.tight] == 0
    assert results.problem.upper_bound == (1 if point.feasible else math.inf)


def test_any_optimum_can_be_loaded():
    m = wells()
    results = pyo.SolverFactory("vcg").solve(m)
    low, _, high = sorted(np.roots([4, 0, -4, 0.3]).real)
    best, second = results.optima
    assert [m.x.value, best.x[m.x], second.x[m.x]] == pytest.approx([low, low, high])
    second.load()
    assert pyo.value(m.cost) == pytest.approx(second.value)
    assert results.history[0].start[m.x] == 0.9
    assert results.history[-1].best_value == pytest.approx(best.value)
    assert results.gap < 1e-6
    assert results.bound <= best.value


def test_results_and_solvers_can_be_copied_without_the_model():
    m, solver = wells(), pyo.SolverFactory("vcg", options={"seed": 3})  # the model's rule cannot be pickled
    results = solver.solve(m)
    for copied in (pickle.loads(pickle.dumps(results)), copy.deepcopy(results)):
        assert pyo.check_optimal_termination(copied)
        assert np.asarray(copied.optima[0].x).tolist() == [m.x.value]
        with pytest.raises(pyomo_fw.FrankWolfeError, match="no link to the model"):
            copied.optima[0].load()
    assert pickle.loads(pickle.dumps(solver)).options["seed"] == 3


def test_only_a_change_of_data_starts_from_the_known_optima(calls):
    m, solver = wells(), pyo.SolverFactory("vcg")
    solver.solve(m)
    solver.solve(m)
    m.tilt = -0.3
    solver.solve(m)
    assert m.x.value == pytest.approx(max(np.roots([4, 0, -4, -0.3]).real))
    m.row = pyo.Constraint(expr=m.x <= 0)
    solver.solve(m)
    assert m.x.value < 0
    assert [len(known) for _, known in calls] == [0, 0, 2, 0]


def test_threads_may_share_a_solver():
    solver = pyo.SolverFactory("vcg")

    def solve(cap):
        m = projection()
        m.cap = cap
        solver.solve(m)
        return m.x[0].value

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(solve, range(-4, 5))) == pytest.approx([(cap + 1) / 2 for cap in range(-4, 5)])


MODEL_FILE = """
import pyomo.environ as pyo
model = pyo.AbstractModel()
model.aim = pyo.Param()
model.x = pyo.Var(bounds=(0, 10))
model.cost = pyo.Objective(rule=lambda m: (m.x - m.aim) ** 2)
model.row = pyo.Constraint(rule=lambda m: m.x <= 2)
"""


def test_the_pyomo_command(tmp_path):
    (tmp_path / "model.py").write_text(MODEL_FILE)
    (tmp_path / "data.dat").write_text("param aim := 3;")
    command = [sys.executable, "-m", "pyomo.scripting.pyomo_main", "solve", "--solver=vcg", "model.py", "data.dat"]
    flags = ["--solver-options=seed=2 output_file=own.log", "--solver-suffix=dual", "--save-results=results.json"]
    subprocess.run([*command, *flags], cwd=tmp_path, check=True, capture_output=True)
    written = json.loads((tmp_path / "results.json").read_text())
    assert written["Solver"][0]["Name"] == "vcg"
    assert written["Solution"][1]["Variable"]["x"]["Value"] == pytest.approx(2)
    assert written["Solution"][1]["Constraint"]["row"]["Dual"] == pytest.approx(-2)
    assert "optimal" in (tmp_path / "own.log").read_text()
