"""A running bound on the rounding error in each node of a tape (Higham, Accuracy and Stability, section 3.3)."""

import numpy as np

from pyomo_fw.functions.graph.sweeps import Graph
from pyomo_fw.functions.operations import Op
from pyomo_fw.support.arrays import Indices, Matrix, Vector
from pyomo_fw.support.compiled import kernel

UNIT_ROUNDOFF = 2.0**-53
SMALL_DIVISOR = 1e-2  # below it, a quotient may turn rounding error into an apparent gain, as (1 - cos x) / x**2 does


def denominators_of(graph: Graph) -> Indices:
    """The nodes that are divided by, or raised to a negative power."""
    divides = (graph.op == Op.QUOTIENT) | ((graph.op == Op.POWER) & (graph.parameter < 0))
    return np.flatnonzero(np.bincount(graph.operand[graph.start[1:][divides] - 1]))


@kernel
def rounding_errors(graph: Graph, nodes: Vector, partials: Matrix, size: int) -> Vector:
    """To first order, with the variables taken as exact."""
    op, start, operand, weight, parameter, _ = graph
    errors = np.zeros(len(op))
    for k in range(size, len(op)):
        error = 2 * UNIT_ROUNDOFF * abs(nodes[k])
        is_long = start[k + 1] - start[k] + (parameter[k] != 0) > 2  # a single addition is rounded only once
        for edge in range(start[k], start[k + 1]):
            source = operand[edge]
            slope = weight[edge] if op[k] == Op.SUM else partials[np.int64(edge) - start[k], k]
            if slope != 0 and errors[source] != 0:
                error += abs(slope) * errors[source]
            if op[k] == Op.SUM and (is_long or abs(slope) != 1):
                error += UNIT_ROUNDOFF * abs(slope * nodes[source])
        errors[k] = error
    return errors
