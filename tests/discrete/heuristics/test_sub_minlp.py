import numpy as np
from scipy.optimize import LinearConstraint, milp

from pyomo_fw.discrete.heuristics.neighbourhood.sub_minlp import SUB_MINLP
from tests.algebra.formulas import INF, variables
from tests.discrete.answers import BINARY, mixed
from tests.discrete.heuristics.turns import those_that_reach


def test_only_it_finds_the_cheapest_units_that_meet_a_demand():
    """A unit that is on may as well run at its capacity, which leaves a knapsack problem for HiGHS."""
    random = np.random.default_rng(0)
    capacities = random.integers(10, 60, 12)
    costs = capacities + random.integers(0, 9, 12)
    demand = capacities.sum() // 2
    is_on, output = np.reshape(variables(24), (2, -1))
    model = mixed(costs @ is_on, [BINARY] * 12, [(0, each) for each in capacities], [(demand, is_on @ output, INF)])
    least = milp(costs, integrality=1, bounds=(0, 1), constraints=LinearConstraint(capacities, lb=demand)).fun
    assert those_that_reach(least, model) == [SUB_MINLP]
