import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der, rosen_hess

from pyomo_fw.functions.supplied import Supplied

LOWER, UPPER = np.array([0.0, -1.0, -np.inf, 2.0]), np.array([1.0, 0.5, np.inf, 3.0])


def guarded(function):
    def inside_only(x):
        assert (x >= LOWER).all() and (x <= UPPER).all()
        return function(x)

    return inside_only


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(("jac", "accuracy"), [(guarded(rosen_der), 1e-6), (None, 1e-3)])
def test_differences_match_the_derivatives_at_and_between_bounds(seed, jac, accuracy):
    random = np.random.default_rng(seed)
    x, vector = np.clip(2 * random.standard_normal(4), LOWER, UPPER), random.standard_normal(4)
    here = Supplied(guarded(rosen), jac, (), LOWER, UPPER).at(x)
    assert here.gradient == pytest.approx(rosen_der(x), abs=1e-8 * np.abs(rosen_der(x)).max())
    product = rosen_hess(x) @ vector
    assert here.hessian_product(vector) == pytest.approx(product, abs=accuracy * np.abs(product).max())


def test_a_difference_keeps_to_the_side_where_the_function_is_defined():
    everywhere = np.full(1, np.inf)
    function = Supplied(lambda x: x[0] ** 2 + 3 * x[0] if x[0] <= 1 else np.nan, None, (), -everywhere, everywhere)
    assert function.at(np.ones(1)).gradient == pytest.approx([5])
