"""Forward and reverse sweeps over a tape, a node at a time.

Products with an exact zero are skipped throughout, so that a branch not taken may be undefined.
"""

from typing import NamedTuple

import numpy as np

from pyomo_fw.functions.graph.rules import apply_operation
from pyomo_fw.functions.operations import Op
from pyomo_fw.support.arrays import Bytes, Indices, Matrix, Vector, Words
from pyomo_fw.support.compiled import kernel, ordered_kernel

_ONE = np.uint64(1)  # an unsigned index needs no test for counting from the end


class Graph(NamedTuple):
    """Nodes in evaluation order, the variables first. Node k reads operand[start[k]:start[k + 1]]."""

    op: Bytes
    start: Words
    operand: Words
    weight: Vector  # of each operand of a SUM
    parameter: Vector
    outputs: Indices


@ordered_kernel
def fill_forward(graph: Graph, x: Vector, values: Vector, partials: Matrix) -> None:
    """Every node's value, and the five derivatives of `apply_operation` for each node that is not a SUM."""
    op, start, operand, weight, parameter, _ = graph
    for k in range(len(x)):
        values[k] = x[k]
    for k in range(np.uint64(len(x)), np.uint64(len(op))):
        first = np.uint64(start[k])
        last = np.uint64(start[k + _ONE])
        if op[k] == Op.SUM:
            total = 0.0
            while first < last:
                total += weight[first] * values[operand[first]]
                first += _ONE
            values[k] = total + parameter[k]
            continue
        a = values[operand[first]]
        b = values[operand[last - _ONE]]
        values[k], partials[0, k], partials[1, k], partials[2, k], partials[3, k], partials[4, k] = apply_operation(
            op[k], a, b, parameter[k]
        )


def forward(graph: Graph, x: Vector) -> tuple[Vector, Matrix]:
    values = np.empty(len(graph.op))
    partials = np.empty((5, len(graph.op)))
    fill_forward(graph, x, values, partials)
    return values, partials


@kernel
def outputs_at(graph: Graph, points: Matrix) -> Matrix:
    """The outputs at each row of `points`."""
    results = np.empty((len(points), len(graph.outputs)))
    values = np.empty(len(graph.op))
    partials = np.empty((5, len(graph.op)))
    for i in range(len(points)):
        fill_forward(graph, points[i], values, partials)
        for j in range(len(graph.outputs)):
            results[i, j] = values[graph.outputs[j]]
    return results


@kernel
def pull_back(graph: Graph, partials: Matrix, adjoints: Vector) -> None:
    """The reverse sweep: pass each node's adjoint on to its operands, in place."""
    op, start, operand, weight, _, _ = graph
    k = np.uint64(len(op))
    while k > 0:
        last = np.uint64(start[k])
        k = k - _ONE
        adjoint = adjoints[k]
        first = np.uint64(start[k])
        if adjoint == 0:
            continue
        if op[k] == Op.SUM:
            while first < last:
                adjoints[operand[first]] += adjoint * weight[first]
                first += _ONE
        else:
            adjoints[operand[first]] += adjoint * partials[0, k]
            if last - first > 1:
                adjoints[operand[first + _ONE]] += adjoint * partials[1, k]


@kernel
def hessian_product(graph: Graph, partials: Matrix, adjoints: Vector, vector: Vector) -> Vector:
    """Forward over reverse. The product is in the leading entries of the result."""
    op, start, operand, weight, _, _ = graph
    tangents = np.zeros(len(op))
    seeds = np.zeros(len(op))
    for k in range(len(vector)):
        tangents[k] = vector[k]
    for k in range(len(vector), len(op)):
        total = 0.0
        if op[k] == Op.SUM:
            for edge in range(start[k], start[k + 1]):
                total += weight[edge] * tangents[operand[edge]]
        else:
            a = operand[start[k]]
            b = operand[start[k + 1] - 1]
            for side in range(start[k + 1] - start[k]):
                tangent = tangents[operand[start[k] + side]]
                if tangent != 0 and partials[side, k] != 0:
                    total += partials[side, k] * tangent
                if tangent != 0 and adjoints[k] != 0:
                    if partials[2 + side, k] != 0:
                        seeds[a] += adjoints[k] * partials[2 + side, k] * tangent
                    if partials[3 + side, k] != 0:
                        seeds[b] += adjoints[k] * partials[3 + side, k] * tangent
        tangents[k] = total
    pull_back(graph, partials, seeds)
    return seeds
