"""Oracles against HiGHS, and projections against their optimality conditions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import block_diag
from scipy.optimize import linprog

from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.regions.projection import project
from pyomo_fw.regions.recognise import recognise
from pyomo_fw.regions.region import Ray

INF = np.inf


def polytope(lower, upper, rows, row_lower, row_upper):
    rows = np.array(rows, float)
    columns = (np.full(rows.shape[1], side, float) for side in (lower, upper))
    sides = (np.full(len(rows), side, float) for side in (row_lower, row_upper))
    return Polytope(*columns, sparse.csr_array(rows), *sides)


def shuffled_product(random, *parts):
    rows = block_diag(*(part.matrix.toarray() for part in parts))
    order, places = random.permutation(len(rows)), random.permutation(rows.shape[1])
    columns = (np.concatenate([getattr(part, name) for part in parts])[places] for name in ("lower", "upper"))
    sides = (np.concatenate([getattr(part, name) for part in parts])[order] for name in ("row_lower", "row_upper"))
    return polytope(*columns, rows[order][:, places], *sides)


LINES = np.vstack([np.kron(np.eye(3), np.ones(3)), np.kron(np.ones(3), np.eye(3))])
SPLIT = [[0, 0, 1, 1, 1, 1], [1, 0, -1, 0, 1, 0], [0, 2, 0, -2, 0, 2]]
CLOSED = {
    "box": polytope([-1, 0, 2], [3, 0, 5], np.empty((0, 3)), [], []),
    "simplex": polytope(0, 1, [[1, 1, 1]], 1, 1),
    "simplex, shifted": polytope([1, -2, 0.5], INF, [[2, 0.5, 3]], 9, 9),
    "simplex, negated": polytope([1, -2, 0.5], INF, [[-2, -0.5, -3]], -9, INF),
    "simplex, at most": polytope([1, -2, 0.5], 99, [[2, 0.5, 3]], -INF, 9),
    "l1 ball, split": polytope(0, INF, [[1] * 4], -INF, 2),
    "l1 ball, defined": polytope([-INF, -INF, 0, 0, 0, 0], INF, SPLIT, [-INF, 0, 1], [2, 0, 1]),
    "Birkhoff": polytope(0, 1, LINES, 1, 1),
    "Birkhoff, scaled": polytope(0, INF, -2 * LINES, -5, -5),
}
OTHERS = {
    "capped simplex": polytope(0, [1, 0.999, 1], [[1, 1, 1]], 1, 1),
    "slab": polytope(0, INF, [[1, 1, 1]], 0.5, 1),
    "mixed signs": polytope(0, 1, [[1, -1, 1]], 1, 1),
    "overlap": polytope(0, INF, [[1, 1, 0], [0, 1, 1]], 1, 1),
    "bounded definition": polytope([-0.5, -INF, 0, 0, 0, 0], INF, SPLIT, [-INF, 0, 0], [2, 0, 0]),
    "capped Birkhoff": polytope(0, 0.9, LINES, 1, 1),
    "substochastic": polytope(0, 1, LINES, -INF, 1),
    "transport": polytope(0, INF, LINES, [1, 2, 3, 2, 2, 2], [1, 2, 3, 2, 2, 2]),
    "weighted Birkhoff": polytope(0, INF, LINES * [1, 1, 1, 1, 2, 1, 1, 1, 1], 1, 1),
    "repeated line": polytope(0, 1, LINES[[0, 1, 1, 3, 4, 5]], 1, 1),
    "orthant": polytope([0, -INF, 1], [INF, 2, 3], np.empty((0, 3)), [], []),
    "cover": polytope(0, INF, [[1, 2, 1]], 1, INF),
    "open simplex": polytope([0, -INF, 0], INF, [[1, 1, 1]], -INF, 1),
    "open definition": polytope([-INF, 0, 0], INF, [[2, -1, 1]], 1, 1),
    "cone": polytope(-INF, INF, [[1, 1], [1, -2]], [1, -3], INF),
}


def least_cost(region, cost):
    rows, sides = np.vstack([region.matrix.toarray()] * 2), np.concatenate([region.row_upper, -region.row_lower])
    rows[region.row_count :] *= -1
    bounds, kept = np.column_stack([region.lower, region.upper]), sides < INF
    answer = linprog(cost, rows[kept], sides[kept], bounds=bounds, options={"presolve": False})
    assert answer.status in (0, 3)
    return answer.fun if answer.status == 0 else -INF


def assert_inside(region, x):
    assert (region.lower - 1e-9 <= x).all() and (x <= region.upper + 1e-9).all()
    assert (region.row_lower - 1e-9 <= region.matrix @ x).all() and (region.matrix @ x <= region.row_upper + 1e-9).all()


def assert_agrees_with_highs(region, random):
    oracle = recognise(region)
    cone = replace(
        region,
        **{
            name: np.where(np.isfinite(getattr(region, name)), 0.0, getattr(region, name))
            for name in ("lower", "upper", "row_lower", "row_upper")
        },
    )
    for trial in range(8):
        cost = random.integers(-1, 2, region.size) * 1.0 if trial % 2 else random.standard_normal(region.size)
        least = least_cost(region, cost)
        for scale in (1e-9, 1, 1e9):
            answer = oracle.minimize(scale * cost)
            assert isinstance(answer, Ray) == (least == -INF)
            if isinstance(answer, Ray):
                assert cost @ answer.direction < 0
                assert_inside(cone, answer.direction / np.abs(answer.direction).max())
            else:
                assert cost @ answer == pytest.approx(least, abs=1e-9)
                assert_inside(region, answer)


@pytest.mark.parametrize("name", CLOSED)
def test_a_closed_form_is_recognised_in_any_order(name, monkeypatch):
    monkeypatch.delattr("pyomo_fw.regions.recognise.Polyhedron")
    random = np.random.default_rng(0)
    region = shuffled_product(random, CLOSED[name])
    assert name.split(",")[0] in recognise(region).description
    assert_agrees_with_highs(region, random)


def test_a_product_of_closed_forms_needs_no_lp(monkeypatch):
    monkeypatch.delattr("pyomo_fw.regions.recognise.Polyhedron")
    random = np.random.default_rng(0)
    assert_agrees_with_highs(shuffled_product(random, *CLOSED.values()), random)


@pytest.mark.parametrize("name", OTHERS)
def test_near_misses_and_open_regions_alone_and_in_products(name):
    random = np.random.default_rng(1)
    assert_agrees_with_highs(OTHERS[name], random)
    assert_agrees_with_highs(shuffled_product(random, OTHERS[name], CLOSED["simplex"], CLOSED["Birkhoff"]), random)


@pytest.mark.parametrize("name", [name for name, region in (CLOSED | OTHERS).items() if region.has_disjoint_rows])
def test_no_direction_leads_nearer_than_the_projection(name):
    random = np.random.default_rng(2)
    region = shuffled_product(random, (CLOSED | OTHERS)[name], CLOSED["simplex, shifted"])
    for spread in (0.1, 1, 10, 1e3):
        points, mobility = spread * random.standard_normal((2, region.size)), random.uniform(0.1, 10, region.size)
        for point, nearest in zip(points, project(region, points, mobility), strict=True):
            assert_inside(region, nearest)
            gradient = (nearest - point) / mobility
            around = replace(
                region, lower=np.maximum(region.lower, nearest - 1), upper=np.minimum(region.upper, nearest + 1)
            )
            assert gradient @ nearest <= least_cost(around, gradient) + 1e-7 * spread
