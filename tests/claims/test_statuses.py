"""Models that tempt a solver into a false claim, each with its right answer from a closed form."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.environ import cos, exp, log, sqrt

import pyomo_fw
from benchmarks.claims.case import Case, Variable
from benchmarks.claims.families import FAMILIES
from benchmarks.claims.hunt import examine

FREE, POSITIVE, UNIT = Variable(), Variable(0), Variable(0, 1)
EACH = pytest.mark.parametrize("solver", ["fw", "vcg", "pyomo_fw"])


def case(variables, objective, constraints=lambda *x: (), **facts):
    return Case("case", variables, lambda x: objective(*x), lambda x: constraints(*x), **facts)


def solve(each, solver, **options):
    model = each.model()
    results = pyo.SolverFactory(solver).solve(model, options={"effort": 0.2, **options})
    return str(results.solver.termination_condition), pyo.value(model.objective, exception=False), results


def firm(k, n):
    return 100 * k**0.3 * n**0.5 - 5 * k - 10 * n


# The profit of a Cobb-Douglas firm is (1 - a - b) (A (a / r)^a (b / w)^b)^(1 / (1 - a - b)).
PROFIT = 0.2 * (100 * 0.06**0.3 * 0.05**0.5) ** 5
CERTIFIED = {
    "Cobb-Douglas": (case([POSITIVE] * 2, firm, maximize=True), PROFIT),
    "two firms, one shut down": (
        case([POSITIVE] * 4, lambda k, n, u, v: firm(k, n) + sqrt(u * v) - u - v, maximize=True),
        PROFIT,
    ),
    "a step onto the apex": (
        case([Variable(0, None, 1)] * 2, lambda x, y: x**0.25 * y**0.25 - x - y, maximize=True),
        1 / 8,
    ),
    "a narrow cone of profit": (
        case([Variable(0, 100)] * 2, lambda x, y: 2.02 * sqrt(x * y) - 0.1 * x - 10 * y, maximize=True),
        0.1 * 100 * (1.01**2 - 1),
    ),
    "CES": (
        case([POSITIVE] * 2, lambda x, y: (sqrt(x) + 2 * sqrt(y)) ** 2, lambda x, y: [x + y <= 3], maximize=True),
        15,
    ),
    "root of a square": (case([UNIT], lambda x: 2 * sqrt(x**2) - x, maximize=True), 1),
    "root of a root": (case([UNIT], lambda x: sqrt(sqrt(x)), maximize=True), 1),
    "a pole at a bound": (case([Variable(0.1, 4)], lambda x: 1 / (3 * x - 0.3) + x), 0.1 + 2 / math.sqrt(3)),
    "a kink far from 0": (case([Variable(1e6 - 2, 1e6 + 3, 1e6)], lambda x: 100 * sqrt((x - 1e6 - 0.43) ** 2)), 0),
    "a tiny coefficient": (case([UNIT, POSITIVE], lambda x, y: y, lambda x, y: [x + 1e-12 * y >= 2, x + y >= 1]), 1e12),
}
OPTIMAL = {
    "ion product": (case([POSITIVE] * 2, lambda h, oh: 1e7 * (h + oh), lambda h, oh: [h * oh == 1e-14]), 2),
    "ion product in a box": (
        case([Variable(0, 1, 0.5)] * 2, lambda h, oh: 1e7 * (h + oh), lambda h, oh: [h * oh == 1e-14]),
        2,
    ),
    "roots in a constraint": (
        case(
            [POSITIVE] * 3,
            lambda k, n, y: 100 * y - 5 * k - 10 * n,
            lambda k, n, y: [y**2 <= k**0.6 * n],
            maximize=True,
        ),
        PROFIT,
    ),
    "0 / 0 at a bound": (case([Variable(0, 5, 1)], lambda x: (1 - exp(-x)) / x, maximize=True), 1),
    "0 / 0 of second order": (case([Variable(1e-9, 5, 1)], lambda x: (1 - cos(x)) / x**2, maximize=True), 0.5),
    "a box past 1e20": (case([Variable(1e20, 1e22, 1e21)], lambda x: (log(x) - 49) ** 2), 0),
    "a minimum past 1e20": (case([Variable(1, None, 2)], lambda x: (log(x) - 60) ** 2), 0),
    "huge values": (
        case([Variable(0, 300, 0)] * 2, lambda x, y: -exp(x + y), lambda x, y: [x**2 + y**2 <= 200**2]),
        -math.exp(200 * math.sqrt(2)),
    ),
}


@EACH
@pytest.mark.parametrize("name", [*CERTIFIED, *OPTIMAL])
def test_the_right_value(name, solver):
    each, right = (CERTIFIED | OPTIMAL)[name]
    status, value, results = solve(each, solver)
    assert (status, value) == ("optimal", pytest.approx(right, rel=1e-6, abs=1e-6))
    assert results.certified_global or name in OPTIMAL
    assert results.bound is None or each.sign * (results.bound - right) <= 1e-6 * max(1, abs(right))


@EACH
def test_two_far_wells_are_not_convex(solver):
    wells = case([Variable(0, 1000, 99)], lambda x: -exp(-((x - 100) ** 2)) - 2 * exp(-((x - 105) ** 2)))
    status, value, results = solve(wells, solver)
    assert status == "optimal" and (results.bound is None or results.bound <= -2)
    assert value < -1.99 or not results.certified_global


@EACH
def test_a_costly_start_hides_no_ray(solver):
    ray = case([Variable(1, None, 2), Variable(start=30)], lambda x, y: -log(x) + exp(y) - y)
    assert solve(ray, solver)[0] == "unbounded"


@EACH
@pytest.mark.parametrize("start", [3, 7])
def test_the_floor_of_a_valley_is_never_certified(solver, start):
    valley = case([Variable(start=start)] * 2, lambda x, y: (x - 7.1 * y) ** 2 - 1.74 * x, variable_scales=[1e-11] * 2)
    assert solve(valley, solver)[0] in ("unbounded", "feasible")


@EACH
def test_a_high_root_is_no_pole_where_intervals_find_no_floor(solver):
    cusp = case([Variable(0, 100)], lambda x: 100 * x**0.1 - 0.3 * pyo.sin(x) / x - (1 - exp(-x)) / x)
    assert solve(cusp, solver)[0] != "unbounded"


@EACH
def test_a_deep_well_is_no_pole(solver):
    well = case([Variable(-1, 2, 1.3)] * 2, lambda x, y: -1 / (sqrt((x - 0.3) ** 2 + y**2) + 1e-8))
    status, value, _ = solve(well, solver)
    assert status in ("optimal", "feasible") and value == pytest.approx(-1e8, rel=1e-3)


def test_a_deep_well_in_a_python_function_is_no_pole():
    result = pyomo_fw.minimize(
        lambda x: -1 / (abs(x[0]) + 1e-8), [1.3], jac=lambda x: np.sign(x) / (abs(x) + 1e-8) ** 2, bounds=[(-1, 2)]
    )
    assert result.fun == pytest.approx(-1e8, rel=1e-3)


def test_noise_is_no_ray():
    def replication(x, random):
        noise = random.standard_normal()
        return noise * x[0], np.array([noise])

    statuses = {
        pyomo_fw.minimize(None, [1.0], simulation=replication, budget=3000, options={"seed": seed}).status
        for seed in range(4)
    }
    assert statuses == {5}


@EACH
def test_a_ray_of_infeasible_points(solver):
    assert solve(case([FREE] * 2, lambda x, y: -x, lambda x, y: [(x - y) ** 2 + 1 <= 0]), solver)[0] == "infeasible"


@EACH
def test_a_supremum_that_is_not_attained_leaves_a_feasible_point(solver):
    returns, risks = np.array([-0.1, 0.02, -0.05]), np.array([[0.04, 0.01, 0], [0.01, 0.09, 0], [0, 0, 0.01]])

    def sharpe_ratio(*w):
        return sum(returns * w) / sqrt(sum(risks[i, j] * w[i] * w[j] for i in range(3) for j in range(3)))

    model = case([Variable(start=1 / 3)] * 3, sharpe_ratio, lambda *w: [sum(w) == 1], maximize=True).model()
    results = pyo.SolverFactory(solver).solve(model, options={"effort": 0.2})
    assert str(results.solver.termination_condition) in ("optimal", "feasible")
    assert sum(w.value for w in model.x.values()) == pytest.approx(1, abs=1e-6)


@EACH
def test_badly_scaled_constraints_are_proven_to_conflict(solver):
    def constraints(a, b, c, d, e, z):  # the last needs z <= -17,925, and the third then a >= 2.56e6, or d < 0
        yield from (3e-6 * a + 3e-4 * z <= 8.285, 1e-6 * a + 4e-5 * b - 0.2 * d <= 1.465)
        yield from (-3e-6 * a + 1e-5 * b + 4 * c + 0.4 * d - 4e-4 * z <= -0.51, e + 2e-4 * z == -3.585)

    model = case([Variable(-3e6, 4e6), *[POSITIVE] * 4, Variable(-3e4, 4e4)], lambda *x: 0, constraints).model()
    results = SolverFactory(solver).solve(model, raise_exception_on_nonoptimal_result=False)
    assert results.termination_condition.name == "provenInfeasible"


@pytest.mark.parametrize("factor", [1e-12, 1e-6, 1e6, 1e12])
@pytest.mark.parametrize("scaled", ["x", "both variables", "circle", "all"])
def test_rescaling_changes_nothing(scaled, factor):
    variables = [factor if scaled != "circle" else 1, factor if scaled in ("both variables", "all") else 1]
    constraints = [factor if scaled in ("circle", "all") else 1, 1 / factor if scaled == "all" else 1]
    for least_sum, right in ((-9, "optimal"), (3, "infeasible")):
        each = case(
            [FREE] * 2,
            lambda x, y: 3 * x + 4 * y,
            lambda x, y, least_sum=least_sum: [x**2 + y**2 == 4, x + y >= least_sum],
            variable_scales=variables,
            constraint_scales=constraints,
        )
        status, value, _ = solve(each, "vcg")
        assert status == right and (right == "infeasible" or value == pytest.approx(-10, rel=1e-7))


@pytest.mark.parametrize("family", FAMILIES)
def test_seeded_models_draw_no_false_claim(family):
    findings = [examine(family, seed) for seed in range(40)]
    assert not [
        (seed, each.false_claims, each.crashes)
        for seed, each in enumerate(findings)
        if each.false_claims or each.crashes
    ]
