"""Propagation on random formulas: a point that satisfies the constraint is never cut off."""

import numpy as np
import pytest

from pyomo_fw.algebra import build
from pyomo_fw.bounding.domain import Domain, propagate
from tests.algebra.formulas import (
    INF,
    Formula,
    evaluate,
    exp,
    log,
    model_of,
    plain,
    random_bounds,
    random_formula,
    random_points,
    sqrt,
    variables,
)
from tests.tree.answers import form_of

x, y, z = variables(3)


def propagated(model):
    domain = Domain.of(form_of(model), 1e-8)
    propagate(domain)
    return None if domain.is_empty else domain.bounds[:, : len(model.lower)].T


@pytest.mark.parametrize("seed", range(6))
def test_no_feasible_point_is_lost(seed):
    random = np.random.default_rng(seed)
    narrowed = 0
    for _ in range(150):
        formula = random_formula(random, [x, y], random.integers(1, 4), sorted(build.FUNCTION_NAMES))
        bounds = random_bounds(random, 2) * random.choice([1, 1, 1e-6, 1e6])
        point = np.clip(random_points(random, bounds, 1)[0], *bounds.T)
        value = evaluate(model_of(formula, bounds), point)[0]
        if abs(value) < 1e50 and not plain(formula).is_affine:
            margin = 1e-7 * (1 + abs(value))
            box = propagated(model_of(0, bounds, [(value - margin, formula, value + margin)]))
            assert box is not None and (box[:, 0] <= point).all() and (point <= box[:, 1]).all()
            narrowed += bool((box != bounds).any())
    assert narrowed > 20


@pytest.mark.parametrize(
    ("row", "bounds", "expected"),
    [
        ((-INF, x**2 + y**2, 25), [(3, INF), (-INF, INF)], [(3, 5), (-4, 4)]),
        ((4, x**2, INF), [(-1, 9), (0, 0)], [(2, 9), (0, 0)]),
        ((6, x * y, INF), [(0, 3), (-5, 4)], [(1.5, 3), (2, 4)]),
        ((-INF, exp(x) - log(y), 0), [(0, INF), (-INF, np.e**2)], [(0, np.log(2)), (np.e, np.e**2)]),
        ((2, 1 / x, INF), [(0, INF), (0, 0)], [(0, 0.5), (0, 0)]),
    ],
)
def test_it_works_backward(row, bounds, expected):
    assert propagated(model_of(0, bounds, [row])) == pytest.approx(np.array(expected, float), abs=1e-9)


def test_a_branch_that_is_not_taken_restricts_nothing():
    guarded = Formula(build.if_then_else(build.less(plain(0), plain(x)), plain(sqrt(x) + log(x) + 1 / x), plain(7)))
    assert propagated(model_of(0, [(-3, -1)], [(6, guarded, 8)])).tolist() == [[-3, -1]]
    assert propagated(model_of(0, [(-3, -1)], [(8, guarded, 9)])) is None


def test_rounded_data_do_not_empty_a_box():
    assert propagated(model_of(0, [(1, 1)] * 3, [(-INF, 0.1 * x * x + 0.2 * y - 0.3 * z, 0)])) is not None
