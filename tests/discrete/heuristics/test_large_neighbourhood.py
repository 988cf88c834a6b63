import itertools

import numpy as np

from pyomo_fw.discrete.heuristics.neighbourhood.by_linearisation import LINEARISED_NEIGHBOURHOODS
from tests.algebra.formulas import INF, sqrt, variables
from tests.discrete.answers import BINARY, mixed
from tests.discrete.heuristics.turns import those_that_reach


def test_only_it_repacks_one_of_many_hard_knapsacks():
    """The others start at their best, and are too hard for one master problem over them all."""
    weights = np.random.default_rng(3).integers(100, 600, (20, 10))
    profits = weights + 100
    limits = weights.sum(axis=1) // 2
    subsets = np.array(list(itertools.product((0, 1), repeat=10)))
    best = subsets[((subsets @ weights.T <= limits) * (subsets @ profits.T)).argmax(axis=0)]
    start = np.where(np.arange(20)[:, None] == 3, 0, best)
    y = np.reshape(variables(200), (20, 10))
    rows = [(-INF, weights[k] @ y[k], limits[k]) for k in range(20)]
    model = mixed(-sqrt(profits.ravel() @ y.ravel()), [BINARY] * 200, rows=rows, start=start.ravel())
    assert those_that_reach(-np.sqrt((profits * best).sum()), model) == [LINEARISED_NEIGHBOURHOODS]
