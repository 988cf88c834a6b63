"""Optimisation-based bound tightening (Gleixner and others, 2017) at the root: a linear program for each bound."""

from __future__ import annotations

import math

from pyomo_fw.bounding.factorable.form import OBJECTIVE, TOO_HIGH, TOO_LOW
from pyomo_fw.claims.tree.leaves import aim_at, is_pruned, narrow, offer_multipliers_of_bound, offer_ray
from pyomo_fw.support.compiled import kernel, subroutine
from pyomo_fw.tree.node.cutting import ANY_NUMBER
from pyomo_fw.tree.node.program import hold_row, redraft, restore_basis, save_basis, solve_node
from pyomo_fw.tree.node.separation import is_convex
from pyomo_fw.tree.simplex.dual import INFEASIBLE, OPTIMAL
from pyomo_fw.tree.state import CHOOSING, RELAXING, State, depth_of, work_of

MOST_PASSES = 10
SHRUNK = 0.2  # of its width: a bound that has moved so far calls for another pass
NEAR = 0.01  # of its width: a solution so near a bound shows that there is nothing to gain


@subroutine
def _begin_pass(state: State) -> None:
    """Only the bounds of the operands of nonconvex terms shape the relaxation."""
    form = state.leaves.domain.form
    for place in range(len(state.is_reached)):
        state.is_reached[place] = not (state.tightens_variables and place < 2 * form.size)
        state.is_reached[place] |= _is_binary(state, place // 2)
    for k in range(len(form.op)):
        for sign in (1.0, -1.0):
            if form.temptation[k] & (TOO_LOW if sign > 0 else TOO_HIGH) and not is_convex(state, k, sign):
                for j in (form.left[k], form.right[k]):
                    is_wanted = form.definition[j] < len(form.source) and not _is_binary(state, j)
                    state.is_reached[2 * j] = state.is_reached[2 * j + 1] = not is_wanted
    state.shrinkage = 0.0
    state.passes += 1
    save_basis(state, state.leaves.current)
    hold_row(state, OBJECTIVE)
    _note_reached(state)


@subroutine
def _is_binary(state: State, j: int) -> bool:
    domain = state.leaves.domain
    return domain.form.is_integer[j] and domain.bounds[1, j] - domain.bounds[0, j] <= 1


@subroutine
def _note_reached(state: State) -> None:
    bounds = state.leaves.domain.bounds
    for j in range(bounds.shape[1]):
        width = bounds[1, j] - bounds[0, j]
        for side in range(2):
            state.is_reached[2 * j + side] |= abs(state.lp.x[j] - bounds[side, j]) <= (
                NEAR * width if width < math.inf else 0
            )


@subroutine
def _is_due(state: State) -> bool:
    if not state.is_solved or state.stops_at_root or state.is_diving:
        return False
    if state.tightens_variables:
        return state.passes == 0
    return depth_of(state) == 0 and (state.passes == 0 or (state.shrinkage > SHRUNK and state.passes < MOST_PASSES))


@kernel
def tighten_by_programs(state: State) -> None:
    leaves = state.leaves
    bounds = leaves.domain.bounds
    if state.next_bound == 0:
        if not _is_due(state):
            state.step = CHOOSING
            return
        _begin_pass(state)
    for place in range(state.next_bound, len(state.is_reached)):
        if state.is_reached[place] or is_pruned(leaves):
            continue
        j, side = divmod(place, 2)
        old = bounds[side, j]
        width = bounds[1, j] - bounds[0, j]
        aim_at(leaves, j, side)
        solve_node(state, False, ANY_NUMBER)
        if state.lp.outcome == INFEASIBLE:
            offer_ray(leaves)
        else:
            offer_multipliers_of_bound(leaves, j, side)
        if state.lp.outcome == OPTIMAL:
            _note_reached(state)
        if bounds[side, j] != old:
            share = abs(bounds[side, j] - old) / width if width < math.inf else 1.0 * (abs(old) == math.inf)
            state.shrinkage = max(state.shrinkage, share)
            if share > NEAR:
                narrow(leaves)
                redraft(state, False)
        if work_of(state) >= state.most_work:
            state.next_bound = place + 1
            return
    state.next_bound = 0
    restore_basis(state, leaves.current)
    state.rounds = 0
    state.lp.outcome = OPTIMAL
    state.step = RELAXING
