"""Lowering: from expression graphs to the arrays that the kernels read."""

from collections.abc import Sequence
from itertools import chain
from operator import is_

import numpy as np
from scipy import sparse

from pyomo_fw.algebra.expression import Expression, Node, nodes_in_order
from pyomo_fw.algebra.model import Model, sense
from pyomo_fw.functions.function import Function, Sum
from pyomo_fw.functions.graph.shapes import in_batch_order
from pyomo_fw.functions.graph.sweeps import Graph
from pyomo_fw.functions.operations import Op
from pyomo_fw.functions.quadratic import Quadratic
from pyomo_fw.functions.tape import ExternalCall, Tape, TapeFunction, expand
from pyomo_fw.problem import NonlinearConstraints, Problem
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.support.arrays import Indices, Sparse
from pyomo_fw.support.economy import collector_paused

FEW_PRODUCTS = 200  # so few cost less on a tape than in a matrix beside it
LARGEST_EXPANSION = 4_000_000  # nonzeros in the matrix form of a quadratic that was written with affine factors
# Members are slow to look up.
_SUM = Op.SUM
_PRODUCT = Op.PRODUCT
_QUOTIENT = Op.QUOTIENT
_EXTERNAL = Op.EXTERNAL


class Compiled:
    """The constraints that were lowered last. Presolve, or a new value of a Param, leaves most expressions alone."""

    def __init__(self) -> None:
        self._tape: tuple[Sequence[Expression], Tape] | None = None

    def tape(self, rows: Sequence[Expression], size: int) -> Tape:
        last = self._tape
        if last is None or (len(last[0]), last[1].size) != (len(rows), size) or not all(map(is_, rows, last[0])):
            last = self._tape = rows, compile_tape(rows, size)
        return last[1]


def compiled_objective(model: Model) -> Function:
    """As a minimisation. The expression keeps it, for the next model that has the same one."""
    expression = model.objective
    key = len(model.lower), sense(model)
    if expression.compiled is None or expression.compiled[0] != key:
        expression.compiled = key, compile_function(expression, *key)
    return expression.compiled[1]


@collector_paused()
def lower(model: Model, compiled: Compiled | None = None) -> tuple[Problem, Indices]:
    """The model as a minimisation, and the model's index of each of the problem's rows: affine ones come first."""
    size = len(model.lower)
    compiled = compiled or Compiled()
    is_affine = np.array([row.is_affine for row in model.rows], dtype=bool)
    affine = np.flatnonzero(is_affine)
    curved = np.flatnonzero(~is_affine)
    polytope = linear_part(model)
    nonlinear = None
    if len(curved):
        tape = compiled.tape([model.rows[i] for i in curved.tolist()], size)
        nonlinear = NonlinearConstraints(tape, model.row_lower[curved], model.row_upper[curved])
    objective = compiled_objective(model)
    has_objective = not model.objective.is_constant
    integers = np.array(model.integers, np.int64)
    problem = Problem(
        objective=objective,
        polytope=polytope,
        start=model.start,
        nonlinear=nonlinear,
        has_objective=has_objective,
        integers=integers,
    )
    return problem, np.concatenate([affine, curved])


def linear_part(model: Model) -> Polytope:
    affine = [i for i, row in enumerate(model.rows) if row.is_affine]
    rows = [model.rows[i] for i in affine]
    constants = np.array([row.constant for row in rows], dtype=float)
    row_lower = model.row_lower[affine] - constants
    row_upper = model.row_upper[affine] - constants
    return Polytope(
        lower=model.lower,
        upper=model.upper,
        matrix=coefficient_matrix(rows, len(model.lower)),
        row_lower=row_lower,
        row_upper=row_upper,
    )


def coefficient_matrix(rows: Sequence[Expression], size: int) -> Sparse:
    """The linear parts of the expressions."""
    starts = np.cumsum([0] + [len(row.linear) for row in rows])
    columns = np.fromiter(chain.from_iterable(row.linear for row in rows), np.int64, starts[-1])
    entries = np.fromiter(chain.from_iterable(row.linear.values() for row in rows), float, starts[-1])
    matrix = sparse.csr_array((entries, columns, starts), shape=(len(rows), size))
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return matrix


def compile_function(expression: Expression, size: int, weight: float = 1.0) -> Function:
    """`weight * expression`: a matrix for its plain quadratic part, and a tape for the rest."""
    function: Function
    if not expression.terms:
        return _quadratic_part(expression, size, weight)
    if len(expression.products) <= FEW_PRODUCTS:
        function = TapeFunction(compile_tape([expression.scaled(weight)], size))
    else:
        rest = Expression()
        rest.terms = {node: weight * coefficient for node, coefficient in expression.terms.items()}
        function = Sum(_quadratic_part(expression, size, weight), TapeFunction(compile_tape([rest], size)))
    # Values still come from the tape, since (x - 1e6)**2 loses its digits when it is multiplied out.
    nonzeros = _nonzeros_when_expanded(expression)
    if nonzeros is not None and min(nonzeros, size * size) <= LARGEST_EXPANSION:
        function.quadratic = expand(function, size, nonzeros)
    return function


def _quadratic_part(expression: Expression, size: int, weight: float) -> Quadratic:
    linear = np.zeros(size)
    count = len(expression.products)
    linear[list(expression.linear)] = list(expression.linear.values())
    left = np.fromiter(expression.left, np.int64, count)
    right = np.fromiter(expression.right, np.int64, count)
    products = weight * np.fromiter(expression.products, float, count)
    return Quadratic.from_products(weight * expression.constant, weight * linear, left, right, products)


def _nonzeros_when_expanded(expression: Expression) -> int | None:
    """A bound on the nonzeros of the Hessian, or None if the expression is not plainly quadratic."""
    nonzeros = len(expression.products)
    for node in nodes_in_order([expression]):
        first = node.operands[0]
        last = node.operands[-1]
        if node.op == Op.SUM:
            nonzeros += len(first.products)
        elif node.op in (Op.PRODUCT, Op.SQUARE) and first.is_affine and last.is_affine:
            nonzeros += len(first.linear) * len(last.linear)
        else:
            return None
    return nonzeros


def compile_tape(expressions: Sequence[Expression], size: int) -> Tape:
    """One tape for all the expressions. What they repeat, by identity or by content, is evaluated once."""
    writer = _TapeWriter(size)
    for node in nodes_in_order(expressions):
        writer.write_node(node)
    return writer.finish([writer.write_expression(expression) for expression in expressions])


class _TapeWriter:
    def __init__(self, size: int) -> None:
        self.size = size
        self.slots: dict[tuple[int, tuple[int, ...], tuple[float, ...], float], int] = {}  # in the tape's order
        self.slot_of_node: dict[Node, int] = {}
        self.slot_of_expression: dict[Expression, int] = {}
        self.calls: list[ExternalCall] = []

    def write(self, op: int, operands: tuple[int, ...], weights: tuple[float, ...] = (), parameter: float = 0.0) -> int:
        slots = self.slots
        return slots.setdefault((op, operands, weights, parameter), self.size + len(slots))

    def write_node(self, node: Node) -> None:
        op = node.op
        first = node.operands[0]
        if op is _SUM:
            slot = self.write_expression(first)
        elif op is _EXTERNAL:
            slot = self._write_call(node, tuple(map(self.write_expression, node.operands)))
        elif len(node.operands) == 1:
            slot = self.write(op, (self.write_expression(first),), (), node.parameter)
        elif op is _QUOTIENT and first.constant == 1 and first.is_constant:  # which needs no node for the 1
            slot = self.write(Op.POWER, (self.write_expression(node.operands[1]),), (), -1.0)
        else:
            slot = self.write(op, (self.write_expression(first), self.write_expression(node.operands[1])))
        self.slot_of_node[node] = slot

    def write_expression(self, expression: Expression) -> int:
        slot = self.slot_of_expression.get(expression)
        if slot is None:
            slot = self.slot_of_expression[expression] = self._write_sum(expression)
        return slot

    def _write_sum(self, expression: Expression) -> int:
        operands = tuple(expression.linear)
        weights = tuple(expression.linear.values())
        if expression.terms:
            operands += tuple(map(self.slot_of_node.__getitem__, expression.terms))
            weights += tuple(expression.terms.values())
        if expression.products:
            products = self._write_products(expression)
            operands += tuple(products)
            weights += tuple(products.values())
        if weights == (1.0,) and expression.constant == 0:
            return operands[0]
        return self.write(_SUM, operands, weights, expression.constant)

    def _write_products(self, expression: Expression) -> dict[int, float]:
        """Slots and weights for the quadratic part, as one product x[i] * (affine form) for each variable i."""
        if len(expression.products) == 1:
            return {self.write(_PRODUCT, (expression.left[0], expression.right[0])): expression.products[0]}
        forms: dict[int, dict[int, float]] = {}
        for i, j, product in zip(expression.left, expression.right, expression.products, strict=True):
            form = forms.setdefault(i, {})
            form[j] = form.get(j, 0.0) + product
        slots = {}
        for i, form in forms.items():
            if len(form) == 1:
                ((factor, weight),) = form.items()
            else:
                factor = self.write(_SUM, tuple(form), tuple(form.values()))
                weight = 1.0
            slots[self.write(_PRODUCT, (i, factor))] = weight
        return slots

    def _write_call(self, node: Node, arguments: tuple[int, ...]) -> int:
        increments = tuple(self.write(Op.INCREMENT, (argument,)) for argument in arguments)
        products = tuple(self.write(Op.PRODUCT, (a, b)) for a in increments for b in increments)
        # The parameter is overwritten at each evaluation; until then it keeps two calls from sharing a slot.
        target = self.write(
            Op.SUM, increments + products, (0.0,) * (len(increments) + len(products)), float(len(self.calls))
        )
        depth = 0
        if self.calls:
            is_nested = any(inner.op == Op.EXTERNAL for inner in nodes_in_order(node.operands))
            depth = self.calls[-1].depth + is_nested
        self.calls.append(
            ExternalCall(
                function=node.parameter, arguments=np.array(arguments, dtype=np.int64), target=target, depth=depth
            )
        )
        return target

    def finish(self, outputs: list[int]) -> Tape:
        size = self.size
        nodes = self.slots
        op = np.zeros(size + len(nodes), np.uint8)
        parameter = np.zeros(size + len(nodes))
        start = np.zeros(size + len(nodes) + 1, np.uint32)
        ops, operands, weights, parameters = zip(*nodes, strict=True) if nodes else ((), (), (), ())
        op[size:] = bytearray(ops)
        parameter[size:] = parameters
        start[size + 1 :] = np.cumsum(np.fromiter(map(len, operands), np.int64, len(nodes)))
        operand = np.fromiter(chain.from_iterable(operands), np.uint32, start[-1])
        weight = np.zeros(len(operand))
        weight[np.repeat(op == Op.SUM, np.diff(start))] = np.fromiter(chain.from_iterable(weights), float)
        graph = Graph(
            op=op,
            start=start,
            operand=operand,
            weight=weight,
            parameter=parameter,
            outputs=np.array(outputs, dtype=np.int64),
        )
        return Tape(size, graph if self.calls else in_batch_order(graph, size), self.calls)
