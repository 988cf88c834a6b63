"""Block steps on bilinear models, against linear programs solved by SciPy."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import pyomo_fw  # noqa: F401
from benchmarks.models import engineering
from pyomo_fw.algebra.lower import lower
from pyomo_fw.local.iterate import Evaluator
from pyomo_fw.local.newton.bilinear import BlockSteps, smaller_side
from pyomo_fw.local.solver import LocalSolver
from pyomo_fw.options import Options
from pyomo_fw.solution import Status
from pyomo_fw.support.threads import quiet_arithmetic
from pyomo_fw.translate.translator import Translator
from pyomo_fw.work import Clock, WorkCounter
from tests.algebra.formulas import INF, exp, model_of, variables
from tests.tree.answers import without_tree

a, b, c, d = variables(4)


def side_of(objective, *bodies):
    return smaller_side(lower(model_of(objective, [(0, 1)] * 4, [(-INF, body, 1) for body in bodies]))[0])


def test_the_side_is_the_smaller_one_and_holds_no_linear_variable():
    assert side_of(d, a * b + a * c + d).tolist() == [True, False, False, False]
    assert side_of(b * d, a * b, b * c).tolist() == [False, True, False, False]


@pytest.mark.parametrize(
    "functions",
    [(d, a * a), (d, a * b, b * c, c * a), (d, a * b * c), (d, exp(a) * b), (a * c, a * b, b * c), (exp(d), a * b)],
)
def test_other_models_have_no_side(functions):
    assert side_of(*functions) is None


@pytest.mark.parametrize("seed", range(4))
def test_no_linear_program_improves_the_end_point(seed):
    problem = lower(Translator().translate(engineering.pooling(5), Options()).model)[0]
    polytope, side, counter = problem.polytope, smaller_side(problem), WorkCounter(Clock())
    with quiet_arithmetic():
        start = np.random.default_rng(seed).uniform(polytope.lower, polytope.upper)
        steps = BlockSteps(LocalSolver(problem, Options()).enter(start, counter), side, 1e-8, counter)
        steps.descend()
    here, evaluator = steps.here, Evaluator(problem)
    assert here.violation() < 1e-7

    matrix = here.sparse_jacobian.toarray()
    offset = matrix @ here.x - here.activity
    rows, limits = np.vstack([matrix, -matrix]), np.append(evaluator.row_upper + offset, -evaluator.row_lower - offset)
    bounds = np.where(side, here.x, [polytope.lower, polytope.upper]).T
    best = linprog(here.objective.gradient, rows[limits < INF], limits[limits < INF], bounds=bounds)
    assert here.value == pytest.approx(best.fun, rel=1e-7)
    assert here.value < 0


@without_tree()
def test_a_search_on_a_large_model_takes_block_steps():
    first, model = engineering.pooling(12), engineering.pooling(12)
    pyo.SolverFactory("fw").solve(first)
    results = pyo.SolverFactory("vcg").solve(model)
    assert pyo.check_optimal_termination(results)
    assert "blocks" in {run.source for run in results.history}
    assert pyo.value(model.objective) >= pyo.value(first.objective) - 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_block_steps_end_with_multipliers_that_show_the_optimum(seed):
    model = Translator().translate(engineering.pooling(5), Options()).model
    problem, order = lower(model)
    local, counter = LocalSolver(problem, Options()), WorkCounter(Clock())
    with quiet_arithmetic():
        start = local.enter(np.random.default_rng(seed).uniform(model.lower, model.upper), counter)
        here, status, duals, _ = local.workspace.newton.blocks(start, smaller_side(problem), 1.0, counter)
    assert status is Status.OPTIMAL
    slopes = here.objective.gradient - duals @ here.sparse_jacobian
    assert np.clip(here.x - slopes, model.lower, model.upper) == pytest.approx(here.x, abs=1e-5)
    room = np.where(duals > 0, here.activity - model.row_lower[order], model.row_upper[order] - here.activity)
    assert np.abs(duals[duals != 0]) @ room[duals != 0] < 1e-5
