"""Automatic differentiation: a vector of functions held as data for a fixed set of kernels."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pyomo_fw.functions.function import Expansion, Function, QuadraticForm, Singularity, SparseHessian
from pyomo_fw.functions.graph import batched_sweeps, singularities, sparsity, sweeps
from pyomo_fw.functions.graph.batched_sweeps import CURVATURES, SLOPES, VALUES
from pyomo_fw.functions.graph.batches import Batches
from pyomo_fw.functions.graph.rounding import SMALL_DIVISOR, denominators_of, rounding_errors
from pyomo_fw.functions.graph.rules import is_whole_power
from pyomo_fw.functions.graph.shapes import find_batches
from pyomo_fw.functions.operations import External, Op
from pyomo_fw.functions.quadratic import is_better_dense
from pyomo_fw.support.arrays import Indices, Mask, Matrix, Sparse, Vector
from pyomo_fw.support.economy import lazy

LONG_PRODUCT = 40_000  # an outer product with more entries is kept in factored form
HARMLESS_ERROR = 1e-10  # relative


@dataclass(frozen=True, eq=False)
class ExternalCall:
    """A Python function of some nodes. Its second-order Taylor model is written into the SUM node `target`."""

    function: External
    arguments: Indices
    target: int
    depth: int  # calls of one depth do not depend on each other


class Tape:
    """Functions of `size` variables, one for each output of the graph."""

    def __init__(self, size: int, graph: sweeps.Graph, calls: Sequence[ExternalCall] = ()) -> None:
        self.size = size
        self.graph = graph
        self.calls = sorted(calls, key=lambda call: call.depth)
        self.count = len(graph.outputs)
        self.length = len(graph.op)
        self._batch_starts = None if calls else find_batches(graph, size)
        self.work = 5 + 0.012 * self.length + 0.002 * len(graph.operand) + 20 * len(calls)
        if self._batch_starts is not None:
            library_calls = np.count_nonzero((graph.op >= Op.POWER) & ~is_whole_power(graph.op, graph.parameter))
            self.work = 5 + 0.001 * (self.length + len(graph.operand)) + 0.012 * library_calls

    @lazy
    def batches(self) -> Batches | None:
        return None if self._batch_starts is None else Batches.of(self.graph, self._batch_starts)

    def __getstate__(self) -> dict[str, object]:
        """A record holds addresses, so another process derives its own."""
        return {name: value for name, value in vars(self).items() if name != "batches"}

    @lazy
    def pattern(self) -> sparsity.Pattern:
        return sparsity.Pattern(*sparsity.find_pattern(self.graph, self.size))

    @lazy
    def jacobian_pattern(self) -> tuple[Indices, Indices, Indices]:
        """Where each output's entries start, and for each entry its output node and its place among the gradients."""
        root, start, _ = self.pattern
        roots = root[self.graph.outputs]
        lengths = start[roots + 1] - start[roots]
        starts = np.append(0, lengths.cumsum())
        places = np.arange(starts[-1]) + np.repeat(start[roots] - starts[:-1], lengths)
        return starts, np.repeat(self.graph.outputs, lengths), places

    @lazy
    def jacobian_columns(self) -> Indices:
        return self.pattern.column[self.jacobian_pattern[2]]

    @lazy
    def may_be_singular(self) -> bool:
        return singularities.may_be_singular(self.graph)

    @property
    def has_kinks(self) -> bool:
        return bool(np.bincount(self.graph.op, minlength=len(Op))[list(singularities.KINKS)].any())

    @lazy
    def denominators(self) -> Indices:
        return denominators_of(self.graph)

    def curved_variables(self) -> Mask:
        """Which variables stand under any operation but a sum."""
        graph = self.graph
        under = np.zeros(len(graph.op))
        under[graph.operand[np.repeat(graph.op != Op.SUM, np.diff(graph.start))]] = 1.0
        return self.paths_from(under) > 0

    def paths_from(self, seeds: Vector) -> Vector:
        """For each variable, the sum of the nodes' seeds over all paths down to it."""
        graph = self.graph
        counts = seeds.copy()
        sweeps.pull_back(graph._replace(weight=np.ones(len(graph.weight))), np.ones((5, len(counts))), counts)
        return counts[: self.size]

    def divisors(self) -> Indices:
        """The variables of which a multiple is a denominator, or is raised to a negative power."""
        op, start, operand, _, parameter, _ = self.graph
        nodes = self.denominators.copy()
        is_multiple = (op[nodes] == Op.SUM) & (start[nodes + 1] - start[nodes] == 1) & (parameter[nodes] == 0)
        nodes[is_multiple] = operand[start[nodes[is_multiple]]]
        return np.unique(nodes[nodes < self.size])

    def nonnegative_variables(self) -> Indices:
        """Those below whose 0 some function or slope has no value. None are named if a branch may hide that."""
        op, start, operand, _, parameter, _ = self.graph
        is_fractional = (op == Op.POWER) & (parameter != np.floor(parameter))
        needs_sign = is_fractional | (op == Op.SQRT) | (op == Op.LOG)
        powers = np.flatnonzero(op == Op.GENERAL_POWER)  # where the exponent varies, its slope holds a logarithm
        needs_sign[powers] = np.diff(self.pattern.start)[self.pattern.root[operand[start[powers] + 1]]] > 0
        nodes = operand[start[:-1][needs_sign]]
        return nodes[(nodes < self.size) & (not self.has_kinks)].astype(np.int64)

    def at(self, x: Vector) -> Sweep:
        if self.batches is not None:
            return BatchedSweep(self, self.batches, x)
        return Sweep(self, self._with_external_models(x) if self.calls else self.graph, x)

    def values(self, x: Vector) -> Vector:
        return self.at(x).values

    def values_at_each(self, points: Matrix) -> Matrix:
        if self.calls:
            return np.array([self.values(x) for x in points])
        points = np.ascontiguousarray(points)
        if self.batches is None:
            return sweeps.outputs_at(self.graph, points)
        values = np.empty((len(points), self.count))
        nodes = np.empty(self.length)
        unused = np.empty((5, self.length))
        for x, row in zip(points, values, strict=True):
            batched_sweeps.fill_forward(self.batches, x, nodes, unused, VALUES)
            row[:] = nodes[self.graph.outputs]
        return values

    def _with_external_models(self, x: Vector) -> sweeps.Graph:
        graph = self.graph._replace(weight=self.graph.weight.copy(), parameter=self.graph.parameter.copy())
        depth = -1
        for call in self.calls:
            if call.depth != depth:
                depth = call.depth
                nodes = sweeps.forward(graph, x)[0]
            graph.parameter[call.target], gradient, hessian = call.function(nodes[call.arguments].tolist())
            weights = np.concatenate([gradient, 0.5 * np.ravel(hessian)])
            graph.weight[graph.start[call.target] : graph.start[call.target + 1]] = np.nan_to_num(weights)
        return graph


class Sweep:
    """A tape's functions at one point."""

    def __init__(self, tape: Tape, graph: sweeps.Graph, x: Vector) -> None:
        self.tape = tape
        self.graph = graph
        self.x = x
        self.nodes, self.partials = sweeps.forward(graph, x)

    @lazy
    def values(self) -> Vector:
        return self.nodes[self.graph.outputs]

    @lazy
    def has_small_divisor(self) -> bool:
        denominators = self.tape.denominators
        return len(denominators) > 0 and bool(np.abs(self.nodes[denominators]).min() < SMALL_DIVISOR)

    @property
    def curvatures(self) -> Matrix:
        """The partial derivatives, with the second ones."""
        return self.partials

    def adjoints(self, weights: Vector) -> Vector:
        """Of the weighted sum of the functions."""
        adjoints = np.bincount(self.graph.outputs, weights, len(self.nodes)).astype(float, copy=False)
        sweeps.pull_back(self.graph, self.partials, adjoints)
        return adjoints

    def rounding_errors(self) -> Vector:
        return rounding_errors(self.graph, self.nodes, self.partials, len(self.x))[self.graph.outputs]

    @lazy
    def node_gradients(self) -> tuple[Vector, Vector]:
        return sparsity.node_gradients(self.graph, self.tape.pattern, self.partials, len(self.x))

    def root_gradients(self) -> Sparse:
        root, start, column = self.tape.pattern
        return sparse.csr_array((self.node_gradients[0], column, start), shape=(len(root), len(self.x)))

    def dense_jacobian(self) -> Matrix:
        jacobian = np.zeros((self.tape.count, len(self.x)))
        sparsity.fill_jacobian(self.graph, self.tape.pattern, *self.node_gradients, jacobian)
        return jacobian

    @lazy
    def jacobian_entries(self) -> Vector:
        _, outputs, places = self.tape.jacobian_pattern
        entries, factor = self.node_gradients
        return entries[places] * factor[outputs]

    def sparse_jacobian(self) -> Sparse:
        parts = self.jacobian_entries.copy(), self.tape.jacobian_columns.copy(), self.tape.jacobian_pattern[0]
        return sparse.csr_array(parts, shape=(self.tape.count, len(self.x)))

    def sensitivity(self, moves: Vector) -> Vector:
        """|J| moves."""
        starts = self.tape.jacobian_pattern[0]
        terms = np.abs(self.jacobian_entries) * moves[self.tape.jacobian_columns]
        return np.bincount(np.repeat(np.arange(self.tape.count), np.diff(starts)), terms, self.tape.count).astype(float)

    def weighted(self, weights: Vector) -> Expansion:
        """The weighted sum of the functions."""
        return TapeExpansion(self, weights, float(weights @ self.values))


class BatchedSweep(Sweep):
    """Second derivatives wait until they are asked for."""

    def __init__(self, tape: Tape, batches: Batches, x: Vector) -> None:
        self.tape = tape
        self.graph = tape.graph
        self.batches = batches
        self.x = x
        self.nodes = np.empty(tape.length)
        self.partials = np.empty((5, tape.length))
        self.has_small_divisor = batched_sweeps.fill_forward(batches, x, self.nodes, self.partials, SLOPES)

    @lazy
    def curvatures(self) -> Matrix:
        x = self.nodes[: self.tape.size]  # the caller may have reused its own vector
        batched_sweeps.fill_forward(self.batches, x, self.nodes, self.partials, CURVATURES)
        return self.partials

    def adjoints(self, weights: Vector) -> Vector:
        adjoints = np.empty(self.tape.length)
        batched_sweeps.pull_back(self.batches, self.partials, weights, adjoints)
        return adjoints


class TapeExpansion(Expansion):
    def __init__(self, sweep: Sweep, weights: Vector, value: float) -> None:
        self.sweep = sweep
        self.weights = weights
        self.x = sweep.x
        self.value = value
        self._adjoints: Vector | None = None

    @property
    def adjoints(self) -> Vector:
        if self._adjoints is None:
            self._adjoints = self.sweep.adjoints(self.weights)
        return self._adjoints

    def differentiate(self) -> Vector:
        return self.adjoints[: len(self.x)]

    def hessian_product(self, vector: Vector) -> Vector:
        return sweeps.hessian_product(self.sweep.graph, self.sweep.curvatures, self.adjoints, vector)[: len(vector)]

    def gradient_terms(self) -> Vector:
        graph = self.sweep.graph
        terms = np.bincount(graph.outputs, np.abs(self.weights), len(graph.op)).astype(float, copy=False)
        sweeps.pull_back(graph._replace(weight=np.abs(graph.weight)), np.abs(self.sweep.partials), terms)
        return terms[: len(self.x)]

    def singularities(self) -> list[Singularity]:
        sweep = self.sweep
        size = len(self.x)
        if not sweep.tape.may_be_singular:
            return []
        is_under, seeds = singularities.find_singular(sweep.graph, sweep.nodes, self.adjoints, self.weights)
        if not is_under.any():
            return []
        sweeps.pull_back(sweep.graph, sweep.partials, seeds)
        return [Singularity(is_under[:size], seeds[:size])]

    def outer_products(self) -> tuple[Indices, Indices, Vector]:
        sweep = self.sweep
        factor = sweep.node_gradients[1]
        return sparsity.outer_products(sweep.graph, sweep.tape.pattern.root, sweep.curvatures, factor, self.adjoints)

    def block_product(self, variables: Indices) -> Callable[[Vector], Vector]:
        left, right, _ = self.outer_products()
        lengths = np.diff(self.sweep.tape.pattern.start)
        if lengths[left] @ lengths[right] > 4 * len(self.sweep.graph.operand):  # the matrix outgrows the tape
            return super().block_product(variables)
        hessian = self.sparse_hessian()
        direct = hessian.direct[variables][:, variables]
        forms = hessian.forms[:, variables]
        if forms.nnz == 0:
            return direct.dot
        return lambda vector: direct @ vector + (hessian.coupling @ (forms @ vector)) @ forms

    def dense_hessian(self, variables: Indices) -> Matrix:
        place = np.full(len(self.x), -1)
        place[variables] = np.arange(len(variables))
        half = np.zeros((len(variables), len(variables)))
        entries = self.sweep.node_gradients[0]
        sparsity.add_outer_products(self.sweep.tape.pattern, entries, *self.outer_products(), place, half)
        return half + half.T

    def sparse_hessian(self) -> SparseHessian:
        return self._sparse_hessian

    @lazy
    def _sparse_hessian(self) -> SparseHessian:
        gradients = self.sweep.root_gradients()
        left, right, weights = self.outer_products()
        lengths = np.diff(gradients.indptr).astype(np.int64)
        long = lengths[left] * lengths[right] > LONG_PRODUCT
        if 4 * long.sum() > len(self.x):  # so many factors would be larger than the full matrix
            long[:] = False
        half = gradients[left[~long]].T @ (sparse.diags_array(weights[~long]) @ gradients[right[~long]])
        if not long.any():
            return SparseHessian.of(half + half.T)
        roots, ends = np.unique(np.concatenate([left[long], right[long]]), return_inverse=True)
        coupling = sparse.csr_array((weights[long], tuple(ends.reshape(2, -1))), shape=(len(roots), len(roots)))
        return SparseHessian(sparse.csr_array(half + half.T), gradients[roots], coupling + coupling.T)


class TapeFunction(Function):
    """The only output of a tape."""

    _ONE = np.ones(1)

    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self.work = tape.work
        self.calls_python = bool(tape.calls)
        self.has_kinks = tape.has_kinks
        self.output = int(tape.graph.outputs[0])

    def beyond_quadratic(self) -> Mask | bool:
        return self.quadratic is None and self.tape.curved_variables()

    def at(self, x: Vector) -> Expansion:
        sweep = self.tape.at(x)
        expansion = TapeExpansion(sweep, self._ONE, sweep.nodes.item(self.output))
        if sweep.has_small_divisor:
            error = float(sweep.rounding_errors()[0])
            if error > HARMLESS_ERROR * abs(expansion.value):
                expansion.value = expansion.value + error
                expansion.allowance = error
        return expansion

    def values(self, points: Matrix) -> Vector:
        return self.tape.values_at_each(points)[:, 0]


def expand(function: Function, size: int, nonzeros: int) -> QuadraticForm:
    """The matrix form of a function that is known to be quadratic, with at most about so many nonzeros."""
    origin = function.at(np.zeros(size))
    if is_better_dense(size, nonzeros):
        return QuadraticForm(origin.value, origin.gradient.copy(), origin.dense_hessian(np.arange(size)))
    parts = origin.sparse_hessian()
    hessian = parts.direct + parts.forms.T @ parts.coupling @ parts.forms
    return QuadraticForm(origin.value, origin.gradient.copy(), sparse.csr_array(hessian))
