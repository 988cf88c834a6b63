"""Small random models against complete enumeration: values, statuses, bounds and certificates."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp, minimize

from pyomo_fw.claims.integer import enumeration
from pyomo_fw.discrete import scheduler
from pyomo_fw.discrete.heuristics.catalogue import heuristics_for
from pyomo_fw.options import Options
from pyomo_fw.pipeline import solve_model
from pyomo_fw.solution import Status
from tests.algebra.formulas import INF, call, exp, model_of, variables

KINDS = ["linear", "convex", "indefinite", "cubic", "wavy", "curved constraint"]


def functions(kind, random, size):
    """An objective and a constraint, each of a list of variables or of numbers."""
    root, linear = random.integers(-3, 4, (size, size)), random.integers(-5, 6, size)

    def squares(v):
        return sum((sum(int(a) * each for a, each in zip(row, v, strict=True))) ** 2 for row in root)

    def objective(v, library):
        plain = sum(int(c) * each for c, each in zip(linear, v, strict=True))
        return {
            "linear": lambda: plain,
            "convex": lambda: 3 * plain + squares(v) / 4 + library["exp"](v[0] / 2),
            "indefinite": lambda: plain + squares(v) / 4 - 5 * v[0] * v[1] - 4 * v[2] * v[2],
            "cubic": lambda: plain + 3 * v[0] * v[1] * v[2] - 4 * v[1] * v[2] * v[3],
            "wavy": lambda: plain / 4 + library["sin"](squares(v)),
            "curved constraint": lambda: plain,
        }[kind]()

    return objective, lambda v: v[0] * v[1] - v[2] * v[2] + v[3]


def pure_case(kind, seed):
    random = np.random.default_rng([seed, KINDS.index(kind)])
    size, v = 5, variables(5)
    bounds = [(0, 1) if kind == "cubic" or random.random() < 0.4 else (-1.5, 2.2) for _ in range(size)]
    objective, curved = functions(kind, random, size)
    rows = [
        (low := int(random.integers(-4, 5)), random.integers(-3, 4, size), low + int(random.choice([0, 3, 9])))
        for _ in "12"
    ]
    constraints = [(low, row @ v, high) for low, row, high in rows]
    constraints += [(-INF, curved(v), 0.5)] * (kind == "curved constraint")
    symbols = {"exp": exp, "sin": lambda a: call("sin", a)}
    model = replace(model_of(objective(v, symbols), bounds, constraints), integers=range(size))
    points = itertools.product(*(range(math.ceil(low), math.floor(high) + 1) for low, high in bounds))
    linear = [point for point in points if all(low <= row @ point <= high for low, row, high in rows)]
    feasible = [point for point in linear if kind != "curved constraint" or curved(point) <= 0.5]
    return model, {point: objective(point, {"exp": math.exp, "sin": math.sin}) for point in feasible}, bool(linear)


def assert_true_claims(solution, least, has_linear_point):
    if least is None:
        assert solution.status is (Status.LOCALLY_INFEASIBLE if has_linear_point else Status.INFEASIBLE)
        assert not (solution.points[0].feasible or solution.certified_global)
        return
    assert solution.status is Status.OPTIMAL
    assert solution.points[0].value == pytest.approx(least, rel=1e-6, abs=1e-6)
    assert solution.bound is None or solution.bound <= least + 1e-6 * max(abs(least), 1)


@pytest.mark.parametrize("may_enumerate", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_all_variables_whole(kind, may_enumerate, monkeypatch):
    if not may_enumerate:
        monkeypatch.setattr(enumeration, "MOST_POINTS", 0)
    for seed in range(12 if may_enumerate else 5):
        model, values, has_linear_point = pure_case(kind, seed)
        solution = solve_model(model, "vcg", Options(workers=1))
        assert_true_claims(solution, min(values.values(), default=None), has_linear_point)
        if values:
            assert all(point.value == pytest.approx(values[tuple(point.x)]) for point in solution.points)
            is_provable = may_enumerate or kind in ("linear", "convex")
            assert solution.certified_global >= is_provable and (solution.bound is not None) >= is_provable


@pytest.mark.parametrize("is_convex", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_switches_with_fixed_costs(seed, is_convex):
    """Each open unit has a cost x**2 or -x**2 + c x on its own range, so its best value has a closed form."""
    random, count = np.random.default_rng(seed), 7
    v, fixed, slope = variables(2 * count), random.uniform(0.5, 4, count), random.uniform(-6, 1, count)
    x, on, weights, sign = v[:count], v[count:], random.integers(1, 6, count), 1 if is_convex else -1
    objective = sum(sign * x[k] ** 2 + slope[k] * x[k] + fixed[k] * on[k] for k in range(count))
    rows = [(-INF, x[k] - 2 * on[k], 0) for k in range(count)] + [(4, weights @ on, 9)]
    model = replace(model_of(objective, [(0, 2)] * count + [(0, 1)] * count, rows), integers=range(count, 2 * count))
    best = np.clip(-slope / 2, 0, 2) if is_convex else np.full(count, 2.0)
    gains = fixed + np.minimum(sign * best**2 + slope * best, 0.0)
    least = min(gains @ each for each in itertools.product((0, 1), repeat=count) if 4 <= weights @ each <= 9)
    solution = solve_model(model, "vcg", Options(workers=1, rel_gap=None if is_convex else 1e-7))
    assert_true_claims(solution, least, True)
    assert solution.certified_global and set(solution.points[0].x[count:]) <= {0.0, 1.0}


def convex_case(seed):
    """Three integers and three continuous variables in a ball, and SciPy's optimum for each value of the integers."""
    random, v = np.random.default_rng(seed), variables(6)
    root, linear, row = random.standard_normal((4, 6)), 3 * random.standard_normal(6), random.standard_normal(6)
    centre, radius, reach = random.uniform(-1, 1, 6), random.uniform(1.5, 3), INF if seed % 2 else 2.0

    def objective(x, exponential=np.exp):
        return sum(each**2 for each in root @ x) + linear @ x + exponential((x[0] + x[5]) / 2)

    def room(x):
        return [radius**2 - sum((each - c) ** 2 for each, c in zip(x, centre, strict=True)), 1 - row @ x]

    bounds, values = [(-1, 2)] * 3 + [(-reach, reach)] * 3, []
    for whole in itertools.product(range(-1, 3), repeat=3):
        if room(np.r_[whole, centre[3:]])[0] > 0:
            sides = {"type": "ineq", "fun": lambda x, whole=whole: room(np.r_[whole, x])}
            arguments = {"bounds": [(-min(reach, 5), min(reach, 5))] * 3, "constraints": sides, "tol": 1e-11}
            found = minimize(lambda x, whole=whole: objective(np.r_[whole, x]), centre[3:], **arguments)
            values += [found.fun] * int(min(room(np.r_[whole, found.x])) > -1e-7)
    model = model_of(objective(v, exp), bounds, [(0, each, INF) for each in room(v)])
    return replace(model, integers=range(3)), min(values, default=None)


@pytest.mark.parametrize("left_out", ["proof", "outer"])
@pytest.mark.parametrize("seed", range(4))
def test_either_kind_of_bound_closes_on_a_convex_model(seed, left_out, monkeypatch):
    monkeypatch.setattr(
        scheduler, "heuristics_for", lambda tools: [h for h in heuristics_for(tools) if h.name != left_out]
    )
    model, least = convex_case(seed)
    solution = solve_model(model, "vcg", Options(workers=1, effort=3))
    assert_true_claims(solution, least, True)
    assert solution.certified_global


@pytest.mark.parametrize("seed", range(8))
def test_a_linear_model_gets_the_answer_of_highs(seed):
    random, size = np.random.default_rng(seed), 14
    v, cost, rows = variables(size), random.standard_normal(size), random.integers(-4, 9, (6, size))
    is_integer = random.random(size) < 0.6
    model = model_of(cost @ v, [(0, 5)] * size, [(-INF, row @ v, 20) for row in rows])
    solution = solve_model(replace(model, integers=np.flatnonzero(is_integer).tolist()), "vcg", Options())
    least = milp(cost, integrality=is_integer, bounds=(0, 5), constraints=LinearConstraint(rows, ub=20)).fun
    assert solution.points[0].value == pytest.approx(least, rel=1e-4) and solution.bound <= least + 1e-6
    assert solution.status is Status.OPTIMAL and not (solution.points[0].x[is_integer] % 1).any()
