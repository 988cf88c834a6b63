"""Matrices and tapes as records, for kernels that evaluate them again and again without Python."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from pyomo_fw.functions.function import Function, parts_of
from pyomo_fw.functions.graph import batched_sweeps
from pyomo_fw.functions.graph.batched_sweeps import CURVATURES, SLOPES
from pyomo_fw.functions.graph.batches import Batches
from pyomo_fw.functions.graph.rounding import SMALL_DIVISOR, rounding_errors
from pyomo_fw.functions.graph.sparsity import Pattern, add_outer_products, fill_gradients, outer_products
from pyomo_fw.functions.graph.sweeps import Graph, fill_forward, pull_back
from pyomo_fw.functions.quadratic import Quadratic
from pyomo_fw.functions.tape import HARMLESS_ERROR, Tape, TapeFunction
from pyomo_fw.support.arrays import Bytes, Indices, Matrix, Vector, Words
from pyomo_fw.support.compiled import inlined, kernel, subroutine
from pyomo_fw.support.records import UNSET, Record


class TapeData(Record):
    """A `Graph`, its `Pattern`, and what a `Tape` has derived from them. With no outputs, it stands for no tape."""

    op: Bytes
    start: Words
    operand: Words
    weight: Vector
    parameter: Vector
    outputs: Indices
    root: Indices = UNSET
    root_start: Indices = UNSET
    root_column: Indices = UNSET
    entry_output: Indices = UNSET
    entry_place: Indices = UNSET
    denominators: Indices
    place: Indices = UNSET  # 0, 1, 2 and so on, for each variable
    scattered: Vector = UNSET
    weights: Vector  # of the outputs, in the sum whose adjoints are found
    adjoints: Vector
    size: int
    batches: Batches = UNSET
    is_batched: bool
    # Slots, so that a model compiles only the sweeps that it uses.
    forward: Callable[[TapeData, Sweep], None]
    backward: Callable[[TapeData, Sweep], None]

    @staticmethod
    def of(tape: Tape | None, has_pattern: bool = True) -> TapeData:
        if tape is None:
            return TapeData.empty()
        data = TapeData(
            **tape.graph._asdict(),
            denominators=tape.denominators,
            weights=np.empty(tape.count),
            adjoints=np.empty(tape.length),
            size=tape.size,
            is_batched=tape.batches is not None,
            forward=_forward_by_nodes if tape.batches is None else _forward_by_batches,
            backward=_backward_by_nodes if tape.batches is None else _backward_by_batches,
        )
        if tape.batches is not None:
            data.batches = tape.batches
        if has_pattern:
            data.root, data.root_start, data.root_column = tape.pattern
            data.entry_output, data.entry_place = tape.jacobian_pattern[1:]
            data.place = np.arange(tape.size)
            data.scattered = np.zeros(tape.size)
        return data


class Sweep(Record):
    """Room for a tape at one point."""

    nodes: Vector
    partials: Matrix
    entries: Vector
    factor: Vector
    degree: int = 0  # of the derivatives that are asked of a batched sweep
    has_small_divisor: bool = False

    @staticmethod
    def of(tape: TapeData) -> Sweep:
        count = len(tape.op)
        if not count:
            return Sweep.empty()
        return Sweep(
            nodes=np.empty(count),
            partials=np.empty((5, count)),
            entries=np.empty(len(tape.root_column)),
            factor=np.empty(len(tape.root)),
        )


class Functions(Record):
    """An objective, which is a matrix plus a tape, and a tape of constraints."""

    constant: float = 0.0
    linear: Vector
    matrix: Matrix = UNSET  # it has no rows if it is 0
    hessian: Matrix = UNSET  # of the whole objective if that is constant, and else the matrix
    objective: TapeData
    constraints: TapeData

    @staticmethod
    def none() -> Functions:
        """For a problem whose functions Python evaluates."""
        return Functions(linear=np.empty(0), objective=TapeData.empty(), constraints=TapeData.empty())

    @staticmethod
    def of(objective: Function, constraints: Tape | None, size: int) -> Functions | None:
        """None if some function is of another kind, or calls Python."""
        parts = parts_of(objective)
        matrix = next((part for part in parts if isinstance(part, Quadratic)), None)
        tape = next((part.tape for part in parts if isinstance(part, TapeFunction)), None)
        if len(parts) > (matrix is not None) + (tape is not None) or any(t and t.calls for t in (tape, constraints)):
            return None
        form = objective.quadratic
        functions = Functions(
            linear=np.zeros(size),
            objective=TapeData.of(tape, has_pattern=form is None),
            constraints=TapeData.of(constraints),
        )
        if matrix is not None:
            functions.constant = matrix.constant
            functions.linear = matrix.linear
            functions.matrix = functions.hessian = _dense(matrix.hessian)
        if form is not None and tape is not None:
            functions.hessian = _dense(form.hessian)
        return functions


def _dense(matrix: Matrix) -> Matrix:
    matrix = matrix.toarray() if sparse.issparse(matrix) else matrix  # type: ignore[attr-defined]
    return matrix if matrix.any() else matrix[:0]


@subroutine
def _graph(tape: TapeData) -> Graph:
    return Graph(
        op=tape.op,
        start=tape.start,
        operand=tape.operand,
        weight=tape.weight,
        parameter=tape.parameter,
        outputs=tape.outputs,
    )


@subroutine
def matrix_value(functions: Functions, x: Vector, gradient: Vector) -> float:
    """The value and the gradient of the objective's matrix."""
    linear = functions.linear
    value = 0.0
    for j in range(len(x)):
        gradient[j] = 0.0
    for i in range(len(functions.matrix)):
        if x[i] != 0:
            weight = x[i]
            row = functions.matrix[i]
            for j in range(len(x)):
                gradient[j] += weight * row[j]
    for j in range(len(x)):
        value += x[j] * (linear[j] + 0.5 * gradient[j])
        gradient[j] += linear[j]
    return functions.constant + value


@kernel
def _forward_by_nodes(tape: TapeData, sweep: Sweep) -> None:
    fill_forward(_graph(tape), sweep.nodes[: tape.size], sweep.nodes, sweep.partials)
    sweep.has_small_divisor = False
    for node in tape.denominators:
        sweep.has_small_divisor |= abs(sweep.nodes[node]) < SMALL_DIVISOR


@kernel
def _forward_by_batches(tape: TapeData, sweep: Sweep) -> None:
    x = sweep.nodes[: tape.size]
    sweep.has_small_divisor = batched_sweeps.fill_forward(tape.batches, x, sweep.nodes, sweep.partials, sweep.degree)


@kernel
def _backward_by_nodes(tape: TapeData, sweep: Sweep) -> None:
    for k in range(len(tape.adjoints)):
        tape.adjoints[k] = 0.0
    for i in range(len(tape.outputs)):
        tape.adjoints[tape.outputs[i]] += tape.weights[i]
    pull_back(_graph(tape), sweep.partials, tape.adjoints)


@kernel
def _backward_by_batches(tape: TapeData, sweep: Sweep) -> None:
    batched_sweeps.pull_back(tape.batches, sweep.partials, tape.weights, tape.adjoints)


@subroutine
def sweep_forward(tape: TapeData, sweep: Sweep, x: Vector) -> None:
    for j in range(len(x)):
        sweep.nodes[j] = x[j]
    sweep.degree = SLOPES
    tape.forward(tape, sweep)


@inlined
def objective_value(tape: TapeData, sweep: Sweep, size: int) -> float:
    """After `sweep_forward`. As in `TapeFunction`, it includes an error that a small divisor has magnified."""
    value = sweep.nodes[tape.outputs[0]]
    if not sweep.has_small_divisor:
        return value
    error = rounding_errors(_graph(tape), sweep.nodes, sweep.partials, size)[tape.outputs[0]]
    return value + error if error > HARMLESS_ERROR * abs(value) else value


@subroutine
def sweep_back(tape: TapeData, sweep: Sweep, weights: Vector, sign: float) -> None:
    """Find the adjoints of the weighted sum of the outputs. With no weights, each is 1."""
    for i in range(len(tape.outputs)):
        tape.weights[i] = sign * weights[i] if len(weights) else sign
    tape.backward(tape, sweep)


@subroutine
def differentiate_nodes(tape: TapeData, sweep: Sweep) -> None:
    pattern = Pattern(tape.root, tape.root_start, tape.root_column)
    fill_gradients(_graph(tape), pattern, sweep.partials, sweep.entries, sweep.factor, tape.scattered)


@inlined
def add_half_hessian(tape: TapeData, sweep: Sweep, half: Matrix) -> None:
    """After `sweep_back` and `differentiate_nodes`. The Hessian is what is added, plus its transpose."""
    if tape.is_batched:
        sweep.degree = CURVATURES
        tape.forward(tape, sweep)
    left, right, weights = outer_products(_graph(tape), tape.root, sweep.partials, sweep.factor, tape.adjoints)
    pattern = Pattern(tape.root, tape.root_start, tape.root_column)
    add_outer_products(pattern, sweep.entries, left, right, weights, tape.place, half)
