"""A form within a box has the optimum that the whole form has there."""

import math

import numpy as np
import pytest

from pyomo_fw.bounding.factorable.lifting import lifted
from pyomo_fw.bounding.factorable.restriction import propagated, restricted_form
from pyomo_fw.tree.polyhedral import Polyhedral
from tests.algebra.formulas import INF, exp, variables
from tests.discrete.answers import mixed
from tests.tree.answers import form_of


@pytest.mark.parametrize("seed", range(20))
def test_a_point_keeps_its_value_and_its_feasibility(seed):
    random = np.random.default_rng(seed)
    v = np.array(variables(6))
    weights = random.uniform(-1, 1, (4, 6))

    def functions(x, exp):
        return [w @ x + x[k] * x[k + 2] + exp((w @ x) / 4) for k, w in enumerate(weights)]

    objective, *bodies = functions(v, exp)
    form = form_of(mixed(objective, [(0, 3)] * 2, [(0, 3)] * 4, [(-INF, body, 4) for body in bodies]))
    points = np.column_stack([random.integers(0, 4, (60, 2)), random.uniform(0, 3, (60, 4))])
    centre = min(points, key=lambda x: max(functions(x, np.exp)[1:]))
    is_fixed = np.isin(np.arange(6), [0, 2, random.integers(6)])
    domain = propagated(form, np.where(is_fixed, centre, [[0.0], [3.0]]), math.inf, 1e-8)
    restricted, columns = restricted_form(form, domain.bounds)
    assert not is_fixed[columns[: restricted.size]].all() and len(columns) < len(form.is_integer)
    row = np.repeat(np.arange(len(restricted.source)), np.diff(restricted.start))
    for x in np.where(is_fixed, centre, points):
        value, *truths = functions(x, np.exp)
        own = lifted(restricted, x[columns[: restricted.size]])
        activity = np.bincount(row, restricted.entry * own[restricted.column])
        excesses = (restricted.sides[0] - activity, activity - restricted.sides[1], x - domain.bounds[1, :6])
        is_held = max(*map(max, excesses), *(domain.bounds[0, :6] - x), *(own - restricted.bounds[1])) < 1e-7
        assert (is_held and (own > restricted.bounds[0] - 1e-7).all()) == (max(truths) <= 4)
        if max(truths) <= 4:
            assert restricted.constant + activity[0] == pytest.approx(value)


def test_highs_is_given_no_range_that_is_a_hair_wide_and_no_column_that_must_be_huge():
    """Its presolve has cut off optima on such programs."""
    n, x, y = variables(3)
    form = form_of(mixed(n - x**2 - y**2, [(0, 5)], [(0, 3000)] * 2, [(2782.1, 0.1 * x + 0.9 * x, 2782.1)]))
    polytope = Polyhedral(form, 1e-8, *form.bounds[:, :3]).program().polytope
    width = polytope.upper - polytope.lower
    assert ((width == 0) | (width > 1e-6 * polytope.upper)).all()
    assert 0 < polytope.lower[3:].max() <= 1e3
