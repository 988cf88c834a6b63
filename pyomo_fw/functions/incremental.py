"""A function of a few of its variables, with the rest held, at a cost that follows those variables' nonzeros.

The tape's values at the current point are kept. A change is pushed forward through the nodes that it reaches and no
others, and a long sum takes in only the differences of its terms.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_fw.functions.function import Expansion, Function, parts_of
from pyomo_fw.functions.graph.rules import apply_operation
from pyomo_fw.functions.graph.sweeps import Graph, forward
from pyomo_fw.functions.operations import Op
from pyomo_fw.functions.quadratic import Quadratic
from pyomo_fw.functions.split import within_blocks
from pyomo_fw.functions.tape import TapeFunction
from pyomo_fw.support.arrays import Indices, Matrix, Vector
from pyomo_fw.support.compiled import kernel

# The columns of `State.numbers` and `State.links`. What one node needs lies together, since nodes are met at random.
VALUE, _TRIAL, _CHANGE, _ADJOINT, _SLOPE_A, _SLOPE_B, _PARAMETER = range(7)
_OP, _A, _B, _USERS, _ROW, _PENDING, _ORDER = range(7)


class State(NamedTuple):
    """One function at one point. The variables are the first nodes."""

    numbers: Matrix  # a variable's parameter is its linear coefficient
    links: Indices  # a node's users, and a variable's row of the Hessian, run from its own mark to the next node's
    partner: Indices  # the users, then the columns of the Hessian
    weight: Vector  # beside `partner`; for a user that is not a sum, which of its operands the node is
    output: int  # -1 if there is no tape


class Held:
    """Any function, held at a point. This one evaluates the whole of it each time."""

    state: State | None = None

    def __init__(self, function: Function) -> None:
        self.function = function
        self.size = 0
        self.value = 0.0

    def hold(self, x: Vector) -> None:
        self.x = x.copy()

    def evaluate(self, variables: Indices, values: Vector, keep: bool = False) -> tuple[float, Vector]:
        """The value and the variables' gradient at new values of theirs, which are held from now on if `keep`."""
        x = self.x.copy()
        x[variables] = values
        if keep:
            self.x = x
        point = self.function.at(x)
        return point.value, point.gradient[variables]

    def restricted(self, variables: Indices) -> Function:
        """The function of these variables alone. It follows the point at which the others are held."""
        return _Restricted(self, variables)


class _HeldIncrementally(Held):
    state: State

    def __init__(self, function: Function, quadratic: Quadratic, graph: Graph) -> None:
        super().__init__(function)
        self.graph = graph
        self.size = len(quadratic.linear)
        count = len(graph.op)
        hessian = sparse.csr_array(quadratic.hessian)
        start = graph.start.astype(np.int64)
        operand = graph.operand
        user = np.repeat(np.arange(count), np.diff(start))
        weight = np.where(graph.op[user] == Op.SUM, graph.weight, np.arange(len(user)) - start[user])
        by_operand = np.argsort(operand, kind="stable")
        links = np.zeros((count + 1, 7), np.int64)
        numbers = np.zeros((count, 7))
        nonlinear = np.flatnonzero(graph.op != Op.SUM)
        links[:-1, _OP] = graph.op
        links[nonlinear, _A] = operand[start[nonlinear]]
        links[nonlinear, _B] = operand[start[nonlinear + 1] - 1]
        links[1:, _USERS] = np.bincount(operand, minlength=count).cumsum()
        links[: self.size + 1, _ROW] = len(user) + hessian.indptr
        numbers[:, _PARAMETER] = np.concatenate([quadratic.linear, graph.parameter[self.size :]])
        partner = np.concatenate([user[by_operand], hessian.indices])
        output = int(graph.outputs[0]) if len(graph.outputs) else -1
        self.state = State(
            numbers=numbers,
            links=links,
            partner=partner,
            weight=np.concatenate([weight[by_operand], hessian.data]),
            output=output,
        )

    def hold(self, x: Vector) -> None:
        self.state.numbers[:, VALUE] = self.state.numbers[:, _TRIAL] = forward(self.graph, x)[0]
        self.x = self.state.numbers[: self.size, VALUE]
        self.value = self.function.at(x).value

    def evaluate(self, variables: Indices, values: Vector, keep: bool = False) -> tuple[float, Vector]:
        gradient = np.empty(len(variables))
        change, is_kept = probe(self.state, variables, values, gradient, math.inf if keep else -math.inf)
        value = self.value + change
        if is_kept:
            self.value = value
        return value, gradient


def held(function: Function, size: int, blocks: Indices | None = None) -> Held:
    """Incremental if the function is a matrix, a tape, or one of each.

    Given each variable's block, the matrix's products across blocks are left out.
    """
    parts = list(parts_of(function))
    matrices = [part for part in parts if isinstance(part, Quadratic)]
    graphs = [part.tape.graph for part in parts if isinstance(part, TapeFunction) and not part.tape.calls]
    if len(matrices[:1] + graphs[:1]) < len(parts):
        return Held(function)
    quadratic = matrices[0] if matrices else Quadratic(0.0, np.zeros(size), sparse.csr_array((size, size)))
    quadratic = Quadratic(0.0, quadratic.linear, within_blocks(quadratic.hessian, blocks))
    return _HeldIncrementally(function, quadratic, graphs[0] if graphs else _variables_alone(size))


def _variables_alone(size: int) -> Graph:
    return Graph(
        op=np.zeros(size, np.uint8),
        start=np.zeros(size + 1, np.uint32),
        operand=np.empty(0, np.uint32),
        weight=np.empty(0),
        parameter=np.zeros(size),
        outputs=np.empty(0, np.int64),
    )


class _Restricted(Function):
    def __init__(self, whole: Held, variables: Indices) -> None:
        self.whole = whole
        self.variables = variables
        self.work = 8 + whole.function.work * (len(variables) / whole.size if whole.size else 1.0)

    def at(self, x: Vector) -> Expansion:
        return _RestrictedExpansion(self, x)


class _RestrictedExpansion(Expansion):
    def __init__(self, function: _Restricted, x: Vector) -> None:
        self.function = function
        self.x = x
        self.value, self.slopes = function.whole.evaluate(function.variables, x)

    def differentiate(self) -> Vector:
        return self.slopes

    def hessian_product(self, vector: Vector) -> Vector:
        step = 1e-7 * max(1.0, np.abs(self.x).max()) / np.abs(vector).max()
        return (self.function.at(self.x + step * vector).gradient - self.slopes) / step


@kernel
def probe(state: State, variables: Indices, values: Vector, gradient: Vector, most: float) -> tuple[float, bool]:
    """The change in value at new values of some variables, and their gradient there.

    The new values are kept, as the result says, if all is finite and the change is at most `most`, up to rounding.
    """
    numbers, links, partner, weight, output = state
    count = found = len(variables)
    for place in range(count):
        k = links[place, _ORDER] = variables[place]
        numbers[k, _TRIAL] = values[place]
    place = 0
    while place < found:  # find the nodes that are reached, and along how many edges
        k = links[place, _ORDER]
        place = place + 1
        for edge in range(links[k, _USERS], links[k + 1, _USERS]):
            links[partner[edge], _PENDING] += 1
            if links[partner[edge], _PENDING] == 1:
                links[found, _ORDER] = partner[edge]
                found = found + 1
    ready = count
    for place in range(found):  # evaluate each once all those edges are done
        k = links[place, _ORDER]
        if place >= count and links[k, _OP] == Op.SUM:
            numbers[k, _TRIAL] = numbers[k, VALUE] + numbers[k, _CHANGE]
        else:
            if place >= count:
                a = numbers[links[k, _A], _TRIAL]
                b = numbers[links[k, _B], _TRIAL]
                result = apply_operation(np.uint8(links[k, _OP]), a, b, numbers[k, _PARAMETER])  # type: ignore[arg-type]
                numbers[k, _TRIAL] = result[0]
                numbers[k, _SLOPE_A] = result[1]
                numbers[k, _SLOPE_B] = result[2]
            numbers[k, _CHANGE] = numbers[k, _TRIAL] - numbers[k, VALUE]
        for edge in range(links[k, _USERS], links[k + 1, _USERS]):
            user = partner[edge]
            numbers[user, _CHANGE] += weight[edge] * numbers[k, _CHANGE]
            links[user, _PENDING] -= 1
            if links[user, _PENDING] == 0:
                links[ready, _ORDER] = user
                ready = ready + 1

    change = numbers[output, _CHANGE] if output >= 0 else 0.0
    size = 0.0
    for place in range(found - 1, -1, -1):
        k = links[place, _ORDER]
        adjoint = 1.0 if k == output else 0.0
        for edge in range(links[k, _USERS], links[k + 1, _USERS]):
            user = partner[edge]
            slope = weight[edge]
            if numbers[user, _ADJOINT] != 0:
                slope = slope if links[user, _OP] == Op.SUM else numbers[user, _SLOPE_A + int(slope)]
                adjoint += numbers[user, _ADJOINT] * slope
        numbers[k, _ADJOINT] = adjoint
        if adjoint != 0 and (k != output or links[k, _OP] != Op.SUM):
            size += abs(adjoint * numbers[k, _TRIAL])
    for place in range(count):
        k = variables[place]
        before = after = numbers[k, _PARAMETER]
        for entry in range(links[k, _ROW], links[k + 1, _ROW]):
            before += weight[entry] * numbers[partner[entry], VALUE]
            after += weight[entry] * numbers[partner[entry], _TRIAL]
        gradient[place] = numbers[k, _ADJOINT] + after
        change += 0.5 * (before + after) * numbers[k, _CHANGE]
        size += abs(gradient[place] * numbers[k, _TRIAL]) + abs(before * numbers[k, _CHANGE])

    is_kept = abs(change) + size < math.inf and change <= most + 1e-14 * size
    for place in range(found):
        k = links[place, _ORDER]
        numbers[k, VALUE] = numbers[k, _TRIAL] = numbers[k, _TRIAL if is_kept else VALUE]
        numbers[k, _CHANGE] = 0.0
    return change, is_kept
