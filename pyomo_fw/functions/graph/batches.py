"""A graph's batches, laid out for the loops of `batched_sweeps`."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy import sparse

from pyomo_fw.functions.graph.rounding import denominators_of
from pyomo_fw.functions.graph.rules import WHOLE_POWER, is_whole_power
from pyomo_fw.functions.graph.shapes import LONG, SHORT_SUM
from pyomo_fw.functions.graph.sums import NO_ROWS, Rows, Sums
from pyomo_fw.functions.graph.sweeps import Graph
from pyomo_fw.functions.operations import Op
from pyomo_fw.support.arrays import Indices, Mask, Vector, Words
from pyomo_fw.support.records import Record

OFTEN = 4  # the mean number of times that a batch of sums reads each operand, from which it is worth transposing
GATHERED = -1  # in place of a base


class Batches(Record):
    """A *column* of a batch is the first operand of each of its nodes, or the second, and so on."""

    # For each batch:
    first: Indices  # node, and at the end one past the last
    op: Indices
    arity: Indices
    is_uniform: Mask  # its nodes all have the same weights and the same parameter
    # For each column, with room for SHORT_SUM in each batch:
    base: Indices  # its first node if the others follow it in order, or else GATHERED
    is_first_use: Mask  # the reverse sweep has not yet come to any of its nodes, so it can overwrite their adjoints
    # As in the graph, except that a batch's edges are stored by columns:
    start: Words
    operand: Words
    weight: Vector
    parameter: Vector
    outputs: Indices
    # Ranges of nodes, each as a start and an end:
    denominators: Indices
    accumulating: Indices  # their adjoints begin at 0
    long_sums: Sums
    transposes: Sums  # of sums that read their operands often: in a scatter, each addition would wait for the last

    @staticmethod
    def of(graph: Graph, first: Indices) -> Batches:
        heads = first[:-1]
        start = graph.start.astype(np.int64)
        arity = np.minimum(start[heads + 1] - start[heads], LONG)
        operand = graph.operand.copy()
        weight = graph.weight.copy()
        is_uniform = np.zeros(len(heads), bool)
        base = np.full((len(heads), SHORT_SUM), GATHERED)
        is_first_use = np.zeros(base.shape, bool)
        long_sums = [NO_ROWS] * len(heads)
        transposes = [NO_ROWS] * len(heads)
        is_used = np.bincount(graph.outputs, minlength=len(graph.op)) > 0
        accumulates = np.ones(len(graph.op), bool)
        for batch, (low, high) in reversed(list(enumerate(pairwise(first.tolist())))):
            edges = slice(start[low], start[high])
            if graph.op[low] == Op.SUM and arity[batch]:
                long_sums[batch], transposes[batch] = _as_rows(graph, low, high)
            if 0 < arity[batch] < LONG:
                columns = graph.operand[edges].reshape(high - low, -1).T
                weights = graph.weight[edges].reshape(high - low, -1).T
                operand[edges] = columns.ravel()
                weight[edges] = weights.ravel()
                is_uniform[batch] = (weights.T[0] == weights.T).all() and not np.ptp(graph.parameter[low:high])
                for column, nodes in enumerate(columns):
                    if (nodes[1:] == nodes[:-1] + 1).all():
                        base[batch, column] = nodes[0]
                        if transposes[batch] is NO_ROWS and not is_used[nodes].any():
                            is_first_use[batch, column] = True
                            accumulates[nodes] = False
                    is_used[nodes] = True
            is_used[graph.operand[edges]] = True
        return Batches(
            first=first,
            op=np.where(is_whole_power(graph.op[heads], graph.parameter[heads]), WHOLE_POWER, graph.op[heads]),
            arity=arity,
            is_uniform=is_uniform,
            base=base.ravel(),
            is_first_use=is_first_use.ravel(),
            start=graph.start,
            operand=operand,
            weight=weight,
            parameter=graph.parameter,
            outputs=graph.outputs,
            denominators=_ranges(np.bincount(denominators_of(graph)) > 0),
            accumulating=_ranges(accumulates),
            long_sums=Sums.of(long_sums),
            transposes=Sums.of(transposes),
        )


def _as_rows(graph: Graph, low: int, high: int) -> tuple[Rows, Rows]:
    """A batch of sums if they are long, and its transpose if they read their operands often."""
    edges = slice(graph.start[low], graph.start[high])
    least = int(graph.operand[edges].min())
    sources = graph.operand[edges] - least
    is_long = graph.start[low + 1] - graph.start[low] >= LONG
    is_read_often = OFTEN * np.count_nonzero(np.bincount(sources)) <= len(sources)
    if not (is_long or is_read_often):
        return NO_ROWS, NO_ROWS
    matrix = sparse.csr_array((graph.weight[edges], sources, graph.start[low : high + 1] - graph.start[low]))
    return (
        Rows.of(matrix, low, least) if is_long else NO_ROWS,
        Rows.of(matrix.tocsc(), least, low) if is_read_often else NO_ROWS,
    )


def _ranges(is_in: Mask) -> Indices:
    return np.flatnonzero(np.diff(is_in, prepend=False, append=False))
