"""Products with binaries, switched costs and separate blocks, as planners write them, against closed forms."""

import itertools

import numpy as np
import pytest

from pyomo_fw.algebra.lower import lower
from pyomo_fw.bounding.program import Program
from pyomo_fw.discrete.master.blocks import solve_in_blocks
from pyomo_fw.discrete.mip import Request
from pyomo_fw.work import Clock, WorkCounter
from tests.algebra.formulas import INF, variables
from tests.discrete.answers import BINARY, FREE, POSITIVE, assert_optimum, mixed, solve
from tests.tree.answers import bound_of, form_of, without_tree


def commitment(demands, curvature, idle):
    units, hours = len(idle), len(demands)
    on, out = np.array(variables(2 * units * hours)).reshape(2, hours, units)
    rows = [(demand, on[t] @ out[t], INF) for t, demand in enumerate(demands)]
    rows += [(-INF, x - 50 * y, 0) for x, y in zip(out.ravel(), on.ravel(), strict=True)]
    cost = sum(on[t, i] * (curvature[i] * out[t, i] ** 2 + idle[i]) for t in range(hours) for i in range(units))
    return mixed(cost, [BINARY] * on.size, [POSITIVE] * on.size, rows)


@without_tree()
@pytest.mark.parametrize("seed", range(3))
def test_a_commitment_with_uncoupled_hours_is_certified_by_its_master_problem(seed):
    """The units that run share an hour's demand in inverse proportion to their curvatures."""
    random = np.random.default_rng(seed)
    demands, curvature, idle = random.uniform(5, 40, 8), random.uniform(0.1, 1, 4), random.uniform(10, 60, 4)
    choices = np.array(list(itertools.product((0, 1), repeat=4)))[1:]
    least = sum((choices @ idle + demand**2 / (choices @ (1 / curvature))).min() for demand in demands)
    solution = solve(commitment(demands, curvature, idle), rel_gap=1e-5, effort=5)
    assert solution.certified_global and solution.bound <= least * (1 + 1e-7)
    assert solution.points[0].value == pytest.approx(least, rel=1e-5)


def test_a_switched_square_has_the_bound_of_its_perspective():
    """With y = x / 2, which is best, 4 y + x**2 / y is 4 x."""
    y, x = variables(2)
    model = mixed(4 * y + x**2, [BINARY], [(0, 100)], [(-INF, x - 100 * y, 0), (0.5, x, INF)])
    assert form_of(model).is_convex and 2 - 1e-3 <= bound_of(model) <= 4.25


@pytest.mark.parametrize("size", [9, 60])
def test_an_integer_that_an_equation_defines(size):
    x, square = np.array(variables(2 * size)).reshape(2, size)
    rows = [(0, s - n**2, 0) for n, s in zip(x, square, strict=True)] + [(3 * size + 4, x.sum(), INF)]
    point = assert_optimum(mixed(square.sum(), [POSITIVE] * size + [FREE] * size, rows=rows), 9 * (size - 4) + 16 * 4)
    assert (point[size:] == point[:size] ** 2).all()


def test_an_integer_is_not_replaced_by_what_may_be_a_fraction():
    n, half = variables(2)
    assert_optimum(mixed(half, [(3, 10**6), FREE], rows=[(0, half - 0.5 * n**2, 0)]), 8)


def test_a_plant_is_sized_with_its_hours():
    """For each size, an hour is either bought in or generated, and the best size lies at one of their breakpoints."""
    demands = np.random.default_rng(0).uniform(5, 100, 40)
    v = np.array(variables(121))
    (on, out, unmet), size = v[:120].reshape(3, 40), v[120]
    rows = [(-INF, out[t] - size * on[t], 0) for t in range(40)] + [
        (0, out[t] - 0.5 * size * on[t], INF) for t in range(40)
    ]
    rows += [(demands[t], out[t] + unmet[t], INF) for t in range(40)]
    model = mixed(8 * size + out.sum() + 4 * unmet.sum(), [BINARY] * 40, [(0, 200)] * 81, rows)
    sizes = np.concatenate([demands, 2 * demands])[:, None]
    running = np.clip(demands, 0.5 * sizes, sizes) + 4 * (demands - sizes).clip(0)
    least = (8 * sizes[:, 0] + np.minimum(running, 4 * demands).sum(axis=1)).min()
    assert_optimum(model, least, is_certified=False)


def test_separate_blocks_add_up():
    x = np.array(variables(40)).reshape(4, 10)
    rows = [(2.5 + k, block.sum(), INF) for k, block in enumerate(x)]
    program = Program.of(lower(mixed(7 + (x @ np.arange(1, 11)).sum(), [BINARY] * 40, rows=rows))[0])
    answer, reports = solve_in_blocks(program, Request(most_work=1e6), WorkCounter(Clock()))
    assert len(reports) == 4
    assert [program.value(answer.points[-1]), sum(each.dual_bound for each in reports)] == pytest.approx([59, 59])


def test_a_commitment_with_minimum_up_times_and_start_ups_as_products():
    """One unit over eight hours, beside bought power. Its schedules are few enough to list."""
    prices = np.random.default_rng(1).uniform(0.5, 4, 8)
    on, out = np.array(variables(16)).reshape(2, 8)
    was_on = [0, *on[:-1]]
    rows = [(-INF, out[t] - 10 * on[t], 0) for t in range(8)]
    rows += [(0, on[t + 1] - on[t] + was_on[t], INF) for t in range(7)]
    cost = sum(on[t] * (0.2 * out[t] ** 2 - prices[t] * out[t] + 6 + 3 * (1 - was_on[t])) for t in range(8))
    hourly = 6 - prices**2 / 0.8
    plans = np.array(list(itertools.product((0, 1), repeat=8)))
    starts = np.diff(plans, prepend=0).clip(0)
    least = (plans @ hourly + 3 * starts.sum(axis=1))[(plans[:, 1:] >= starts[:, :-1]).all(axis=1)].min()
    assert_optimum(mixed(cost, [BINARY] * 8, [POSITIVE] * 8, rows), least)
