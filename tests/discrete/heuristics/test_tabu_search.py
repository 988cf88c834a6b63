import itertools

import numpy as np

from pyomo_fw.discrete.heuristics.tabu.search import TABU_SEARCH
from tests.algebra.formulas import variables
from tests.discrete.answers import BINARY, assert_optimum, mixed
from tests.discrete.heuristics.turns import those_that_reach


def test_only_it_satisfies_hundreds_of_clauses():
    """Each term forbids one pattern of three variables, which the planted point does not have."""
    random = np.random.default_rng(0)
    planted = random.integers(0, 2, 150)
    y = variables(150)
    broken = 0
    for triple in [random.choice(150, 3, replace=False) for _ in range(600)]:
        pattern = random.integers(0, 2, 3)
        if (pattern != planted[triple]).any():
            a, b, c = (y[j] if bit else 1 - y[j] for j, bit in zip(triple, pattern, strict=True))
            broken = broken + a * b * c
    assert those_that_reach(0, mixed(broken, [BINARY] * 150)) == [TABU_SEARCH]


def test_it_sorts_under_thousands_of_transitivity_constraints():
    """A pair that is out of the planted order costs something, and two such pairs cost more."""
    random = np.random.default_rng(0)
    ranks = random.permutation(20)
    pairs = list(itertools.combinations(range(20), 2))
    before = dict(zip(pairs, variables(len(pairs)), strict=True))
    rows = [(0, before[a, b] + before[b, c] - before[a, c], 1) for a, b, c in itertools.combinations(range(20), 3)]
    inverted = [1 - y if ranks[a] < ranks[b] else y for (a, b), y in before.items()]
    cost = 1 + sum(a + a * b for a, b in itertools.pairwise(inverted)) + inverted[-1]
    x = assert_optimum(mixed(cost, [BINARY] * len(pairs), rows=rows), 1, is_certified=False)
    assert x.tolist() == [ranks[a] < ranks[b] for a, b in pairs]
