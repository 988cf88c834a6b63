"""The interior-point method alone, with no presolve and no takeover, against known optima and the KKT conditions."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq, linprog, lsq_linear

from pyomo_fw.algebra.lower import lower
from pyomo_fw.local.interior.centre import tilted_centre
from pyomo_fw.local.iterate import Evaluator
from pyomo_fw.local.newton.methods import NewtonMethods
from pyomo_fw.options import Options
from pyomo_fw.solution import Status
from pyomo_fw.support.threads import quiet_arithmetic
from pyomo_fw.work import Clock, WorkCounter
from tests.algebra.formulas import INF, exp, is_feasible, log, model_of, sqrt, variables
from tests.local.test_descent import FREE, POSITIVE, UNIT, optimum
from tests.local.test_large_models import total

x, y, z, w = variables(4)
HS71 = model_of(
    x * w * (x + y + z) + z,
    [(1, 5)] * 4,
    [(25, x * y * z * w, INF), (40, x * x + y * y + z * z + w * w, 40)],
    start=[1, 5, 5, 1],
)


def run(model, most_steps=200, **changes):
    """The ending, the iterations, and every point that was evaluated."""
    evaluator, iterations, points = Evaluator(replace(lower(model)[0], **changes)), [], []
    at = evaluator.at
    evaluator.at = lambda point, *rest: points.append(point.copy()) or at(point, *rest)
    counter = WorkCounter(Clock(), most_steps, on_iteration=iterations.append)
    with quiet_arithmetic():
        ending = NewtonMethods(evaluator, Options()).interior(np.nan_to_num(model.start), counter)
    return ending, iterations, np.array(points)


def solved(model):
    ending = run(model)[0]
    assert ending.status is Status.OPTIMAL
    assert is_feasible(model, ending.here.x)
    return ending


def forms(matrix):
    v = variables(matrix.shape[1])
    return [total(entry * each for entry, each in zip(row, v, strict=True)) for row in matrix]


@pytest.mark.parametrize("seed", range(4))
def test_bounded_least_squares_against_scipy(seed):
    random = np.random.default_rng(seed)
    matrix, targets = random.normal(size=(20, 12)), 3 * random.normal(size=20)
    objective = total((form - target) ** 2 for form, target in zip(forms(matrix), targets, strict=True))
    expected = lsq_linear(matrix, targets, (0, 1), method="bvls").x
    assert solved(model_of(objective, [UNIT] * 12)).here.x == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_a_convex_quadratic_program_built_from_its_kkt_conditions(seed):
    random = np.random.default_rng(seed)
    root, matrix, best = random.normal(size=(10, 10)), random.normal(size=(5, 10)), random.uniform(0.2, 0.8, 10)
    best[:3], held = (0, 1, 0.5), np.append([1.0, -2.0, 3.0], np.zeros(7))
    duals, activity = np.array([1.5, -0.5, 2, -1, 0]), matrix @ best
    lows, highs = activity - [0, 0, 0, INF, 1], activity + np.array([0, 0, 1, 0, 1])
    linear = duals @ matrix + held - 2 * root.T @ root @ best
    objective = total(form**2 for form in forms(root)) + forms(linear[None, :])[0]
    rows = list(zip(lows, forms(matrix), highs, strict=True))
    ending = solved(model_of(objective, [UNIT, UNIT, (0.5, 0.5), *[UNIT] * 7], rows))
    assert ending.here.x == pytest.approx(best, abs=1e-7)
    assert ending.here.x[:3].tolist() == [0, 1, 0.5]  # exactly on the bounds
    assert ending.duals == pytest.approx(duals, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_linear_program_against_highs(seed):
    random = np.random.default_rng(seed)
    matrix, cost = random.uniform(0, 1, (8, 12)), -random.uniform(0, 1, 12)
    expected = linprog(cost, matrix, np.ones(8))
    ending = solved(model_of(forms(cost[None, :])[0], [POSITIVE] * 12, [(-INF, form, 1) for form in forms(matrix)]))
    assert ending.here.x == pytest.approx(expected.x, abs=1e-7)
    assert ending.duals == pytest.approx(expected.ineqlin.marginals, abs=1e-7)


def test_hs71():
    ending, iterations, _ = run(HS71)
    assert ending.status is Status.OPTIMAL
    assert ending.here.x == pytest.approx([1, 4.7429996, 3.8211500, 1.3794083], abs=1e-6)
    assert ending.duals == pytest.approx([0.5522937, -0.1614686], abs=1e-6)
    assert len(iterations) <= 15


def waechter_biegler(a, b):
    """Steps that satisfy the linearised equations and stay inside the bounds never reach its feasible set."""
    return model_of(x, [FREE, POSITIVE, POSITIVE], [(0, x * x - y + a, 0), (b, x - z, b)], start=[-3, 1, 1])


@pytest.mark.parametrize("a", [1, 0])
def test_restoration_solves_the_example_of_waechter_and_biegler(a):
    ending, iterations, _ = run(waechter_biegler(a, 1))
    assert "restoration" in {each.kind for each in iterations}
    assert ending.status is Status.OPTIMAL
    assert ending.here.x == pytest.approx([1, 1 + a, 0], abs=1e-7)


def test_a_whole_run_solves_it_where_the_violation_has_a_local_minimum():
    """Restoration can end at (-1, 0, 0), from which every move adds to the sum of the violations."""
    assert optimum(waechter_biegler(-1, 0.5)).x == pytest.approx([1, 0, 0.5], abs=1e-7)


CIRCLE = (2, x * x + y * y, 2)
# The objective, the bounds, the constraints, the start and the value at every local minimum.
KNOWN = {
    "a repeated equality": (x + y, [FREE] * 2, [CIRCLE, (6, 3 * x * x + 3 * y * y, 6)], [-2, 0.5], -2),
    "more equalities than variables": (
        x + y,
        [FREE] * 2,
        [(0, x - y, 0), (0, 2 * y - 2 * x, 0), CIRCLE, (1, x * y, 1)],
        [-2, -0.5],
        -2,
    ),
    "complementarity as an equality": ((x - 1) ** 2 + (y - 1) ** 2, [POSITIVE] * 2, [(0, x * y, 0)], [1, 0.5], 1),
    "complementarity as an inequality": ((x - 1) ** 2 + (y - 1) ** 2, [POSITIVE] * 2, [(-INF, x * y, 0)], [1, 0.5], 1),
    "maratos": (2 * (x * x + y * y - 1) - x, [FREE] * 2, [(1, x * x + y * y, 1)], [0.8, 0.6], -1),
    "rosenbrock": (1 + 100 * (y - x * x) ** 2 + (1 - x) ** 2, [FREE] * 2, [], [-1.2, 1], 1),
    "a start on a saddle": (x * y, [(-1, 1)] * 2, [], [0, 0], -1),
    "a steep objective": (1e9 * (x + y), [FREE] * 2, [CIRCLE], [-2, 0.5], -2e9),
    "a flat objective": (1e-9 * (x + y), [FREE] * 2, [CIRCLE], [-2, 0.5], -2e-9),
    "a steep constraint": (x + y, [FREE] * 2, [(-INF, 1e7 * (x * x + y * y), 2e7)], [-2, 0.5], -2),
    "entropy": (x * log(x) + y * log(y), [POSITIVE] * 2, [(1, x + y, 1)], [0, 7], -math.log(2)),
    "roots": (-sqrt(x) - sqrt(y), [UNIT] * 2, [(-INF, exp(x + y), math.e)], [-3, 5], -math.sqrt(2)),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_minima_are_reached_without_leaving_the_bounds(name):
    objective, bounds, rows, start, value = KNOWN[name]
    model = model_of(objective, bounds, rows, start=start)
    ending, _, points = run(model)
    assert ending.status is Status.OPTIMAL
    assert ending.here.value == pytest.approx(value, rel=1e-7, abs=0)
    assert (model.lower <= points).all() and (points <= model.upper).all()


def test_an_infeasible_model_ends_at_its_least_violation():
    model = model_of(x, [FREE] * 2, [(-INF, x * x + y * y, 1), (-INF, (x - 4) ** 2 + y * y, 1)], start=[0, 3])
    ending = run(model)[0]
    assert ending.status is Status.LOCALLY_INFEASIBLE
    assert ending.here.x == pytest.approx([2, 0], abs=1e-3)


def test_a_run_that_has_met_a_feasible_point_never_returns_an_infeasible_one():
    model, cut_outside = model_of(x + y, [FREE] * 2, [CIRCLE], start=[math.sqrt(2), 0]), 0
    for most_steps in range(1, 12):
        ending, iterations, _ = run(model, most_steps)
        assert is_feasible(model, ending.here.x)
        cut_outside += ending.status is Status.ITERATION_LIMIT and iterations[-1].infeasibility > 1e-3
    assert cut_outside >= 3


def test_without_an_objective_the_first_point_on_the_equalities_ends_the_run():
    model = model_of(0, [(-9, 9)] * 2, [CIRCLE], start=[5, 3])
    ending, iterations, _ = run(model, has_objective=False)
    assert ending.status is Status.OPTIMAL
    assert not ending.duals.any()
    assert is_feasible(model, ending.here.x)
    assert all(each.infeasibility > 1e-8 for each in iterations[:-1])


def test_without_an_objective_a_feasible_start_takes_no_step():
    model = model_of(0, [(-9, 9)] * 2, [(-INF, x * x + y * y, 4), (1, x * y, INF)], start=[1.2, 1.2])
    ending, iterations, _ = run(model, has_objective=False)
    assert (ending.status, ending.here.x.tolist(), iterations) == (Status.OPTIMAL, [1.2, 1.2], [])


def test_without_an_objective_the_first_feasible_point_ends_the_run():
    model = model_of(0, [(-9, 9)] * 2, [(-INF, x * x + y * y, 4), (1, x * y, INF)], start=[5, 3])
    _, iterations, points = run(model, has_objective=False)
    assert len(points) == len(iterations) + 1  # no trial was rejected, so these are the iterates
    assert sum(bool(is_feasible(model, each)) for each in points) == 1


def test_a_feasible_iterate_is_not_lost_while_its_slacks_lag():
    model = model_of(-y, [(-9, 9)] * 2, [(-INF, x * x + y * y, 4), (1, x * y, INF)], start=[-1, 0])
    ending, _, points = run(model, most_steps=4)
    assert any(is_feasible(model, each, 0) for each in points)
    assert is_feasible(model, ending.here.x)


def test_the_path_stays_where_roots_and_logarithms_are_defined():
    """The variables have no bounds. By symmetry, the optimum has 1/40 in each."""
    v = variables(40)
    bounds, rows = [FREE] * 40, [(1, total(v), 1)]
    model = model_of(total(each * log(each) - sqrt(each) for each in v), bounds, rows, start=np.geomspace(1e-3, 50, 40))
    ending, _, points = run(model)
    assert ending.status is Status.OPTIMAL
    assert ending.here.x == pytest.approx(np.full(40, 1 / 40))
    assert (points > 0).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_analytic_centre_of_a_simplex(seed):
    """With a tilt t, it has x_j = 1 / (t_j + multiplier), in a box that is too wide to matter."""
    tilt, wide = np.random.default_rng(seed).uniform(0, 20, 12), 1e4
    polytope = lower(model_of(0, [(0, wide)] * 12, [(1, total(variables(12)), 1)]))[0].polytope
    multiplier = brentq(lambda each: (1 / (tilt + each)).sum() - 1, 1e-9 - tilt.min(), 99)
    with quiet_arithmetic():
        centre = tilted_centre(polytope, wide * tilt, WorkCounter(Clock()))
    assert centre == pytest.approx(1 / (tilt + multiplier), rel=0.15)
