"""The one place where a status, a certificate and a bound are decided. What fails a check gets the weaker claim."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pyomo_fw.bounding.propagation import tightened
from pyomo_fw.claims.evaluation import Evaluation
from pyomo_fw.claims.first_order import FirstOrder
from pyomo_fw.claims.gap import gap_by_oracle, is_gap_negligible
from pyomo_fw.claims.unbounded import is_unbounded
from pyomo_fw.claims.underflow import has_lost_a_root
from pyomo_fw.functions.function import way_off_singularities
from pyomo_fw.options import Options
from pyomo_fw.problem import Problem
from pyomo_fw.regions.region import EmptyRegion, OracleFailed, Region
from pyomo_fw.solution import Point, Status
from pyomo_fw.support.arrays import Vector
from pyomo_fw.tolerances import CANCELLED

SLACK = 10.0  # times the solvers' tolerance, since they measure in other units
_FINISHED = (Status.OPTIMAL, Status.STALLED, Status.LOCALLY_INFEASIBLE)


@dataclass(frozen=True, eq=False)
class Verdict:
    point: Point  # in the solver's variables, with the status, value and feasibility that hold on the user's model
    is_certified: bool = False
    wants_more_work: bool = False  # the solver believed more than was shown
    is_too_loose: bool = False  # its tolerance let a violated constraint pass
    violated: tuple[int, ...] = ()  # the user's constraints, the worst first
    miss: float = math.nan  # of the worst, in its own units
    conditions: FirstOrder | None = None
    is_acceptable_only: bool = False  # it is nearly feasible, and no step makes it more so


class Checker:
    """Judges points of a problem on the model that the user wrote."""

    def __init__(self, problem: Problem, options: Options, region: Callable[[], Region]) -> None:
        self.problem = problem
        self.options = options
        self.region = region
        self.tolerance = max(options.tol, options.acceptable_tol)
        self.has_multipliers = problem.nonlinear is not None or (options.newton and problem.oracle is None)

    def judge(self, point: Point) -> Verdict:
        here, duals = self._on_users_model(point)
        is_strictly_feasible = here.is_feasible(self.options.constr_viol_tol)
        is_feasible = is_strictly_feasible or here.is_nearly_feasible(self.options.constr_viol_tol)
        status = point.status
        if status in _FINISHED:
            status = Status.STALLED if is_feasible else Status.LOCALLY_INFEASIBLE
        violation = float(here.violations.max(initial=0.0))
        judged = replace(point, value=here.value, status=status, feasible=is_feasible, violation=violation)
        if not is_strictly_feasible:
            rows = np.flatnonzero(here.violated(self.options.constr_viol_tol))
            worst = () if is_feasible else tuple(rows[np.argsort(-here.violations[rows], kind="stable")].tolist())
            wants_more_work = point.status in _FINISHED and (point.feasible or is_feasible)
            return Verdict(
                point=judged,
                is_certified=False,
                wants_more_work=wants_more_work,
                is_too_loose=point.feasible,
                violated=worst,
                miss=float(here.excess[worst[0]]) if worst else math.nan,
            )
        if status is not Status.STALLED:
            return Verdict(judged)

        conditions = own = FirstOrder(here, duals)
        original = self.problem.original
        if point.bundle or (original is not None and original.has_lifted_kinks):  # the user's model has no gradient
            conditions = FirstOrder(Evaluation(self.problem, point.x), point.row_duals, point.bundle)
        is_stationary, is_closed = self._test(point, conditions)
        if not is_stationary or has_lost_a_root(here, self.tolerance) or own.better_direction() is not None:
            return Verdict(judged, wants_more_work=True)
        is_convex = self.problem.convex is True
        optimal = replace(judged, status=Status.OPTIMAL)
        return Verdict(optimal, is_convex and is_closed, is_convex and not is_closed, conditions=conditions)

    def is_feasible(self, point: Point) -> bool:
        """To the tolerance, and not merely near it."""
        return self._on_users_model(point)[0].is_feasible(self.options.constr_viol_tol)

    def settle(self, verdict: Verdict) -> Verdict:
        """Once more work has failed. Without an objective, a point that is called feasible is also the answer."""
        if self.problem.has_objective or verdict.point.status is not Status.STALLED:
            return verdict
        return Verdict(replace(verdict.point, status=Status.OPTIMAL), is_acceptable_only=True)

    def confirms_unbounded(self, point: Point, feasible: Point) -> bool:
        """`feasible` is a point of moderate size, since far out rounding can hide that there is none."""
        tolerance = self.options.constr_viol_tol
        if not self.is_feasible(feasible):
            return False
        is_held = (
            point.row_duals is not None
            and self.problem.nonlinear is not None
            and FirstOrder(Evaluation(self.problem, point.x), point.row_duals).is_balanced(self.tolerance)
        )
        return not is_held and is_unbounded(self.problem, feasible.x, point.x, tolerance)

    def gap_and_bound(self, verdict: Verdict, prefers_duality: bool) -> tuple[float | None, float | None]:
        """At a feasible point, under linear constraints. The gap of a convex objective bounds its minimum."""
        point = verdict.point
        polytope = self.problem.polytope
        here = Evaluation(self.problem, point.x)
        if not np.isfinite(here.objective.gradient).all():
            return None, None
        conditions = verdict.conditions if self.has_multipliers else None
        whole = math.inf if conditions is None else conditions.whole_gap()
        try:
            if conditions is not None and (prefers_duality or point.bundle or whole <= CANCELLED * here.value_scale):
                gap, is_whole = (whole, True) if whole < math.inf else (float(conditions.gains.sum()), False)
            else:
                gap, is_whole = gap_by_oracle(here, self.region())
        except (OracleFailed, EmptyRegion):
            return None, None
        if not (is_whole and self.problem.convex and math.isfinite(gap)):
            return gap, None
        is_valid = way_off_singularities(here.objective, polytope.lower, polytope.upper) is None
        return gap, min(point.value, here.value) - here.objective.allowance - gap if is_valid else None

    def _on_users_model(self, point: Point) -> tuple[Evaluation, Vector | None]:
        """An integer variable is taken as fixed, so a value that is not integral is out of bounds."""
        original = self.problem.original
        problem, point = (self.problem, point) if original is None else (original.problem, original.restore(point))
        if len(problem.integers):
            problem = _with_forced_held(problem.with_integers_fixed(point.x), point.x)
        return Evaluation(problem, point.x), point.row_duals

    def _test(self, point: Point, conditions: FirstOrder) -> tuple[bool, bool]:
        """Whether the point is stationary, and whether its gap is closed."""
        is_proposed = point.status is Status.OPTIMAL
        tolerance = self.tolerance * (SLACK if is_proposed else 1.0)
        if self.has_multipliers:
            is_stationary = conditions.hold(tolerance)
            return is_stationary, is_stationary and self.problem.convex is True and conditions.is_gap_closed(tolerance)
        try:
            is_closed = is_proposed and is_gap_negligible(Evaluation(self.problem, point.x), self.region(), tolerance)
        except (OracleFailed, EmptyRegion):
            return False, False
        return is_closed, is_closed and conditions.way_off is None


def _with_forced_held(problem: Problem, x: Vector) -> Problem:
    """A variable that the fixed integers leave only one value has no slope to explain, which may be infinite there."""
    polytope = problem.polytope
    found = None if problem.is_pure_integer else tightened(polytope, problem.is_integer, polytope.lower, polytope.upper)
    if found is None:
        return problem
    is_forced = (found.bounds == x).all(axis=0)
    return replace(problem, polytope=polytope.within(np.where(is_forced, x, -np.inf), np.where(is_forced, x, np.inf)))
