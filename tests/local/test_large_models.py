"""Models too large for dense matrices, which reach the other solvers of Newton's subproblem."""

from itertools import pairwise

import numpy as np
import pytest

from pyomo_fw.algebra.expression import Expression
from tests.algebra.formulas import INF, Formula, assert_optimality_conditions, call, log, model_of, plain, variables
from tests.functions.test_derivatives import branch
from tests.local.test_descent import optimum

SIZE = 600
V = variables(SIZE)


def total(terms):
    result = Expression()
    for term in terms:
        result.add(plain(term))
    return Formula(result)


def objective_of(kind, random):
    targets = random.uniform(0.1, 0.9, SIZE)
    chain = total((a - b) ** 2 for a, b in pairwise(V))
    term = {
        "quadratic": lambda a, t: (a - t) ** 2,
        "waves": lambda a, t: call("cos", 9 * (a - t)),
        "entropy": lambda a, t: a * log(a / t) - a,
        "branches": lambda a, t: branch(a, t, (a - t) ** 2 - a, -t - t * log(a / t) + (a - t) ** 2.5),
    }[kind]
    return chain + total(map(term, V, targets))


def rows_of(shape):
    groups = [total(V[k : k + 20]) for k in range(0, SIZE, 20)]
    return {
        "box": [],
        "simplices": [(8, group, 8) for group in groups],
        "budgets": [(-INF, group, 11) for group in groups],
        "overlapping": [(-INF, V[k] + V[k + 1] + V[k + 2], 1.6) for k in range(SIZE - 2)],
        "curved": [(-INF, V[k] * V[k + 1], 0.3) for k in range(SIZE - 1)],
    }[shape]


@pytest.mark.parametrize("shape", ["box", "simplices", "budgets", "overlapping", "curved"])
@pytest.mark.parametrize("kind", ["quadratic", "waves", "entropy", "branches"])
def test_optimality_conditions(kind, shape):
    model = model_of(objective_of(kind, np.random.default_rng(0)), [(0, 1)] * SIZE, rows_of(shape), start=[0.9] * SIZE)
    assert_optimality_conditions(model, optimum(model, max_iter=300))
