"""The end of every search: its best point goes to the checker, and back to the local solver if it falls short."""

import math
from dataclasses import replace

import numpy as np

from pyomo_fw.claims import solutions, wording
from pyomo_fw.claims.checker import Verdict
from pyomo_fw.claims.farkas import Conflict, crossed_bounds, least_violation
from pyomo_fw.local.solver import RESUMPTIONS, LocalSolver
from pyomo_fw.local.structure import OracleCost, oracle_cost, uses_newton
from pyomo_fw.regions.region import EmptyRegion, OracleFailed
from pyomo_fw.search.archive import place_tolerance
from pyomo_fw.search.search import Run, Search
from pyomo_fw.solution import Point, Solution, Status
from pyomo_fw.support.arrays import Vector
from pyomo_fw.work import WorkCounter

GRACE = 0.05  # seconds past the time limit in which the final gap may still be computed
SLIGHTLY = 1e-5  # relative: a stalled point that is no further ahead of an optimum does not displace it
MOST_RIVALS = 8  # optima that are judged in place of a best point that fails
MOST_RESUMED = 8  # runs, as long as they gain
RESUMED_WORK = 3e5  # that each may spend, or as much as a run of the search
TIGHTER = 1e-3  # the tolerances of a resumed run, as a share of the user's
_LIMITS = (Status.TIME_LIMIT, Status.INTERRUPTED, Status.ITERATION_LIMIT)


def conclude(search: Search) -> Solution:
    archive = search.archive
    start = search.start
    if search.unbounded is None and _is_region_in_doubt(search):
        start, conflict = _look_for_conflict(search)
        if conflict is not None:
            return solutions.infeasible(search.checker, search.start, conflict, wording.PROVEN_INFEASIBLE)
    if search.unbounded is not None:
        return solutions.unbounded(archive.optima, tally_of(search))

    best = archive.best or Point(start, math.nan, search.cut or Status.STALLED)
    if archive.optima and best.status in _LIMITS:
        best = archive.optima[0]
    review = Review(search, best)
    if search.unbounded is not None:
        return conclude(search)
    has_large_lp = oracle_cost(search.local.evaluator, search.options) is not OracleCost.CHEAP
    prefers_duality = has_large_lp if _prepare_for_gap(search) else None
    return solutions.of_continuous_search(
        search.checker,
        review.verdict,
        review.other_optima(),
        search.proofs,
        tally_of(search),
        prefers_duality=prefers_duality,
    )


def tally_of(search: Search) -> wording.Tally:
    return wording.Tally(
        runs=search.runs,
        steps=search.steps,
        optima=search.archive.count,
        cut=search.cut,
        leaves_saddles=uses_newton(search.problem, search.options),
        was_improving=search.was_improving,
        obstacle=search.obstacle,
    )


def _is_region_in_doubt(search: Search) -> bool:
    best = search.archive.best
    if best is None or search.dual_bound(best) == math.inf:
        return search.oracle_gave_up and search.dual_bound(best) < math.inf
    return not (best.feasible or search.cut or search.problem.polytope.holds(best.x, search.options.constr_viol_tol))


def _look_for_conflict(search: Search) -> tuple[Vector, Conflict | None]:
    """No point of the polytope has been found. Unless that can be proven, the search gets the least violating one."""
    polytope = search.problem.polytope
    start = search.start
    conflict = crossed_bounds(polytope)
    if conflict is None and polytope.row_count:
        with search:
            start, conflict = least_violation(polytope, search.clock)
            if conflict is None:
                search.run_from(start, "least violating")
    return start, conflict


def _prepare_for_gap(search: Search) -> bool:
    """False if there is no time for the oracle's last call."""
    deadline = search.clock.extended(GRACE)
    if deadline.has_passed or search.cut is Status.INTERRUPTED:
        return False
    if search.runs > 1 or search.clock.is_limited:  # which runs the oracle has served depends on the number of workers
        search.local.restart(deadline)
    return True


class Review:
    """The best verdict that the search's points, and more work on them, can get."""

    def __init__(self, search: Search, best: Point) -> None:
        self.search = search
        self.judged = [best]
        self.verdict = search.checker.judge(best)
        may_resume = search.cut is None and search.runs and search.dual_bound(best) < math.inf
        if may_resume and uses_newton(search.problem, search.options):
            with search:
                self._hand_back()
                self.verdict = search.checker.settle(self.verdict)
        for rival in [point for point in search.archive.optima if point not in self.judged][:MOST_RIVALS]:
            if self.verdict.point.status is not Status.OPTIMAL:
                self._consider(rival)

    def other_optima(self) -> list[Point]:
        x = self.verdict.point.x
        optima = self.search.archive.optima
        if len(self.judged) == 1:
            return [point for point in optima if point is not self.judged[0]]
        reach = place_tolerance(x, self.search.local.evaluator)
        return [point for point in optima if point not in self.judged and (np.abs(point.x - x) > reach).any()]

    def _hand_back(self) -> None:
        search = self.search
        options = self.search.options
        failures = 0
        most_work = max(RESUMED_WORK, search.work / search.runs)
        for _ in range(MOST_RESUMED):
            if not self.verdict.wants_more_work or failures == RESUMPTIONS or search.unbounded is not None:
                return
            before = self.verdict.point
            counter = WorkCounter(search.clock, options.max_iter, most_work)
            feasibility = options.constr_viol_tol * (TIGHTER ** (failures + 1) if self.verdict.is_too_loose else 1.0)
            local = LocalSolver(
                search.problem, replace(options, tol=TIGHTER * options.tol, constr_viol_tol=feasibility)
            )
            try:
                point = local.resume(before, failures, counter)
            except (EmptyRegion, OracleFailed):
                return
            search.spend(counter)
            search.record(Run("resumed", before.x, point))
            is_unfinished = point.status in (Status.ITERATION_LIMIT, Status.UNBOUNDED)
            self._consider(replace(point, status=Status.STALLED) if is_unfinished else point)
            failures += not self._is_clearly_below(self.verdict.point, before)

    def _consider(self, point: Point) -> None:
        self.judged.append(point)
        old = self.verdict
        new = self.search.checker.judge(point)
        if old.point.feasible != new.point.feasible or not new.point.feasible:
            is_better = new.point.feasible or (not old.point.feasible and new.point.violation < old.point.violation)
        elif self._is_clearly_below(old.point, new.point) or self._is_clearly_below(new.point, old.point):
            is_better = new.point.value < old.point.value
        else:
            is_better = _strength(new) > _strength(old)
        if is_better:
            self.verdict = new

    def _is_clearly_below(self, point: Point, other: Point) -> bool:
        """By more than its violation of the constraints is worth, at the multipliers of an optimum."""
        multipliers = other.row_duals if other.status is Status.OPTIMAL and other.row_duals is not None else 0.0
        bought = point.violation * float(np.abs(multipliers).sum())
        return point.value < other.value - bought - SLIGHTLY * max(abs(other.value), self.search.problem.least_term)


def _strength(verdict: Verdict) -> tuple[bool, bool, float]:
    return verdict.is_certified, verdict.point.status is Status.OPTIMAL, -verdict.point.value
