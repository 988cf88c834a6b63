"""Large neighbourhood search (Shaw, 1998), such as RINS: outer approximation, with most of the integers fixed."""

from collections.abc import Callable
from functools import partial

from pyomo_fw.discrete.attempt import Attempt, Heuristic
from pyomo_fw.discrete.heuristics.neighbourhoods import freed_integers
from pyomo_fw.discrete.heuristics.outer_approximation import PART_WORK, Rounds
from pyomo_fw.discrete.heuristics.polyhedral.relaxation import follow, has_form, is_exact, relaxation_within
from pyomo_fw.discrete.mip import Request, solve_mip
from pyomo_fw.support.arrays import Vector

ROUNDS = 3
GAP = 1e-5  # relative
MOST_POINTS = 4  # of the search, that get tangents


def search_neighbourhoods(solve_within: Callable[[Attempt, Vector, Vector], None], attempt: Attempt) -> None:
    while attempt.reference is not None and attempt.has_work_left:
        before = attempt.counter.work
        x = attempt.reference.x
        is_fixed = attempt.tools.is_integer & ~freed_integers(attempt, x)
        solve_within(attempt, *attempt.tools.subproblems.fixing(x, is_fixed))
        attempt.resize_neighbourhood(was_easy=attempt.counter.work - before < PART_WORK)


def _by_linearisations(attempt: Attempt, lower: Vector, upper: Vector) -> None:
    Rounds(attempt, lower, upper).run()


def _by_relaxation(attempt: Attempt, lower: Vector, upper: Vector) -> None:
    """Propagation from the fixed integers makes the relaxation far tighter than that of the whole."""
    reference = attempt.reference
    relaxation = relaxation_within(attempt, lower, upper, MOST_POINTS)
    if relaxation is None:
        return
    for _ in range(ROUNDS if is_exact(attempt.tools) else 1):
        cutoff = attempt.cutoff(attempt.reference_value)
        request = Request(most_work=PART_WORK, cutoff=cutoff, relative_gap=GAP, is_one_of_many=True, counts_root=True)
        answer = solve_mip(relaxation.program(), request, attempt.counter)
        if not follow(attempt, relaxation, answer) or attempt.reference is not reference:
            return


LARGE_NEIGHBOURHOOD = Heuristic(
    name="neighbourhood",
    run=partial(search_neighbourhoods, _by_linearisations),
    suits=lambda tools: not is_exact(tools),
    is_favoured=lambda tools: True,
)
RELAXED_NEIGHBOURHOOD = Heuristic(
    name="part",
    run=partial(search_neighbourhoods, _by_relaxation),
    suits=has_form,
    is_favoured=is_exact,
    needs_relaxation=False,
)
