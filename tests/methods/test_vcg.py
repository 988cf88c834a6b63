"""The search, against known global optima, enumeration, and the printed algorithm."""

import itertools
import time

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import pyomo_fw  # noqa: F401 (registers the solvers)
from pyomo_fw.events import RunFinished
from pyomo_fw.options import Options
from pyomo_fw.pipeline import solve_model
from pyomo_fw.solution import Status
from tests.algebra.formulas import INF, assert_optimality_conditions, call, exp, model_of, variables

x, y, z = variables(3)
CAMEL = (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2
SHUBERT = [sum(i * call("cos", (i + 1) * each + i) for i in range(1, 6)) for each in (x, y)]
RASTRIGIN = sum(each**2 - 10 * call("cos", 2 * np.pi * each) for each in (x, y, z))
MULTIMODAL = {
    "camel": (model_of(CAMEL, [(-3, 3), (-2, 2)], start=[1.7, -0.8]), -1.0316284535),
    "free camel": (model_of(CAMEL, [(-INF, INF)] * 2, start=[1.7, -0.8]), -1.0316284535),
    "shubert": (model_of(SHUBERT[0] * SHUBERT[1], [(-10, 10)] * 2, start=[0, 0]), -186.7309088),
    "rastrigin": (model_of(RASTRIGIN, [(-4, 5.12)] * 3, start=[3, 3, 3]), -30),
    "rastrigin on a plane": (model_of(RASTRIGIN, [(-4, 5)] * 3, [(0, x + y + z, 0)], start=[3, -1, -2]), -30),
    "two arcs": (model_of(x + 2 * y, [(-4, 4)] * 2, [(1, x * y, 1)], start=[1, 1]), -8.25),
}


def search(model, method="vcg", **options):
    events = []
    solution = solve_model(model, method, Options(**options), events.append)
    return solution, [event for event in events if isinstance(event, RunFinished)]


@pytest.mark.parametrize("name", MULTIMODAL)
def test_it_finds_what_one_run_misses(name):
    model, least = MULTIMODAL[name]
    solution, runs = search(model)
    assert runs[0].point.value > least + 0.1
    assert solution.points[0].value == pytest.approx(least, rel=1e-8)
    assert solution.status is Status.OPTIMAL and (solution.bound is None or solution.bound <= least + 1e-12)
    for point in solution.points:
        assert_optimality_conditions(model, point)


@pytest.mark.parametrize("seed", range(6))
def test_a_concave_problem_ends_at_the_best_of_all_vertices(seed):
    random = np.random.default_rng(seed)
    v, rows, forms = variables(4), random.standard_normal((5, 4)), random.standard_normal((4, 4))
    walls = np.vstack([rows, np.eye(4), -np.eye(4)])
    bases = (walls[list(chosen)] for chosen in itertools.combinations(range(13), 4))
    corners = np.array([np.linalg.solve(basis, np.ones(4)) for basis in bases if abs(np.linalg.det(basis)) > 1e-9])
    vertices = corners[(corners @ walls.T <= 1 + 1e-9).all(axis=1)]
    objective = -sum((form @ v) ** 2 for form in forms) - exp(v[0])
    solution, _ = search(model_of(objective, [(-1, 1)] * 4, [(-INF, row @ v, 1) for row in rows]))
    values = -((vertices @ forms.T) ** 2).sum(axis=1) - np.exp(vertices[:, 0])
    assert solution.points[0].value == pytest.approx(values.min(), rel=1e-8)


@pytest.mark.parametrize("exploration", ["mixed", "random"])
def test_the_seed_decides_every_run(exploration):
    def path(seed):
        runs = search(MULTIMODAL["shubert"][0], seed=seed, effort=0.1, exploration=exploration)[1]
        return [run.point.x.tolist() for run in runs]

    assert path(3) == path(3) != path(4)


def test_random_exploration_is_multistart():
    model, least = MULTIMODAL["camel"]
    solution, runs = search(model, exploration="random")
    assert {run.source for run in runs[1:]} == {"random"}
    assert solution.points[0].value == pytest.approx(least)


def test_a_convex_problem_takes_one_run_and_its_bound_is_always_valid():
    model = model_of(exp(x) + exp(y) + exp(z), [(0, 9)] * 3, [(9, x + y + z, 9)], start=[9, 0, 0])
    solution, runs = search(model)
    assert len(runs) == 1 and solution.certified_global
    assert solution.bound == pytest.approx(3 * np.exp(3), rel=1e-7)
    for steps in range(3):
        assert search(model, "fw", max_iter=steps)[0].bound <= 3 * np.exp(3) + 1e-12


def test_distinct_optima_are_listed_once_and_best_first():
    solution, _ = search(model_of(call("sin", 3 * x) + x / 5, [(0.6, 8.5)], start=[7]))
    minima = (2 * np.pi * np.arange(1, 5) - np.arccos(-1 / 15)) / 3
    assert [point.x[0] for point in solution.points] == pytest.approx(minima)


def test_voronoi_exploration_is_algorithm_2():
    """Ties in the cell's LP would allow several paths, so each start is checked to be as deep as any."""
    model = model_of(CAMEL, [(-3, 3), (-2, 2)], start=[2.5, 1.5])
    solution, runs = search(model, exploration="voronoi")
    centres, remaining = [model.start, runs[0].point.x], iter(runs[1:])
    for _ in range(8):
        level = np.array(centres)
        for i, centre in enumerate(level):
            others = np.delete(level, i, axis=0)
            normals, offsets = others - centre, ((others**2).sum(axis=1) - centre @ centre) / 2
            walls = np.column_stack([normals, -np.ones(len(others))])
            depth = linprog([0, 0, 1], walls, offsets, bounds=[(-3, 3), (-2, 2), (None, None)]).fun
            if depth < 0:
                run = next(remaining)
                assert (normals @ run.start - offsets).max() == pytest.approx(depth, abs=1e-7)
                alone = search(model_of(CAMEL, [(-3, 3), (-2, 2)], start=run.start), "fw")[0]
                assert run.point.x == pytest.approx(alone.points[0].x, abs=1e-6)
                if np.linalg.norm(centres - run.point.x, axis=1).min() > 1e-3:
                    centres.append(run.point.x)
        if len(centres) == len(level):
            break
    assert len(centres) > 3 and next(remaining, None) is None
    assert solution.points[0].value == pytest.approx(min(run.point.value for run in runs))


@pytest.mark.parametrize("method", ["fw", "vcg"])
def test_the_iteration_limit_keeps_the_progress_and_claims_nothing(method):
    model = model_of(100 * (y - x * x) ** 2 + (1 - x) ** 2, [(-INF, INF)] * 2, start=[-1.2, 1])
    solution, _ = search(model, method, max_iter=2, effort=0.005)
    assert solution.status is Status.ITERATION_LIMIT and "iteration limit" in solution.message
    assert solution.points[0].value < 24.2


@pytest.mark.parametrize("has_converged", [False, True])
@pytest.mark.parametrize("cause", ["time limit", "interruption"])
def test_a_search_that_is_cut_keeps_its_best_point_and_says_so(cause, has_converged, monkeypatch):
    seen, finished, now = [], [], time.perf_counter
    has_struck = False

    def wave(arguments, order, fixed):
        nonlocal has_struck
        (a,) = arguments
        seen.append(a)
        if not has_struck and (len(finished) >= 2 if has_converged else len(set(seen)) > 2):
            has_struck = True
            if cause == "interruption":
                raise KeyboardInterrupt
            monkeypatch.setattr(time, "perf_counter", lambda: now() + 1e4)
        return np.sin(3 * a) + a / 5, [3 * np.cos(3 * a) + 0.2], [-9 * np.sin(3 * a)]

    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 10), initialize=7)
    model.wave = pyo.ExternalFunction(fgh=wave)
    model.cost = pyo.Objective(expr=model.wave(model.x))
    options = {"timelimit": 1e3, "workers": 1}
    results = pyo.SolverFactory("vcg").solve(model, options=options, callback=finished.append)
    assert has_struck and cause in results.message
    assert pyo.check_optimal_termination(results) == has_converged
    ceiling = min(run.value for run in finished[:2]) if has_converged else np.sin(21) + 1.4
    assert pyo.value(model.cost) <= ceiling + 1e-12
