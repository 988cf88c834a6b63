"""The end of the integer search. With its integers fixed, the best point goes to the checker like any other."""

from contextlib import suppress
from dataclasses import replace

from pyomo_fw.claims import solutions
from pyomo_fw.claims.checker import Verdict
from pyomo_fw.discrete.state import IntegerState
from pyomo_fw.discrete.subproblem.multipliers import with_multipliers
from pyomo_fw.errors import UndefinedFunction
from pyomo_fw.events import ignore
from pyomo_fw.search.conclusion import Review, tally_of
from pyomo_fw.search.search import Run, Search
from pyomo_fw.solution import Point, Solution, Status
from pyomo_fw.support.arrays import Vector
from pyomo_fw.work import Clock

GRACE = 0.15  # seconds past the time limit, for the last check
GRACE_SHARE = 0.05  # of the solve's time, on top of that
MOST_GRACE = 1.0  # seconds
MOST_JUDGED = 3  # points, if the best ones fail that check


def conclude_integers(state: IntegerState) -> Solution:
    search = state.search
    is_unbounded = state.has_ray or (state.diverging is not None and _diverges_again(state, state.diverging))
    tally = tally_of(search)._replace(leaves_saddles=True, has_diverged=state.has_diverged)
    if is_unbounded:
        return solutions.unbounded((), tally._replace(optima=0))
    if not state.incumbents:
        closest = state.archive.best or state.tools.subproblems.judged(state.tools.subproblems.rounded(search.start))
        return solutions.of_integer_search(search.checker, search.checker.judge(closest), (), state.proofs, tally)
    ranked = [state.incumbents[-1], *(each for each in state.archive.optima if each is not state.incumbents[-1])]
    verdicts: dict[Point, Verdict] = {}
    clock = _with_grace(search.clock)
    # The archive forgets an incumbent that a point beside it displaces, though that may gain by the tolerance alone.
    candidates = dict.fromkeys([*reversed(state.incumbents), *ranked])
    for point in sorted(candidates, key=lambda point: point.value)[:MOST_JUDGED]:
        with _fixed_integer_search(search, point.x, clock) as last:
            last.record(Run("model", point.x, with_multipliers(last.problem, last.local.evaluator, point, last.clock)))
        verdicts[point] = Review(last, last.archive.best or point).verdict
        if last.unbounded is not None:
            return solutions.unbounded((), tally._replace(optima=0))
        if verdicts[point].point.feasible and not verdicts[point].wants_more_work:
            break
    best = min(verdicts, key=lambda point: _standing(search, verdicts[point]))
    others = [each for each in ranked if each.value >= best.value and (each.x != best.x).any()]
    return solutions.of_integer_search(search.checker, verdicts[best], others, state.proofs, tally)


def _standing(search: Search, verdict: Verdict) -> tuple[bool, bool, float]:
    """A point that meets the tolerance comes before one that only nearly does."""
    point = verdict.point
    return not point.feasible, not search.checker.is_feasible(point), point.value if point.feasible else point.violation


def _diverges_again(state: IntegerState, start: Vector) -> bool:
    """In a continuous search, whose checker confirms it. If not, the point that the search ends at is kept."""
    with (
        suppress(UndefinedFunction),
        _fixed_integer_search(state.search, start, _with_grace(state.search.clock)) as last,
    ):
        last.begin()
    point = last.archive.best
    if last.unbounded is None and point is not None:
        with state.search:
            state.record(Run("resumed", start, replace(point, status=Status.OPTIMAL) if point.feasible else point))
    return last.unbounded is not None


def _with_grace(clock: Clock) -> Clock:
    """A little time past the limit, so that the best points can still be checked."""
    grace = min(GRACE + GRACE_SHARE * clock.elapsed(), MOST_GRACE)
    return clock.extended(grace - min(clock.remaining(), 0.0))


def _fixed_integer_search(search: Search, x: Vector, clock: Clock) -> Search:
    problem = replace(
        search.problem.with_integers_fixed(x), start=x, convex=None, on_step=None, start_duals=None, known=()
    )
    last = Search(problem, search.options, ignore)
    last.clock = clock
    return last
