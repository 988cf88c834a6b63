"""The tree alone, against sampled points, HiGHS and enumeration."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from pyomo_fw.algebra import build
from pyomo_fw.algebra.lower import compile_tape, lower
from pyomo_fw.tree.semidefinite.tree import SemidefiniteTree
from pyomo_fw.tree.tree import Tree
from tests.algebra.formulas import (
    INF,
    log,
    model_of,
    random_bounds,
    random_formula,
    random_points,
    sqrt,
    variables,
)
from tests.tree.answers import bound_of, form_of, grown

x, y, z = variables(3)


@pytest.mark.parametrize("seed", range(8))
def test_no_sampled_point_is_below_the_bound(seed):
    """The cutoff is above the best sample, so only a false step could prune it."""
    random = np.random.default_rng(seed)
    tight = 0
    for _ in range(60):
        objective, row = (random_formula(random, [x, y], depth, sorted(build.FUNCTION_NAMES)) for depth in (3, 2))
        bounds = random_bounds(random, 2) * random.choice([1, 1, 1, 1e-6, 1e4])
        points = np.clip(random_points(random, bounds, 400), *bounds.T)
        integers = [0] if random.random() < 0.3 and np.ptp(bounds[0]) >= 1 else []
        points[:, integers] = np.clip(points[:, integers].round(), np.ceil(bounds[0, 0]), np.floor(bounds[0, 1]))
        values, rows = compile_tape([objective.expression, row.expression], 2).values_at_each(points).T
        if not (is_defined := (abs(values) < 1e12) & (abs(rows) < 1e12)).any():
            continue
        side = np.median(rows[is_defined])
        least = values[is_defined & (rows <= side)].min()
        model = replace(model_of(objective, bounds, [(-INF, row, side + 1e-7 * (1 + abs(side)))]), integers=integers)
        bound = bound_of(model, least + 0.1 * (1 + abs(least)), 5e3)
        assert bound <= least + 1e-7 * (1 + abs(least))
        tight += bound >= least - 0.1 * (1 + abs(least))
    assert tight > 15


@pytest.mark.parametrize("seed", range(60))
def test_a_linear_program_has_the_value_that_highs_gives_it(seed):
    random = np.random.default_rng(seed)
    n, m = random.integers(2, 25, 2)
    matrix = random.integers(-4, 5, (m, n)) * (random.random((m, n)) < 0.4) * 10.0 ** random.integers(-2, 3, (m, 1))
    centre = matrix @ random.integers(-1, 3, n) + (random.random(m) < 0.03)
    low, high = centre - random.choice([0, 1, INF], m), centre + random.choice([0, 1, INF], m)
    bounds = np.column_stack([random.choice([-1, -3], n), random.choice([2, 50], n)])
    cost, is_integer = random.normal(size=n), random.random(n) < 0.3 * (seed % 2)
    constraints = LinearConstraint(matrix, low, high)
    truth = milp(
        cost, constraints=constraints, bounds=Bounds(*bounds.T), integrality=is_integer, options={"mip_rel_gap": 0}
    )
    v = variables(n)
    model = model_of(cost @ np.array(v), bounds, list(zip(low, matrix @ np.array(v), high, strict=True)))
    model = replace(model, integers=np.flatnonzero(is_integer).tolist())
    if truth.success:
        assert bound_of(model, truth.fun + 0.01, 1e6) == pytest.approx(truth.fun, abs=1e-5)
    else:
        assert bound_of(model, work=1e6) == INF


def least_of_quadratic(hessian, linear, rows, sides):
    """Over rows x <= sides, from the stationary points of every face."""
    n, least = len(linear), INF
    for count in range(n + 1):
        for active in map(list, itertools.combinations(range(len(sides)), count)):
            kkt = np.block([[hessian, rows[active].T], [rows[active], np.zeros((count, count))]])
            if abs(np.linalg.det(kkt)) > 1e-9:
                point = np.linalg.solve(kkt, np.append(-linear, sides[active]))[:n]
                if (rows @ point <= sides + 1e-9).all():
                    least = min(least, linear @ point + point @ hessian @ point / 2)
    return least


@pytest.mark.parametrize("seed", range(24))
def test_the_semidefinite_tree_comes_up_to_the_least_of_all_faces(seed):
    random = np.random.default_rng(seed)
    n, m = 4, seed % 3
    hessian, linear = random.normal(size=(n, n)), random.normal(size=n)
    hessian += hessian.T
    low, high = random.choice([0, -1, 5], n), random.choice([6, 8], n)
    matrix = random.normal(size=(m, n))
    sides = matrix @ random.uniform(low, high)
    is_equality = seed % 2 == 1
    rows = np.vstack([np.eye(n), -np.eye(n), matrix, -matrix[:1][:is_equality]])
    least = least_of_quadratic(hessian, linear, rows, np.concatenate([high, -low, sides, -sides[:1][:is_equality]]))
    v = np.array(variables(n))
    constraints = [(sides[i] if is_equality and i == 0 else -INF, matrix[i] @ v, sides[i]) for i in range(m)]
    objective = linear @ v + sum(hessian[i, j] / 2 * v[i] * v[j] for i in range(n) for j in range(n))
    problem = lower(model_of(objective, np.column_stack([low, high]), constraints))[0]
    assert grown(SemidefiniteTree(problem, 1e-8), least + 1, 3e4).leaves.proof().bound <= least + 1e-8
    cutoff = least - 1e-4 * abs(least)
    assert grown(SemidefiniteTree(problem, 1e-8), cutoff, 1e6).leaves.proof().bound == cutoff


@pytest.mark.parametrize(
    ("objective", "bounds", "rows", "least"),
    [
        (y + z - 3 * x, [(-9, 1), (0, 9), (0, 9)], [(-INF, x**2 - y * z, 0)], -1),
        (z - 0.6 * x - 0.6 * y, [(1, 9), (-9, 9), (0, 9)], [(-INF, x**2 + y**2 - z**2, 0)], 0.2),
        (sqrt(x**2 + y**2 + 9) - 0.8 * x, [(-9, 9)] * 2, [], 1.8),
        (x**2 / y + y, [(2, 9), (0.1, 9)], [], 4),
        (x**2 + x * y + y**2 - 3 * x, [(-INF, INF)] * 2, [], -3),
        (0.5 * x - y * log(1 + x / y), [(0, 9), (0.1, 2)], [], 1 - 2 * np.log(2)),
        ((x + 2 * y) * log(x + 2 * y), [(0, 9)] * 2, [], -1 / np.e),
    ],
    ids=["rotated cone", "cone", "norm", "square over linear", "quadratic", "perspective", "entropy"],
)
def test_a_convex_form_is_bounded_without_branching(objective, bounds, rows, least):
    model = model_of(objective, bounds, rows)
    tree = grown(Tree(form_of(model), 1e-8), least - 1e-5)
    assert tree.leaves.proof().bound == least - 1e-5 and tree.node_count == 1
    assert bound_of(model, least + 1) <= least
