"""What a finished search may honestly claim, and the words for it."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pyomo_fw.local.iterate import Iterate
from pyomo_fw.regions.region import EmptyRegion, OracleFailed
from pyomo_fw.solution import Point, Solution, Status

if TYPE_CHECKING:
    from pyomo_fw.methods.search import Search

_CAUSES = {
    Status.TIME_LIMIT: "the time limit",
    Status.ITERATION_LIMIT: "the iteration limit",
    Status.INTERRUPTED: "an interruption",
    Status.STALLED: "a failure of the oracle",
}
GRACE = 0.05  # seconds past the time limit in which the final gap may still be computed


def proven_infeasible(search: Search) -> Solution:
    assert search.conflict is not None
    point = _point_at_start(search, Status.INFEASIBLE)
    message = "Infeasible: the linear constraints and bounds contradict each other."
    conflict = search.conflict
    return Solution(
        Status.INFEASIBLE, message, (point,), blamed_rows=conflict.rows, blamed_variables=conflict.variables
    )


def conclude(search: Search) -> Solution:
    archive = search.archive
    best = archive.best or _point_at_start(search, search.cut or Status.STALLED)
    if archive.optima and best.status in (Status.TIME_LIMIT, Status.INTERRUPTED, Status.ITERATION_LIMIT):
        best = archive.optima[0]
    points = (best, *(point for point in archive.optima if point is not best))
    solution = Solution(best.status, "", points, runs=search.runs, iterations=search.steps)
    if search.unbounded is not None:
        message = "Unbounded: the objective improves without end among feasible points."
        if archive.optima:
            message += " It also has local optima, which are listed; the solver 'fw' stops at the nearest."
        return replace(solution, status=Status.UNBOUNDED, message=message, points=tuple(archive.optima))
    if not best.feasible:
        return _without_feasible_point(search, solution)
    solution = _with_gap(search, solution)
    if best.status is Status.OPTIMAL:
        return replace(solution, message=_optimal_message(search), certified_global=search.problem.convex is True)
    if best.status is Status.STALLED:
        message = "Stalled: no step improves this feasible point, but it could not be shown to be stationary."
        return replace(solution, message=message + " A kink, a jump or a pole here is the usual cause.")
    message = f"Stopped by {_CAUSES[best.status]} at a feasible point that is not yet a local optimum."
    return replace(solution, message=message)


def _optimal_message(search: Search) -> str:
    if search.problem.convex:
        return "Certified global optimum: the point is stationary and the problem is convex."
    count, runs = search.archive.count, search.runs
    found = f": the best of {count} found in {runs} runs" if count > 1 else f": all that {runs} runs found" * (runs > 1)
    cut = f" The search was cut short by {_CAUSES[search.cut]}." if search.cut else ""
    kind = "Local optimum" if search.local.uses_newton else "Stationary point"  # only Newton steps leave saddles
    return f"{kind}{found}. It is not certified to be global.{cut}"


def _without_feasible_point(search: Search, solution: Solution) -> Solution:
    best = solution.points[0]
    here = Iterate(search.local.evaluator, search.problem.objective.at(best.x))
    rows = np.flatnonzero(here.violated(search.options.constr_viol_tol))
    worst = rows[np.argsort(-here.violations()[rows], kind="stable")]
    status = search.cut or best.status
    opening = "No feasible point was found" + (f" before {_CAUSES[status]}" if status in _CAUSES else "")
    message = (
        f"{opening}, which is not a proof that there is none. The least violating point misses by {best.violation:.3g}."
    )
    return replace(solution, status=status, message=message, blamed_rows=tuple(worst.tolist()))


def _with_gap(search: Search, solution: Solution) -> Solution:
    """The Frank-Wolfe gap. For a convex objective it also bounds the optimum, wherever the point is."""
    best, local, seconds = solution.points[0], search.local, search.clock.remaining() + GRACE
    if search.problem.nonlinear is not None or seconds <= 0 or search.cut is Status.INTERRUPTED:
        return solution
    try:
        if search.runs > 1 or search.clock.is_limited:  # which runs it has served depends on the number of workers
            local.region.restart(seconds)
        gap, is_whole = local.gap(best)
    except (OracleFailed, EmptyRegion):
        return solution
    return replace(solution, gap=gap, bound=best.value - gap if is_whole and search.problem.convex else None)


def _point_at_start(search: Search, status: Status) -> Point:
    here = Iterate(search.local.evaluator, search.problem.objective.at(search.start))
    violation = here.violation()
    is_feasible = status is not Status.INFEASIBLE and violation <= search.options.constr_viol_tol and here.is_defined()
    return Point(here.x, here.value, status, is_feasible, violation)
