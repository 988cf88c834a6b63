import numpy as np

from pyomo_fw.discrete.heuristics.two_opt import TWO_OPT
from tests.algebra.formulas import call, variables
from tests.discrete.answers import mixed
from tests.discrete.heuristics.turns import those_that_reach


def test_only_it_moves_a_unit_where_every_integer_point_is_a_local_optimum():
    best = np.random.default_rng(0).integers(1, 9, 12)
    n = variables(12)
    cost = sum((each - b) ** 2 + 30 * call("sin", np.pi * each) ** 2 for each, b in zip(n, best, strict=True))
    start = best + np.array([1, -1] + [0] * 10)
    model = mixed(cost, [(0, 10)] * 12, rows=[(best.sum(), sum(n), best.sum())], start=start)
    assert those_that_reach(0, model) == [TWO_OPT]
