"""Finding like terms. Nodes of one depth and one shape make a *batch*, which a single loop can evaluate.

Real models repeat a few patterns thousands of times, as ExaModels (Shin, Anitescu and Pacaud, 2024) has put to use.
"""

import numpy as np

from pyomo_fw.functions.graph.rules import is_whole_power
from pyomo_fw.functions.graph.sweeps import Graph
from pyomo_fw.support.arrays import Indices, Words
from pyomo_fw.support.compiled import kernel

FEWEST_NODES = 2000  # a smaller graph seldom repays the laying out, or the wait for more kernels
FEWEST_IN_A_BATCH = 8  # on average; shorter loops are no quicker than the scalar sweep
SHORT_SUM = 4  # operands; longer sums of one depth share a batch, whatever their lengths
LONG = SHORT_SUM + 1  # stands for the arity of those


def find_batches(graph: Graph, size: int) -> Indices | None:
    """The first node of each, and one past the last. None unless `in_batch_order` has found the graph regular."""
    count = len(graph.op)
    if count - size < FEWEST_NODES:
        return None
    shape = _shapes(graph)[size:]
    first = size + np.flatnonzero(np.diff(shape, prepend=-1, append=-1))
    return first if FEWEST_IN_A_BATCH * (len(first) - 1) <= count - size else None


def in_batch_order(graph: Graph, size: int) -> Graph:
    """The same functions, with each batch's nodes together, in the order in which the batches above read them."""
    count = len(graph.op)
    if count - size < FEWEST_NODES:
        return graph
    _, batch, counts = np.unique(_shapes(graph)[size:], return_inverse=True, return_counts=True)
    if FEWEST_IN_A_BATCH * len(counts) > count - size:
        return graph
    graph = _with_larger_weight_first(graph)
    first = size + np.append(0, counts.cumsum())
    number = np.append(np.arange(size), np.full(count - size, -1))
    order = np.append(np.arange(size), size + np.argsort(batch, kind="stable"))
    _number_from_the_top(graph.start, graph.operand, batch, first, first.copy(), order.copy(), number, order)
    lengths = np.diff(graph.start)[order].astype(np.int64)
    start = np.append(0, lengths.cumsum())
    edges = np.arange(start[-1]) + np.repeat(graph.start[order] - start[:-1], lengths)
    return Graph(
        op=graph.op[order],
        start=start.astype(np.uint32),
        operand=number.astype(np.uint32)[graph.operand[edges]],
        weight=graph.weight[edges],
        parameter=graph.parameter[order],
        outputs=number[graph.outputs],
    )


def _with_larger_weight_first(graph: Graph) -> Graph:
    """In each sum of two, so that x - y and -y + x are alike."""
    pairs = graph.start[:-1][np.diff(graph.start) == 2]
    pairs = pairs[graph.weight[pairs] < graph.weight[pairs + 1]]
    edges = np.arange(len(graph.operand))
    edges[pairs] += 1
    edges[pairs + 1] -= 1
    return graph._replace(operand=graph.operand[edges], weight=graph.weight[edges])


def _shapes(graph: Graph) -> Indices:
    """A number for each node, which is the same within a batch and rises with the depth."""
    depth = np.zeros(len(graph.op), np.int64)
    _find_depths(graph.start, graph.operand, depth)
    arity = np.minimum(np.diff(graph.start), LONG)
    exponent = np.where(is_whole_power(graph.op, graph.parameter), graph.parameter, 0.0).astype(np.int8).view(np.uint8)
    return ((depth * 256 + graph.op) * 256 + arity) * 256 + exponent


@kernel
def _find_depths(start: Words, operand: Words, depth: Indices) -> None:
    for k in range(len(depth)):
        for edge in range(start[k], start[k + 1]):
            depth[k] = max(depth[k], depth[operand[edge]] + 1)


@kernel
def _number_from_the_top(
    start: Words,
    operand: Words,
    batch: Indices,
    first: Indices,
    next_free: Indices,
    members: Indices,
    number: Indices,
    order: Indices,
) -> None:
    """Fills in each node's new `number`, and their inverse `order`. `members` has the old ones, by batches."""
    size = first[0]
    for b in range(len(first) - 2, -1, -1):
        for node in members[first[b] : first[b + 1]]:
            if number[node] < 0:
                number[node] = next_free[b]
                order[next_free[b]] = node
                next_free[b] += 1
        arity = np.int64(start[order[first[b]] + 1] - start[order[first[b]]])
        for column in range(arity if arity < LONG else 1):
            for node in order[first[b] : first[b + 1]]:
                edge = start[node] + column
                for source in operand[edge : edge + 1 if arity < LONG else start[node + 1]]:
                    if number[source] < 0:
                        number[source] = next_free[batch[source - size]]
                        order[number[source]] = source
                        next_free[batch[source - size]] += 1
