"""Pyomo's newer interface."""

import io

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoOptimalSolutionError, NoSolutionError

from pyomo_fw import pipeline
from pyomo_fw.plugin import legacy_results, solver
from pyomo_fw.plugin.registration import SOLVER_NAMES
from pyomo_fw.solution import Status


def corners():
    """The maxima are (3, 0), with the value 9, and (0, 1.5), with 2.25."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, None), initialize=2.8), pyo.Var(bounds=(0, None), initialize=0.1)
    m.gain = pyo.Objective(expr=m.x**2 + m.y**2, sense=pyo.maximize)
    m.row = pyo.Constraint(expr=m.x + 2 * m.y == 3)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


@pytest.mark.parametrize("name", SOLVER_NAMES)
def test_a_solve(name):
    m, log = corners(), io.StringIO()
    opt = SolverFactory(name)
    results = opt.solve(m, tee=log)
    assert opt.available()
    assert results.solver_name == name
    assert results.termination_condition is TerminationCondition.convergenceCriteriaSatisfied
    assert results.solution_status is SolutionStatus.optimal
    assert [results.incumbent_objective, m.x.value, m.dual[m.row]] == pytest.approx([9, 3, 6])
    assert results.objective_bound >= 9
    assert results.solver_log == log.getvalue() != ""
    results.display(ostream=log)


def test_the_loader_holds_every_optimum():
    m = corners()
    results = SolverFactory("vcg").solve(m, load_solutions=False)
    loader = results.solution_loader
    assert m.x.value == 2.8
    assert results.objective_bound == pytest.approx(9, rel=1e-5) and results.objective_bound >= 9
    assert [optimum.value for optimum in results.optima] == pytest.approx([9, 2.25])
    assert loader.get_solution_ids() == [0, 1]
    assert loader.get_reduced_costs([m.y])[m.y] == pytest.approx(-12)
    assert loader.solution(1).get_duals() == pytest.approx({m.row: 1.5})
    loader.solution(1).load_vars([m.y])
    assert [m.x.value, m.y.value] == pytest.approx([2.8, 1.5])
    assert loader.get_vars()[m.x] == pytest.approx(3)
    with pytest.raises(ValueError, match="no solution 2"):
        loader.solution(2).load_vars()


def test_options_never_leak(monkeypatch):
    seen, solve = [], pipeline.solve_model
    monkeypatch.setattr(pipeline, "solve_model", lambda *given: seen.append(given[2]) or solve(*given))
    opt = SolverFactory("fw", time_limit=50, solver_options={"seed": 1})
    opt.config.solver_options["max_iter"] = 70
    opt.options["effort"] = 2
    opt.solve(corners(), time_limit=5, threads=1, solver_options={"seed": 2}, max_iter=80)
    opt.solve(corners(), options={"max_wall_time": 6}, options_string="effort=3")
    opt.solve(corners())
    found = [(each.timelimit, each.workers, each.seed, each.max_iter, each.effort) for each in seen]
    assert found == [(5, 1, 2, 80, 2), (6, None, 1, 70, 3), (50, None, 1, 70, 2)]


def test_a_result_that_is_not_optimal_raises_unless_told_not_to():
    m = corners()
    m.row.set_value(m.x - m.y <= 3)
    with pytest.raises(NoOptimalSolutionError) as raised:
        SolverFactory("vcg").solve(m)
    assert raised.value.results.termination_condition is TerminationCondition.unbounded
    results = SolverFactory("vcg").solve(m, raise_exception_on_nonoptimal_result=False)
    assert (results.solution_status, results.incumbent_objective, m.x.value) == (SolutionStatus.noSolution, None, 2.8)
    with pytest.raises(NoSolutionError):
        results.solution_loader.load_vars()


def test_both_interfaces_have_a_word_for_every_status():
    assert set(solver._CONDITIONS) == set(legacy_results._CONDITIONS) == set(Status)
