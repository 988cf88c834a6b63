import numpy as np
from scipy.optimize import linear_sum_assignment

from pyomo_fw.discrete.heuristics.integer_hull import INTEGER_HULL
from tests.algebra.formulas import call, variables
from tests.discrete.answers import BINARY, mixed
from tests.discrete.heuristics.turns import those_that_reach


def test_only_it_crosses_to_the_far_vertex_of_an_assignment():
    """The cost is concave in the total weight: the lightest assignment is a local optimum, and the heaviest is best."""
    weights = np.random.default_rng(0).uniform(0, 1, (30, 30))
    lightest, heaviest = (linear_sum_assignment(weights, maximize=side)[1] for side in (False, True))
    low, high = (weights[np.arange(30), each].sum() for each in (lightest, heaviest))
    peak = low + (high - low) / 10
    y = np.reshape(variables(900), (30, 30))
    rows = [(1, sum(line), 1) for line in (*y, *y.T)]
    cost = -call("cosh", (weights.ravel() @ y.ravel() - peak) / 4)
    model = mixed(cost, [BINARY] * 900, rows=rows, start=np.eye(30)[lightest].ravel())
    assert those_that_reach(-np.cosh((high - peak) / 4), model) == [INTEGER_HULL]
