"""Where to split a node: reliability branching (Achterberg, Koch and Martin, 2005) on integers, then on terms."""

from __future__ import annotations

import math

import numpy as np

from pyomo_fw.claims.tree.leaves import aim_at, begin_probe, end_probe, narrow
from pyomo_fw.support.compiled import kernel, subroutine
from pyomo_fw.tolerances import CLOSED_GAP, FINEST_GAP, INTEGRAL, ROUNDING
from pyomo_fw.tree.node.candidates import is_decision, score_integers, score_terms, score_widths
from pyomo_fw.tree.node.cutting import MOST_ROUNDS, gap_of
from pyomo_fw.tree.node.program import restore_basis, save_basis, solve_node
from pyomo_fw.tree.node.separation import separate
from pyomo_fw.tree.simplex.dual import CUT_OFF, INFEASIBLE, OPTIMAL
from pyomo_fw.tree.state import FOUND, RELAXING, RETIRING, SPLITTING, State, work_of

SATISFIED = 1e-7  # relative: a term that is violated by less counts as satisfied
MARGIN = 0.15  # of its width, that each part keeps
ORDINARY = 10.0  # times its distance from 0, or 1: the width of an ordinary range
HUGE = 1e3  # times that: halving would take too long to come down to ordinary sizes
LOOKAHEAD = 4  # candidates in a row that are no better than the best
PROBE_PIVOTS = 20
HASTY_ROUNDS = 8  # of cuts, before a dive offers a point
PROBING_SHARE = 0.5  # of the work


@subroutine
def split_point(state: State, j: int) -> float:
    """Half way from the middle of the range to the relaxed solution, or at 0 if that is near."""
    domain = state.leaves.domain
    low = domain.bounds[0, j]
    high = domain.bounds[1, j]
    x = state.x[j]
    if is_decision(state, j) and x != np.floor(x):
        return x
    nearest = min(max(0.0, low), high)
    ordinary = ORDINARY * max(abs(nearest), 1.0)
    if high - low > HUGE * ordinary:
        far = np.sqrt((high - low) * ordinary) if high - low < math.inf else ORDINARY * ordinary
        low = max(low, nearest - far)
        high = min(high, nearest + far)
        x = 0.0 if low < 0 < high else min(max(x, low), high)
    margin = MARGIN * (high - low)
    point = min(max(x / 2 + (low + high) / 4, low + margin), high - margin)
    if abs(point) < margin and min(-low, high) > MARGIN * margin:
        point = 0.0
    return min(np.floor(point), domain.bounds[1, j] - 1) + 0.5 if domain.form.is_integer[j] else point


@subroutine
def distance_of(state: State, j: int, side: int) -> float:
    """The measure of a split, to which its gain is taken to be proportional."""
    if state.is_fractional:
        return abs(side - (state.x[j] - np.floor(state.x[j])))
    return state.score[j] * max(gap_of(state), FINEST_GAP)


@subroutine
def observe(state: State, j: int, side: int, gain_per_distance: float) -> None:
    """The last two columns hold the sums over all continuous ones, and over all integers."""
    if abs(gain_per_distance) < math.inf:
        for column in (j, len(state.x) + state.leaves.domain.form.is_integer[j]):
            state.pseudocost[side, column] += max(gain_per_distance, 0.0)
            state.observations[side, column] += 1


@subroutine
def _expected_gain(state: State, j: int, side: int) -> float:
    """The mean over all columns of its kind counts as one more observation."""
    kind = len(state.x) + state.leaves.domain.form.is_integer[j]
    mean = state.pseudocost[side, kind] / state.observations[side, kind] if state.pseudocost[side, kind] > 0 else 1.0
    return (state.pseudocost[side, j] + mean) / (state.observations[side, j] + 1) * distance_of(state, j, side)


@subroutine
def _merit(state: State, down: float, up: float) -> float:
    least = CLOSED_GAP * max(gap_of(state), FINEST_GAP)
    merit = (down + least) * (up + least)
    return merit if merit > 0 else 0.0


@subroutine
def _probe(state: State, j: int, side: int) -> float:
    """Strong branching: the gain in the linear program of one part."""
    leaves = state.leaves
    before = work_of(state)
    begin_probe(leaves, j, state.x[j], side)
    narrow(leaves)
    gain = gap_of(state)
    if not leaves.domain.is_empty:
        restore_basis(state, leaves.current)
        aim_at(leaves, -1, 0)
        solve_node(state, True, PROBE_PIVOTS)
        if state.lp.outcome != INFEASIBLE and state.lp.outcome != CUT_OFF:
            gain = min(gain, state.lp.value - state.value)
    end_probe(leaves)
    observe(state, j, side, gain / distance_of(state, j, side))
    state.probing_work += work_of(state) - before
    return max(gain, 0.0)


@subroutine
def _best_candidate(state: State) -> int:
    """Fractional integers that have no pseudocosts yet are probed, the most promising first."""
    merit = state.merit
    for j in range(len(merit)):
        is_candidate = state.score[j] > 0
        merit[j] = _merit(state, _expected_gain(state, j, 0), _expected_gain(state, j, 1)) if is_candidate else -1.0
    best = -1
    best_merit = -1.0
    has_probed = False
    failures = 0
    while failures < LOOKAHEAD:
        j = 0
        for other in range(len(merit)):
            j = other if merit[other] > merit[j] else j
        if merit[j] < 0 or (best >= 0 and not state.is_fractional):
            break
        is_known = min(state.observations[0, j], state.observations[1, j]) > 0
        if state.is_fractional and not is_known and state.probing_work < PROBING_SHARE * work_of(state):
            if not has_probed:
                save_basis(state, state.leaves.current)
            has_probed = True
            merit[j] = _merit(state, _probe(state, j, 0), _probe(state, j, 1))
        failures += 1
        if merit[j] > best_merit:
            best = j
            best_merit = merit[j]
            failures = 0
        merit[j] = -1.0
    if has_probed:
        restore_basis(state, state.leaves.current)
        state.lp.outcome = OPTIMAL
    return best


@kernel
def choose_split(state: State) -> None:
    """A solution that violates nothing is first offered as a feasible point. If the node outlives that, any slight
    violation will do, such as that of an integer which leaks through a big M."""
    has_candidates = state.is_fractional = state.is_solved and score_integers(state, INTEGRAL)
    if state.is_solved and not has_candidates:
        for j in range(len(state.start)):
            state.start[j] = state.x[j]
        state.has_start = True
        has_candidates = state.splits_terms and score_terms(state, SATISFIED, False)
        is_hasty = state.is_diving and not (state.has_offered and state.leaves.domain.form.is_convex)
        if not has_candidates and state.rounds < (HASTY_ROUNDS if is_hasty else MOST_ROUNDS) and separate(state):
            state.step = RELAXING
            return
        if not (has_candidates or state.has_offered):
            state.has_offered = True
            state.event = FOUND
            return
        if not (has_candidates or state.is_diving):
            has_candidates = score_integers(state, 0.0) or score_terms(state, ROUNDING, True)
    if has_candidates or score_widths(state, not (state.is_solved or state.is_diving)):
        state.split_column = _best_candidate(state)
        state.split_value = split_point(state, state.split_column)
        state.step = SPLITTING
    else:
        state.step = RETIRING
