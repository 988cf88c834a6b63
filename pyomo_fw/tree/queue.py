"""The open nodes, as a heap: the least bound first, and of equals the deepest. A dive heeds only the depth."""

from pyomo_fw.support.compiled import subroutine
from pyomo_fw.tree.state import State


@subroutine
def _precedes(state: State, a: int, b: int) -> bool:
    bound = state.leaves.bound
    if state.is_diving or bound[a] == bound[b]:
        return state.nodes.depth[a] > state.nodes.depth[b]
    return bound[a] < bound[b]


@subroutine
def push(state: State, leaf: int) -> None:
    heap = state.nodes.heap
    place = state.nodes.open_count
    state.nodes.open_count += 1
    while place and _precedes(state, leaf, heap[(place - 1) // 2]):
        heap[place] = heap[(place - 1) // 2]
        place = (place - 1) // 2
    heap[place] = leaf


@subroutine
def pop(state: State) -> int:
    heap = state.nodes.heap
    first = heap[0]
    state.nodes.open_count -= 1
    count = state.nodes.open_count
    last = heap[count]
    place = 0
    while 2 * place + 1 < count:
        child = 2 * place + 1
        if child + 1 < count and _precedes(state, heap[child + 1], heap[child]):
            child += 1
        if not _precedes(state, heap[child], last):
            break
        heap[place] = heap[child]
        place = child
    heap[place] = last
    return first
