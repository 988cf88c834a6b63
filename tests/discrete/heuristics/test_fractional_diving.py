import numpy as np
import pytest

from pyomo_fw.discrete.heuristics.fractional_diving import FRACTIONAL_DIVING
from tests.algebra.formulas import INF, log, variables
from tests.discrete.answers import mixed
from tests.discrete.heuristics.turns import after_one_turn, those_that_reach


def test_only_it_rounds_hundreds_of_integers_each_to_its_nearest():
    targets = np.random.default_rng(1).uniform(0, 5, 600)
    error = sum(log(1 + (n - target) ** 2) for n, target in zip(variables(600), targets, strict=True))
    least = np.log(1 + (targets - targets.round()) ** 2).sum()
    assert those_that_reach(least, mixed(error, [(0, 5)] * 600)) == [FRACTIONAL_DIVING]


def test_it_rounds_up_where_the_nearest_integer_is_too_small_and_propagation_cannot_tell():
    """Each machine makes x + y, which is at most 1 on its disc, though the bounds allow 1.4."""
    random = np.random.default_rng(0)
    demands = random.integers(2, 6, 40) + random.uniform(0.1, 0.4, 40)
    machines, xs, ys = np.reshape(variables(120), (3, 40))
    rows = [(demand, n * (x + y), INF) for demand, n, x, y in zip(demands, machines, xs, ys, strict=True)]
    rows += [(-INF, x**2 + y**2, 0.5) for x, y in zip(xs, ys, strict=True)]
    model = mixed(sum(machines), [(0, 9)] * 40, [(0, 1)] * 80, rows)
    point = after_one_turn(FRACTIONAL_DIVING, model).points[0]
    assert point.feasible
    assert point.value == pytest.approx(np.ceil(demands).sum())
