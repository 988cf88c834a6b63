"""The checker, given proposals that no solver of ours would make."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from pyomo_fw.algebra.lower import lower
from pyomo_fw.claims.checker import Checker
from pyomo_fw.claims.evaluation import Evaluation
from pyomo_fw.claims.farkas import farkas_conflict, least_violation
from pyomo_fw.claims.wording import Tally, describe
from pyomo_fw.events import ignore
from pyomo_fw.options import Options
from pyomo_fw.problem import Scales
from pyomo_fw.regions.polyhedron import Polyhedron
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.regions.recognise import recognise
from pyomo_fw.search.conclusion import conclude
from pyomo_fw.search.search import Run, Search
from pyomo_fw.solution import Point, Status
from pyomo_fw.support.deadline import NEVER
from tests.algebra.formulas import INF, call, log, model_of, sqrt, variables
from tests.discrete.answers import mixed

x, y = variables(2)
DISC = model_of(x + y, [(-INF, INF)] * 2, [(-INF, x * x + y * y, 2)])
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def checker_of(model):
    problem = replace(lower(model)[0], convex=True)
    return Checker(problem, Options(), lambda: recognise(problem.polytope))


def proposal(point, status=Status.OPTIMAL, duals=()):
    return Point(np.array(point, float), 0.0, status, row_duals=np.array(duals, float))


@pytest.mark.parametrize(
    ("model", "proposed", "status"),
    [
        (DISC, proposal([-1, -1], duals=[-0.5]), Status.OPTIMAL),
        (DISC, proposal([-1, -1], Status.STALLED, [-0.5]), Status.OPTIMAL),
        (DISC, proposal([-1, -1], duals=[-0.4]), Status.STALLED),
        (DISC, proposal([1, 1], duals=[0.5]), Status.STALLED),  # the wrong sign
        (DISC, proposal([-0.5, -0.5], duals=[-1]), Status.STALLED),  # a multiplier on a slack constraint
        (DISC, proposal([-1 - 1e-7, -1], Status.LOCALLY_INFEASIBLE, [-0.5]), Status.STALLED),
        (DISC, proposal([-1.001, -1.001], duals=[-0.5]), Status.LOCALLY_INFEASIBLE),
        (model_of(x - sqrt(x) * sqrt(y), [(0, 1)] * 2), proposal([0, 0]), Status.STALLED),
        (model_of(1e9 * (x - 1) ** 2 - 1e-3 * y, [(0, 2)] * 2), proposal([1, 1]), Status.STALLED),
        (model_of(1 / x + x, [(0, 2)]), proposal([1e-17]), Status.STALLED),
        (model_of(x - abs(x), [(-1, 1)]), proposal([0]), Status.STALLED),
        (model_of(-log(x), [(1, INF)]), proposal([1e20]), Status.STALLED),
    ],
)
def test_the_status_is_what_can_be_shown(model, proposed, status):
    verdict = checker_of(model).judge(proposed)
    assert (verdict.point.status, verdict.is_certified) == (status, status is Status.OPTIMAL)


@pytest.mark.parametrize(
    ("objective", "constraints", "is_unbounded"),
    [
        (-log(x), [], True),
        (1 / x, [], False),
        ((log(x) - 80) ** 2, [], False),
        (-x, [(-INF, x - y, 0), (-INF, y + x / 2, 1e30)], False),
        (-x, [(-INF, log(x), 90)], False),
        (-x, [(0, x - y, 0)], True),
    ],
)
def test_a_far_point_is_not_yet_a_ray(objective, constraints, is_unbounded):
    checker = checker_of(model_of(objective, [(1, INF)] * 2, constraints))
    far = Point(np.full(2, 1e21), 0.0, Status.UNBOUNDED)
    assert checker.confirms_unbounded(far, proposal([1, 1])) == is_unbounded


def test_a_stalled_point_that_is_slightly_ahead_does_not_displace_an_optimum():
    problem = lower(model_of(call("cos", x) - 3e-6 * x, [(0, 12)], start=[3]))[0]
    with Search(problem, Options(), ignore) as search:
        search.begin()
        end = np.array([3 * np.pi + 1e-3])
        search.record(Run("sample", end, Point(end, problem.objective.at(end).value, Status.STALLED)))
    solution = conclude(search)
    assert (solution.status, solution.points[0].x[0]) == (Status.OPTIMAL, pytest.approx(3 * np.pi, abs=1e-5))


@pytest.mark.parametrize(("objective", "has_kink"), [(x * abs(y), True), (1 / x + log(y), False)])
def test_only_a_model_with_a_kink_is_told_of_one(objective, has_kink):
    checker = checker_of(model_of(objective, [(1, 3)] * 2))
    tally = Tally(runs=1, steps=0, optima=0, cut=None, leaves_saddles=True)
    message = describe(checker.judge(proposal([2, 2])), checker.problem, tally)
    assert message.startswith("Stalled") and ("kink" in message) == has_kink


@pytest.mark.parametrize("seed", range(60))
def test_conflicts_and_vertices_agree_with_highs_at_any_scale(seed):
    random = np.random.default_rng(seed)
    matrix, sides, cost = random.normal(size=(7, 4)), random.normal(size=7) + 0.3, random.normal(size=4)
    truth = linprog(cost, matrix, sides, bounds=(-3, 3))
    rows, columns = 10.0 ** random.integers(-9, 10, 7), 10.0 ** random.integers(-7, 8, 4)
    scaled = sparse.csr_array(rows[:, None] * matrix / columns)
    polytope = Polytope(-3 * columns, 3 * columns, scaled, np.full(7, -INF), rows * sides)
    assert (least_violation(polytope, NEVER)[1] is None) == truth.success
    if truth.success:
        assert cost @ (Polyhedron(polytope).minimize(cost / columns) / columns) == pytest.approx(truth.fun, rel=1e-6)
        assert not any(farkas_conflict(polytope, weights / rows) for weights in -random.random((20, 7)))


@pytest.mark.parametrize(("miss", "is_feasible"), [(1.03, False), (1 + 1e-12, True)])
def test_a_huge_factor_lends_a_tiny_constraint_no_tolerance(miss, is_feasible):
    problem = lower(model_of(x, [(-INF, INF)] * 2, [(2e-9, 1e-9 * x * y, 2e-9)]))[0]
    problem = replace(problem, scales=Scales(np.ones(2), np.array([1e-9]), np.array([1e-9])))
    assert Evaluation(problem, np.array([2e-50 * miss, 1e50])).is_nearly_feasible(1e-8) == is_feasible


@pytest.mark.parametrize("big", [1e6, 1e8, 1e12])
@pytest.mark.parametrize("flow", [y, y * y, sqrt(y + 1) - 1], ids=["linear", "square", "root"])
@pytest.mark.parametrize("is_equality", [False, True])
def test_with_the_integers_fixed_a_constraint_is_judged_beside_its_continuous_terms(big, flow, is_equality):
    rows = [(0 if is_equality else -INF, flow / big - x, 0)]
    checker = checker_of(replace(model_of(x - y, [(0, 1), (0, 9)], rows), integers=[0]))
    assert not checker.judge(proposal([0, 0.1], duals=[0])).point.feasible
    assert checker.is_feasible(proposal([0, 0])) and checker.is_feasible(proposal([0, 1e-10]))
    assert checker.is_feasible(proposal([1, 0.1])) != is_equality


@pytest.mark.parametrize(("margin", "is_met"), [(1e-7, False), (1e-10, False), (0.1 + 0.2 - 0.3, True)])
def test_equal_integers_miss_any_margin_that_is_more_than_rounding(margin, is_met):
    checker = checker_of(replace(model_of(x, [(0, 9)] * 2, [(margin, x - y, INF)]), integers=[0, 1]))
    for value in (0, 7):
        assert checker.judge(proposal([value, value], duals=[0])).point.feasible == is_met


def test_a_constraint_without_a_value_is_violated_although_another_is_off_by_rounding():

    n, x, z = variables(3)
    problem = lower(mixed(x, [(0, 1)], [(0, 9), (0, 9)], [(-1, log(x), INF), (-INF, z + n, 1)]))[0]
    with np.errstate(all="ignore"):
        assert Evaluation(problem, np.array([0, 1, 1 + 1e-12])).is_feasible(1e-8)
        assert not Evaluation(problem, np.array([0, 0, 1 + 1e-12])).is_feasible(1e-8)
