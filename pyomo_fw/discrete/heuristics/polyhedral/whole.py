"""Outer approximation in the factorable form: HiGHS solves the tree's linear relaxation, with its integers.

A binary times a bounded factor is exact in it, and tangents make a convex term so. For any other term it is still a
relaxation, so it gives a bound, and integers that are likely to be feasible.
"""

import math

from pyomo_fw.claims.integer.mip import by_relaxation
from pyomo_fw.claims.proofs import allowed_gap, gap_tolerance, is_closed
from pyomo_fw.discrete.attempt import Attempt, Guide, Heuristic
from pyomo_fw.discrete.heuristics.polyhedral.relaxation import (
    better_guide,
    follow,
    has_form,
    is_exact,
    is_faithful,
    linear_optimum,
    relaxation_within,
)
from pyomo_fw.discrete.master.blocks import solve_in_blocks
from pyomo_fw.discrete.mip import SEARCH_GAP, Request
from pyomo_fw.tree.polyhedral import Polyhedral

MOST_POINTS = 30  # of the search, that get tangents
FIRST_GAP = 1e-2  # relative. While the cuts are few, a finer one would be wasted.
HOPEFUL_GAP = 0.1  # a tree that is cut short at a wider one is unlikely to end soon
TIGHTER = 30.0  # each round's gap, where the relaxation is faithful


def approximate(attempt: Attempt) -> None:
    """Each round keeps the cuts and the incumbent of those before. A poor relaxation serves only for a first point."""
    tools = attempt.tools
    reference = attempt.reference if attempt.reference_value < math.inf else None
    if reference is None:
        guide = better_guide(tools, attempt.task.relaxed, attempt.counter)
        is_trusted = is_exact(tools) or guide is Guide.LINEAR_RELAXATION
    else:
        is_trusted = is_faithful(tools, reference, attempt.counter)
    is_wanted = is_trusted or reference is None
    bounds = tools.polytope.lower, tools.polytope.upper
    if not is_wanted or (relaxation := relaxation_within(attempt, *bounds, MOST_POINTS)) is None:
        attempt.result.is_futile = True
        return
    columns = linear_optimum(attempt, relaxation, math.inf if is_trusted else attempt.task.work)
    if columns is None and not (is_trusted or attempt.has_work_left):
        return
    gap = FIRST_GAP / TIGHTER if is_trusted and (attempt.task.turn or not is_exact(tools)) else FIRST_GAP
    while True:
        request = _request(attempt, relaxation, gap, is_trusted=is_trusted)
        answer, reports = solve_in_blocks(relaxation.program(), request, attempt.counter)
        attempt.result.proofs.append(proof := by_relaxation(tools.problem, reports))
        cuts = follow(attempt, relaxation, answer)
        if is_closed(tools.problem, proof.bound, attempt.primal_bound):
            return
        if math.isfinite(width := attempt.primal_bound - proof.bound) and tools.problem.wanted_gap is None:
            attempt.result.deserves_favour = answer.is_finished or width <= HOPEFUL_GAP * abs(attempt.primal_bound)
        if not cuts and (gap <= SEARCH_GAP or not is_exact(tools)):
            attempt.result.is_futile = answer.is_finished
            return
        if not (answer.points and answer.is_finished and attempt.has_work_left):
            return
        gap = max(gap / TIGHTER if cuts else 0.0, SEARCH_GAP) if is_exact(tools) else gap


def _request(attempt: Attempt, relaxation: Polyhedral, gap: float, *, is_trusted: bool) -> Request:
    """On a trusted relaxation, every other turn has all of HiGHS's own heuristics, and the rest have more nodes.

    Those heuristics need the incumbent to lie below the cutoff.
    """
    problem = attempt.tools.problem
    best = attempt.primal_bound
    start = attempt.reference if is_trusted and attempt.reference_value < math.inf else None
    if problem.wanted_gap is not None and 0 < abs(best) < math.inf:
        gap = max(gap, allowed_gap(problem, best) / abs(best) / 2)
    return Request(
        most_work=attempt.task.work,
        cutoff=attempt.cutoff(best) if start is None else best + gap_tolerance(problem, best),
        start=None if start is None else relaxation.lifted(start.x),
        relative_gap=gap,
        is_thorough=is_trusted and attempt.task.turn % 2 == 0,
        wants_proof=True,
        is_one_of_many=True,
    )


RELAXATION_MILP = Heuristic(
    name="milp",
    run=approximate,
    suits=has_form,
    is_favoured=lambda tools: True,
    follows=Guide.LINEAR_RELAXATION,
    is_exhaustive=True,
)
