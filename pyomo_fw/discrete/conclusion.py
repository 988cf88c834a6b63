"""The end of the integer search. With its integers fixed, the best point goes to the checker like any other."""

import math
from dataclasses import replace

import numpy as np

from pyomo_fw.claims import wording
from pyomo_fw.claims.farkas import crossed_bounds
from pyomo_fw.discrete.exploration import IntegerExploration
from pyomo_fw.discrete.prices import with_multipliers
from pyomo_fw.errors import UndefinedFunction
from pyomo_fw.events import ignore
from pyomo_fw.problem import Problem
from pyomo_fw.search.conclusion import conclude
from pyomo_fw.search.search import Run, Search
from pyomo_fw.solution import Point, Solution, Status

GRACE, GRACE_SHARE = 0.15, 0.05  # seconds past the time limit, and a share of it, for the last check
MOST_JUDGED = 3  # points, if the best ones fail that check
MOST_STEPPED = 100  # unbounded integers whose next value is tried
_CUTS = (Status.TIME_LIMIT, Status.INTERRUPTED)


def conclude_integers(exploration: IntegerExploration) -> Solution:
    search = exploration.search
    solution = _infeasible(search) if exploration.bound == math.inf else _unbounded(exploration) or _best(exploration)
    return replace(solution, runs=search.runs, iterations=search.steps)


def _best(exploration: IntegerExploration) -> Solution:
    search, archive, completer = exploration.search, exploration.archive, exploration.tools.completer
    candidates = archive.optima[:MOST_JUDGED] or [archive.best or completer.judged(completer.rounded(search.start))]
    for point in candidates:
        solution = _with_integers_fixed(search, point)
        if solution.points and solution.points[0].feasible:
            break
    if not solution.points or solution.status is Status.UNBOUNDED:
        return solution
    answer = solution.points[0]
    bound, status = _believed_bound(exploration, answer), answer.status
    is_certified = status is Status.OPTIMAL and answer.value - bound <= exploration.margin(answer.value)
    if not answer.feasible:
        status = search.cut if search.cut in _CUTS else Status.LOCALLY_INFEASIBLE
    elif not is_certified and (exploration.is_relaxation_unbounded or _has_a_better_neighbour(exploration, answer)):
        status = search.cut if search.cut in _CUTS else Status.STALLED
    answer = replace(answer, status=status)
    proof = wording.ENUMERATED if exploration.is_exhausted else wording.BOUND_CLOSED
    tally = wording.Tally(search.runs, archive.count, search.cut, True, search.was_improving)
    return Solution(
        status,
        proof if is_certified else wording.describe_integers(answer, tally),
        (answer, *(other for other in archive.optima if other is not point and other.value >= point.value)),
        bound=bound if bound > -math.inf else None,
        certified_global=is_certified,
        violated_rows=solution.violated_rows,
    )


def _believed_bound(exploration: IntegerExploration, answer: Point) -> float:
    """HiGHS's tolerances are absolute, so its bounds are not believed of a model at an extreme scale."""
    original = exploration.problem.original
    is_sound = exploration.is_exhausted or original is None or original.problem.scales is None
    is_consistent = answer.feasible and exploration.bound <= answer.value + exploration.margin(answer.value)
    return min(exploration.bound, answer.value) if is_sound and is_consistent else -math.inf


def _last_search(search: Search, problem: Problem) -> Search:
    """It has a little time of its own."""
    limit = search.clock.remaining()
    seconds = None if limit == math.inf else max(limit, 0.0) + GRACE + GRACE_SHARE * search.clock.elapsed()
    problem = replace(problem, on_step=None, start_duals=None, known=())
    return Search(problem, replace(search.options, timelimit=seconds, max_cpu_time=None), ignore)


def _with_integers_fixed(search: Search, point: Point) -> Solution:
    fixed = search.problem.with_integers_fixed(point.x)
    with _last_search(search, replace(fixed, start=point.x, convex=None)) as last:
        if point.status is Status.UNBOUNDED:
            last.begin()
        else:
            priced = with_multipliers(last.problem, last.local.evaluator, point) if point.feasible else point
            last.record(Run("model", point.x, priced))
    if not point.feasible:  # no claim is made of one value of the integers
        verdict = last.checker.judge(point)
        return Solution(verdict.point.status, "", (verdict.point,), violated_rows=verdict.violated)
    return conclude(last)


def _has_a_better_neighbour(exploration: IntegerExploration, answer: Point) -> bool:
    """By a step of one integer that no bound limits, as at the edge of the window of a master problem."""
    problem, completer = exploration.problem, exploration.tools.completer
    is_open = np.isinf(np.where(answer.x > 0, problem.polytope.upper, problem.polytope.lower)) & (answer.x != 0)
    for j in np.flatnonzero(is_open & completer.is_integer)[:MOST_STEPPED]:
        x = answer.x.copy()
        x[j] += np.sign(x[j])
        other = completer.judged(x)
        if other.feasible and other.value < answer.value - exploration.margin(answer.value):
            return True
    return False


def _unbounded(exploration: IntegerExploration) -> Solution | None:
    """With its integers fixed; or, in a linear model with an integer point, without integrality (Meyer, 1974)."""
    search, solution = exploration.search, None
    try:
        if exploration.unbounded is not None:
            start = exploration.tools.completer.rounded(exploration.unbounded.x)
            solution = _with_integers_fixed(search, replace(exploration.unbounded, x=start))
        elif exploration.is_relaxation_unbounded and search.problem.is_linear and search.archive.optima:
            with _last_search(search, _relaxed(search.problem)) as last:
                last.begin()
            solution = conclude(last)
    except UndefinedFunction:
        return None
    if solution is not None and solution.status is not Status.UNBOUNDED:
        exploration.is_relaxation_unbounded = True
        for point in solution.points[: exploration.unbounded is not None]:
            search.archive.add(replace(point, status=Status.OPTIMAL) if point.feasible else point)
        return None
    return solution


def _relaxed(problem: Problem) -> Problem:
    original = problem.original and replace(problem.original, problem=_relaxed(problem.original.problem))
    return replace(problem, integers=problem.integers[:0], original=original)


def _infeasible(search: Search) -> Solution:
    point = search.checker.judge(Point(search.start, math.nan, Status.INFEASIBLE)).point
    conflict = crossed_bounds(search.problem.polytope)
    solution = Solution(Status.INFEASIBLE, wording.NO_INTEGER_POINT, (replace(point, feasible=False),))
    if conflict is None:
        return solution
    return replace(solution, blamed_rows=conflict.rows, blamed_variables=conflict.variables)
