"""What is left of a problem once its integers are fixed."""

import numpy as np
import pytest

from pyomo_fw.algebra.lower import lower
from pyomo_fw.discrete.subproblem.solver import Subproblems
from pyomo_fw.local.solver import LocalSolver
from pyomo_fw.options import Options
from pyomo_fw.work import Clock, WorkCounter
from tests.algebra.formulas import INF, exp, variables
from tests.discrete.answers import BINARY, assert_optimum, mixed


def switched_equations(big_m):
    """If y is 1, then a * b == 6 and a - b == 1, each by a pair of inequalities. Another only looks like a twin."""
    y, a, b = variables(3)
    slack = big_m * (1 - y)
    rows = [(-INF, a * b - slack, 6), (-INF, -a * b - slack, -6), (-INF, a - b - slack, 1), (1, a - b + slack, INF)]
    return mixed(a + b - 100 * y, [BINARY], [(0, 10)] * 2, [*rows, (-INF, a * b + 1e-5 * exp(a / 10), 50)])


@pytest.mark.parametrize("big_m", [100, 1e6, 1e10])
def test_the_two_sides_of_a_switched_equation_become_one(big_m):
    subproblems = Subproblems(LocalSolver(lower(switched_equations(big_m))[0], Options()))
    problem = subproblems.part(np.array([1.0, 0, 0]), np.array([1.0, 10, 10]), WorkCounter(Clock())).problem
    assert problem.polytope.row_count == 1
    assert problem.polytope.row_lower == problem.polytope.row_upper
    assert (problem.nonlinear.lower == problem.nonlinear.upper).tolist() == [True, False]


@pytest.mark.parametrize("big_m", [100, 1e6, 1e10])
def test_a_big_m_in_a_nonlinear_constraint_lends_it_no_tolerance(big_m):
    point = assert_optimum(switched_equations(big_m), -95, is_certified=False)
    assert point == pytest.approx([1, 3, 2], abs=1e-5)
