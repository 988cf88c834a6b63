"""Python's floats raise where NumPy's give infinity or NaN. No such error may escape a solve."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from pyomo_fw.algebra.lower import lower
from pyomo_fw.bounding.arithmetic import intervals
from pyomo_fw.errors import FrankWolfeError
from pyomo_fw.functions.operations import Op
from pyomo_fw.local.iterate import Evaluator
from pyomo_fw.local.newton.methods import NewtonMethods
from pyomo_fw.options import Options
from pyomo_fw.pipeline import solve_model
from pyomo_fw.solution import Status
from pyomo_fw.support.threads import quiet_arithmetic
from pyomo_fw.work import Clock, WorkCounter
from tests.algebra.formulas import exp, is_feasible, model_of, sqrt, variables
from tests.local.test_descent import BOTH, FREE, UNIT, optimum

x, y = variables(2)
EXTREME = {
    "a tiny coefficient on a huge box": model_of(1e-300 * x * x + y, [(-1e300, 1e300), UNIT], [(1, 1e-300 * x, 2)]),
    "a huge bound": model_of(exp(-x) + 1e200 * y, [(0, 1e-200), (1e100, 1e200)], [(0, 1e200 * x + y, 1e300)]),
    "a Hessian that overflows": model_of(1e308 * x * x - 1e308 * y * y + 1e308 * x * y, [BOTH] * 2, start=[0.1, 0.1]),
    "a coefficient that overflows": model_of(sqrt(1 - 1e200 * (1e200 * x + y)), [UNIT] * 2),
    "a box whose diagonal underflows": model_of(exp(x) - 2 * x + y, [(0, 1e-170)] * 2, start=[5e-171] * 2),
    "huge exponents": model_of(x**1e308 * y**1e308, [(0.5, 1)] * 2),
}
METHODS = [(name, {}) for name in ("fw", "vcg", "dcfw", "bdca", "spfw", "afw", "bfw", "pgd")]
METHODS += [("fw", {"newton": False, "step": step}) for step in ("adaptive", "short", "exact")]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(("method", "options"), METHODS)
@pytest.mark.parametrize("name", EXTREME)
def test_extreme_data_end_in_a_status_or_in_our_own_error(name, method, options):
    try:
        solution = solve_model(EXTREME[name], method, Options(max_iter=30, timelimit=0.1, **options))
    except FrankWolfeError:
        return
    assert solution.status is not Status.OPTIMAL or is_feasible(EXTREME[name], solution.points[0].x)


@pytest.mark.parametrize("start", [400, 600, 700])
def test_restoration_from_a_huge_infeasibility(start):
    model = model_of(x, [(start - 1, start + 1), FREE], [(0, exp(x) + y * y, 0)], start=[start, 1])
    with quiet_arithmetic():
        methods = NewtonMethods(Evaluator(lower(model)[0]), Options())
        assert methods.interior(model.start, WorkCounter(Clock(), 200)).status is not Status.OPTIMAL


def test_a_search_whose_random_starts_overflow():
    """Implicit Euler steps of a reactor. Arrhenius' law is huge just below a temperature of 0."""
    heat, expected = [300.0, *variables(160)], 300.0

    def balance(before, after, exp):
        return after - before - 0.01 * (40 * exp(5000 * (1 / 320 - 1 / after)) / 4 + 310 - after)

    for _ in heat[1:]:
        expected = brentq(lambda after, before=expected: balance(before, after, math.exp), expected, expected + 5)
    rows = [(0, balance(heat[k], heat[k + 1], exp), 0) for k in range(160)]
    model = model_of(heat[-1], [FREE] * 160, rows, start=np.full(160, 300.0))
    assert optimum(model, "vcg").value == pytest.approx(expected)


@pytest.mark.parametrize("op", [Op.SQRT, Op.SIN, Op.CEIL, Op.EXP])
def test_an_interval_of_nan_may_hold_any_value(op):
    assert intervals.image(op, 0.0, [(math.nan, math.nan)]) == intervals.image(op, 0.0, [intervals.LINE])
