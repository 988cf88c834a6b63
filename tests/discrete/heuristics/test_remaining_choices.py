import itertools

import numpy as np
import pytest

from tests.algebra.formulas import INF, call, variables
from tests.discrete.answers import BINARY, assert_optimum, mixed
from tests.tree.answers import without_tree


@without_tree()
@pytest.mark.parametrize("seed", range(3))
def test_a_default_solve_finds_the_one_good_design_among_hundreds(seed):
    """Each of four stages takes one of four units. The cost jumps about with them, so no design hints at another."""
    sizes = np.random.default_rng(seed).uniform(0, 50, (4, 4))
    *y, x = variables(17)
    y = np.reshape(y, (4, 4))
    rows = [(1, stage.sum(), 1) for stage in y] + [(-INF, 2 + call("sin", sizes.ravel() @ y.ravel()) - x, 0)]
    least = min(2 + np.sin(sum(design)) for design in itertools.product(*sizes))
    assert_optimum(mixed(x, [BINARY] * 16, [(0, 5)], rows), least, is_certified=False)
