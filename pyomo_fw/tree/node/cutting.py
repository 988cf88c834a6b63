"""A node's bound from rounds of propagation, linear programs and cuts."""

from __future__ import annotations

import math

from pyomo_fw.claims.tree.leaves import aim_at, is_pruned, narrow, offer_multipliers, offer_ray
from pyomo_fw.support.compiled import kernel, subroutine
from pyomo_fw.tree.node.program import begin_program, clear_basis, redraft, solve_node
from pyomo_fw.tree.node.separation import cut_at_incumbent, separate
from pyomo_fw.tree.simplex.dual import INFEASIBLE, OPTIMAL, STOPPED
from pyomo_fw.tree.state import RETIRING, TIGHTENING, State, depth_of, work_of

MOST_ROUNDS = 200
LEAST_GAIN = 0.05  # of the gap, in one round
ROOT_STALLS = 4  # rounds in a row that gain less
ANY_NUMBER = 2**62  # of pivots


@subroutine
def gap_of(state: State) -> float:
    """What the node's value must still rise by. Without a cutoff, the value's own size stands in."""
    limit = state.leaves.limit
    return limit - state.value if limit < math.inf else abs(state.value + state.leaves.domain.form.constant)


@subroutine
def _note_solution(state: State) -> None:
    lp = state.lp
    bounds = state.leaves.domain.bounds
    for j in range(len(lp.x)):
        state.x[j] = min(max(lp.x[j] if lp.x[j] == lp.x[j] else 0.0, bounds[0, j]), bounds[1, j])
    gain = lp.value - state.value
    state.value = lp.value
    state.is_solved = lp.outcome == OPTIMAL
    is_unbounded = state.leaves.bound[state.leaves.current] == -math.inf
    has_gained = gain > LEAST_GAIN * gap_of(state) and not is_unbounded
    state.stalls = 0 if state.rounds == 0 or has_gained else state.stalls + 1
    state.rounds += 1


@kernel
def relax_linearly(state: State) -> None:
    """The rounds go on for as long as they close a fair share of the gap."""
    leaves = state.leaves
    if not leaves.combination.rows.count:
        begin_program(state)
    while work_of(state) < state.most_work:
        narrow(leaves)
        if not is_pruned(leaves):
            redraft(state, state.lp.outcome != STOPPED)
            if state.rounds == 0 and state.lp.outcome != STOPPED:
                cut_at_incumbent(state)
            aim_at(leaves, -1, 0)
            solve_node(state, True, ANY_NUMBER)
            if state.lp.outcome == INFEASIBLE:
                offer_ray(leaves)
            else:
                offer_multipliers(leaves)
        if is_pruned(leaves):
            state.step = RETIRING
            return
        if state.lp.outcome == STOPPED:
            return
        if state.lp.outcome != OPTIMAL and not state.has_retried:  # its evidence has failed, so its basis may be poor
            state.has_retried = True
            clear_basis(state)
            continue
        _note_solution(state)
        most_stalls = 1 if depth_of(state) or state.is_diving else ROOT_STALLS
        has_stalled = state.stalls >= most_stalls or state.rounds >= MOST_ROUNDS
        if has_stalled or not state.is_solved or not separate(state):
            state.step = TIGHTENING
            return
