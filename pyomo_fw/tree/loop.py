"""The loop over the nodes: from the least bound, it plunges until a node is pruned."""

from __future__ import annotations

import math

from pyomo_fw.claims.tree.leaves import enter, is_pruned, retire, split
from pyomo_fw.support.compiled import kernel, subroutine
from pyomo_fw.tree.node.branching import distance_of, observe
from pyomo_fw.tree.node.program import restore_basis, save_basis
from pyomo_fw.tree.queue import pop, push
from pyomo_fw.tree.state import (
    CHOOSING,
    FINISHED,
    FULL,
    LEFT,
    PAUSED,
    RELAXING,
    RETIRING,
    SPLITTING,
    TIGHTENING,
    State,
    depth_of,
    work_of,
)

NODE_WORK = 1.0
ROUNDED_UP = 0.3  # the fraction from which a plunge goes up, since switching something on settles more


@subroutine
def _begin_node(state: State) -> None:
    state.step = RELAXING
    state.rounds = state.passes = state.next_bound = 0
    state.has_offered = state.has_retried = False
    state.node_count += 1
    state.own_work += NODE_WORK


@subroutine
def _learn(state: State, value: float) -> None:
    """From what the split that made the current node has gained."""
    nodes = state.nodes
    leaf = state.leaves.current
    if nodes.distance[leaf] > 0:
        gain = value - nodes.parent_value[leaf]
        observe(state, nodes.column[leaf], nodes.side[leaf], gain / nodes.distance[leaf])
        nodes.distance[leaf] = 0.0


@subroutine
def _branch(state: State) -> None:
    leaves = state.leaves
    nodes = state.nodes
    j = state.split_column
    depth = depth_of(state) + 1
    if depth == 1:
        for column in range(len(state.x)):
            state.root_width[column] = leaves.domain.bounds[1, column] - leaves.domain.bounds[0, column]
    side = int(state.x[j] % 1 > ROUNDED_UP if state.is_fractional else state.x[j] > state.split_value)
    if state.is_guided:
        side = int(state.incumbent[j] > state.split_value)
    other = split(leaves, j, state.split_value, side)
    for leaf, part in ((leaves.current, side), (other, 1 - side)):
        nodes.depth[leaf] = depth
        nodes.column[leaf] = j
        nodes.side[leaf] = part
        nodes.distance[leaf] = distance_of(state, j, part) * state.is_solved
        nodes.parent_value[leaf] = state.value
    save_basis(state, other)
    push(state, other)
    _begin_node(state)


@subroutine
def _take_next(state: State) -> None:
    leaves = state.leaves
    nodes = state.nodes
    # A leaf that could not be split may hold the bound down, whatever the others do.
    is_held_down = nodes.open_count and leaves.least_retired <= leaves.bound[nodes.heap[0]] < leaves.cutoff
    if not nodes.open_count or (is_held_down and not state.is_diving):
        state.event = FINISHED
        return
    leaf = pop(state)
    enter(leaves, leaf, nodes.column[leaf])
    if is_pruned(leaves):
        nodes.distance[leaf] = 0.0
    else:
        restore_basis(state, leaf)
    _begin_node(state)


@kernel
def advance(state: State) -> None:
    """Until the work is spent, or there is an event."""
    leaves = state.leaves
    state.event = PAUSED
    while state.event == PAUSED:
        if state.step != LEFT and (state.step == RETIRING or is_pruned(leaves)):
            _learn(state, leaves.limit if leaves.limit < math.inf else math.nan)
            retire(leaves)
            state.step = LEFT
        elif state.step == LEFT:
            _take_next(state)
        elif work_of(state) >= state.most_work or (state.stops_at_root and state.step != RELAXING):
            return
        elif state.step == RELAXING:
            state.relax(state)
            if state.step == RELAXING:
                return
        elif state.step == TIGHTENING:
            _learn(state, state.value)
            state.tighten(state)
        elif state.step == CHOOSING:
            state.choose(state)
        elif state.step == SPLITTING and not leaves.free_count:
            state.event = FULL
        else:
            _branch(state)
