import numpy as np

from pyomo_fw.discrete.heuristics.fractional_diving import FRACTIONAL_DIVING
from tests.algebra.formulas import log, variables
from tests.discrete.answers import mixed
from tests.discrete.heuristics.turns import those_that_reach


def test_only_it_rounds_hundreds_of_integers_each_to_its_nearest():
    targets = np.random.default_rng(1).uniform(0, 5, 600)
    error = sum(log(1 + (n - target) ** 2) for n, target in zip(variables(600), targets, strict=True))
    least = np.log(1 + (targets - targets.round()) ** 2).sum()
    assert those_that_reach(least, mixed(error, [(0, 5)] * 600)) == [FRACTIONAL_DIVING]
