"""Jacobians and Hessians of a tape, from the sparse gradients of its nodes.

A Hessian is a sum of outer products of node gradients. A chain of one-operand nodes shares the gradient of the node
it starts from, its root, up to a factor, so a whole chain costs one stored gradient and one outer product.
"""

from typing import NamedTuple

import numpy as np

from pyomo_fw.functions.graph.sweeps import Graph
from pyomo_fw.functions.operations import Op
from pyomo_fw.support.arrays import Indices, Matrix, Vector
from pyomo_fw.support.compiled import kernel, ordered_kernel

_ONE = np.uint64(1)  # an unsigned index needs no test for counting from the end


class Pattern(NamedTuple):
    """The gradient of root k is nonzero in column[start[k]:start[k + 1]]. Other nodes have empty rows."""

    root: Indices
    start: Indices
    column: Indices


@kernel
def find_pattern(graph: Graph, size: int) -> tuple[Indices, Indices, Indices]:
    count = len(graph.op)
    root = np.empty(count, np.int64)
    start = np.zeros(count + 1, np.int64)
    column = np.empty(count + len(graph.operand), np.int64)
    last_seen_by = np.zeros(size, np.int64)
    filled = 0
    for k in range(count):
        root[k] = k
        if k < size:
            column[filled] = k
            filled += 1
        elif graph.start[k + 1] - graph.start[k] == 1:
            root[k] = root[graph.operand[graph.start[k]]]
        else:
            if filled + size > len(column):
                longer = np.empty(2 * len(column) + size, np.int64)
                for entry in range(filled):
                    longer[entry] = column[entry]
                column = longer
            for edge in range(graph.start[k], graph.start[k + 1]):
                source = root[graph.operand[edge]]
                for entry in range(start[source], start[source + 1]):
                    if last_seen_by[column[entry]] != k:
                        last_seen_by[column[entry]] = k
                        column[filled] = column[entry]
                        filled += 1
        start[k + 1] = filled
    return root, start, column[:filled]


@ordered_kernel
def fill_gradients(
    graph: Graph, pattern: Pattern, partials: Matrix, entries: Vector, factor: Vector, scattered: Vector
) -> None:
    """The entries of each root's gradient, and for each node the factor on its root's gradient.

    `scattered` has a 0 for each variable, before and after.
    """
    root, start, column = pattern
    for k in range(len(scattered)):
        factor[k] = entries[k] = 1.0
    for k in range(np.uint64(len(scattered)), np.uint64(len(root))):
        first = np.uint64(graph.start[k])
        last = np.uint64(graph.start[k + _ONE])
        if last - first == 1:
            slope = graph.weight[first] if graph.op[k] == Op.SUM else partials[0, k]
            factor[k] = slope * factor[graph.operand[first]] if slope != 0 else 0.0
            continue
        factor[k] = 1.0
        for edge in range(first, last):
            operand = graph.operand[edge]
            slope = graph.weight[edge] if graph.op[k] == Op.SUM else partials[edge - first, k]
            if slope != 0 and factor[operand] != 0:
                slope *= factor[operand]
                source = np.uint64(root[operand])
                for entry in range(np.uint64(start[source]), np.uint64(start[source + _ONE])):
                    scattered[np.uint64(column[entry])] += slope * entries[entry]
        for entry in range(np.uint64(start[k]), np.uint64(start[k + _ONE])):
            entries[entry] = scattered[np.uint64(column[entry])]
            scattered[np.uint64(column[entry])] = 0.0


def node_gradients(graph: Graph, pattern: Pattern, partials: Matrix, size: int) -> tuple[Vector, Vector]:
    entries = np.empty(len(pattern.column))
    factor = np.empty(len(pattern.root))
    fill_gradients(graph, pattern, partials, entries, factor, np.zeros(size))
    return entries, factor


@kernel
def fill_jacobian(graph: Graph, pattern: Pattern, entries: Vector, factor: Vector, jacobian: Matrix) -> None:
    for row in range(len(graph.outputs)):
        output = graph.outputs[row]
        root = pattern.root[output]
        for entry in range(pattern.start[root], pattern.start[root + 1]):
            jacobian[row, pattern.column[entry]] = factor[output] * entries[entry]


@kernel
def outer_products(
    graph: Graph, root: Indices, partials: Matrix, factor: Vector, adjoints: Vector
) -> tuple[Indices, Indices, Vector]:
    """Roots u, v and weights w, with Hessian = M + M' for M = sum(w gradient(u) gradient(v)')."""
    count = len(root)
    left = np.empty(2 * count, np.int64)
    right = np.empty(2 * count, np.int64)
    weights = np.empty(2 * count)
    squares = np.zeros(count)
    found = 0
    for k in range(count - 1, -1, -1):
        if squares[k] != 0:
            left[found] = k
            right[found] = k
            weights[found] = squares[k] / 2
            found += 1
        if graph.op[k] == Op.SUM or adjoints[k] == 0:
            continue
        a = graph.operand[graph.start[k]]
        b = graph.operand[graph.start[k + 1] - 1]
        if partials[2, k] != 0:
            squares[root[a]] += adjoints[k] * partials[2, k] * factor[a] * factor[a]
        if partials[4, k] != 0:
            squares[root[b]] += adjoints[k] * partials[4, k] * factor[b] * factor[b]
        if partials[3, k] != 0:
            left[found] = root[a]
            right[found] = root[b]
            weights[found] = adjoints[k] * partials[3, k] * factor[a] * factor[b]
            found += 1
    return left[:found], right[:found], weights[:found]


@kernel
def add_outer_products(
    pattern: Pattern, entries: Vector, left: Indices, right: Indices, weights: Vector, place: Indices, half: Matrix
) -> None:
    """Add M of `outer_products` to `half`, where variable j has row and column place[j], or none if that is -1."""
    _, start, column = pattern
    places = np.empty(len(half), np.uint32)
    slopes = np.empty(len(half))
    for term in range(len(weights)):
        kept = 0
        for entry in range(np.uint64(start[right[term]]), np.uint64(start[right[term] + 1])):
            if place[np.uint64(column[entry])] >= 0:
                places[kept] = place[np.uint64(column[entry])]
                slopes[kept] = entries[entry]
                kept += 1
        for entry in range(np.uint64(start[left[term]]), np.uint64(start[left[term] + 1])):
            row = place[np.uint64(column[entry])]
            if row >= 0:
                scale = weights[term] * entries[entry]
                for j in range(kept):
                    half[np.uint64(row), places[j]] += scale * slopes[j]
