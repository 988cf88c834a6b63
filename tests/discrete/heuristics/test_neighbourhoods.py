import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from pyomo_fw.algebra.lower import lower
from pyomo_fw.discrete.heuristics.neighbourhood import by_relaxation
from pyomo_fw.discrete.heuristics.neighbourhood.boxes import KINDS, box_around
from pyomo_fw.discrete.heuristics.neighbourhood.by_linearisation import LINEARISED_NEIGHBOURHOODS
from pyomo_fw.discrete.tools import Tools
from pyomo_fw.local.solver import LocalSolver
from pyomo_fw.options import Options
from pyomo_fw.solution import Point, Status
from pyomo_fw.work import Clock, WorkCounter
from tests.algebra.formulas import INF, sqrt, variables
from tests.discrete.answers import BINARY, mixed
from tests.discrete.heuristics.turns import after_one_turn, those_that_reach


def test_only_linearised_boxes_repack_one_of_many_hard_knapsacks():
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


@pytest.mark.parametrize("most_columns", [0, by_relaxation.MOST_COLUMNS], ids=["HiGHS", "our tree"])
@pytest.mark.parametrize("seed", range(3))
def test_relaxed_boxes_lead_from_all_units_on_to_the_cheapest(seed, most_columns, monkeypatch):
    """A unit that is on may as well run at its capacity, which leaves a knapsack problem."""
    monkeypatch.setattr(by_relaxation, "MOST_COLUMNS", most_columns)
    monkeypatch.setattr("pyomo_fw.discrete.scheduler.LEAST_TASK", 3e5)
    random = np.random.default_rng(seed)
    capacities = random.integers(10, 60, 12)
    costs = capacities + random.integers(0, 30, 12)
    demand = capacities.sum() // 2
    is_on, output = np.reshape(variables(24), (2, -1))
    bounds = [(0, each) for each in capacities]
    start = np.append(np.ones(12), capacities)
    model = mixed(costs @ is_on, [BINARY] * 12, bounds, [(demand, is_on @ output, INF)], start=start)
    least = milp(costs, integrality=1, bounds=(0, 1), constraints=LinearConstraint(capacities, lb=demand)).fun
    assert after_one_turn(by_relaxation.RELAXED_NEIGHBOURHOODS, model).points[0].value == pytest.approx(least)


def store_over_time(periods, seed):
    """The variables are the switches, the outputs and the stocks. One long constraint joins all periods."""
    on, made, stock = np.reshape(variables(3 * periods), (3, periods))
    rows = [(-INF, made[t] - 9 * on[t], 0) for t in range(periods)]
    rows += [(1, stock[t - 1] + made[t] - stock[t], 1) for t in range(1, periods)] + [(-INF, made.sum(), 9 * periods)]
    model = mixed(on.sum() + stock @ stock, [BINARY] * periods, [(0, 9)] * (2 * periods), rows)
    tools = Tools(LocalSolver(lower(model)[0], Options()))
    attempt = SimpleNamespace(tools=tools, random=np.random.default_rng(seed), counter=WorkCounter(Clock()))
    x = np.repeat([1.0, 1.0, 0.0], periods)
    attempt.task = SimpleNamespace(relaxed=x / 2)
    return attempt, Point(x, periods, Status.OPTIMAL, feasible=True)


@pytest.mark.parametrize("seed", range(5))
def test_a_window_frees_neighbouring_periods(seed):
    attempt, centre = store_over_time(400, seed)
    box = box_around(attempt, centre, KINDS["window"], 0.01)
    is_free = (box[0] < box[1]).reshape(3, 400)
    assert is_free[0].sum() == 4
    assert np.ptp(np.flatnonzero(is_free.any(axis=0))) < 25


@pytest.mark.parametrize("kind", KINDS)
def test_a_box_holds_its_centre_unless_one_integer_must_move(kind):
    attempt, centre = store_over_time(30, 0)
    for must_move in (False, True):
        box = box_around(attempt, centre, KINDS[kind], 0.3, must_move=must_move)
        assert (box[0] <= box[1]).all()
        assert (np.clip(centre.x, *box) != centre.x).sum() == must_move
