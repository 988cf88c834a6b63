"""An objective as a linear part, squares, and pieces that share no variable. In a convex function each is convex."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pyomo_fw.discrete.master.squares import Squares
from pyomo_fw.functions.function import Function, parts_of
from pyomo_fw.functions.operations import Op
from pyomo_fw.functions.quadratic import Quadratic
from pyomo_fw.functions.tape import TapeFunction
from pyomo_fw.search.starts.groups import incidence, terms_of
from pyomo_fw.support.arrays import Indices, Vector


class Pieces:
    """Cuts on each piece are far stronger than cuts on their sum (Hijazi, Bonami and Ouorou, 2014)."""

    def __init__(self, function: Function, size: int) -> None:
        parts = parts_of(function)
        self.function = function
        self.linear = np.zeros(size)
        self.matrix = next((part for part in parts if isinstance(part, Quadratic)), None)
        self.tape = next((part.tape for part in parts if isinstance(part, TapeFunction)), None)
        self.is_opaque = len(parts) > (self.matrix is not None) + (self.tape is not None)
        links = [sparse.csr_array(np.ones((1, size)) if self.is_opaque else (0, size))]  # a row for each term
        if self.matrix is not None and not self.is_opaque:
            self.linear += self.matrix.linear
            coupling = sparse.csr_array(self.matrix.hessian != 0).astype(float)
            links.append(coupling + sparse.diags_array(np.diff(coupling.indptr).astype(float)))
        if self.tape is not None and not self.is_opaque:
            self.terms, self.weights = terms_of(self.tape)
            links.append(in_terms := incidence(self.tape, self.terms, size))
            self._add_linear_part()
        holds = sparse.csr_array(sparse.vstack(links))
        labels = connected_components(sparse.block_array([[None, holds.T], [holds, None]]), directed=False)[1][:size]
        curved = np.unique(holds.indices[holds.data != 0]).astype(np.int64)
        is_quadratic = np.bincount(labels, minlength=size) > 1
        if self.tape is not None and not self.is_opaque:
            is_quadratic[labels[in_terms.indices]] = False
        self.squares = Squares(sparse.csr_array((size, size)), [])
        if self.matrix is not None and not self.is_opaque:
            order = np.argsort(labels, kind="stable")
            blocks = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
            self.squares = Squares(self.matrix.hessian, [block for block in blocks if is_quadratic[labels[block[0]]]])
        self.curved: Indices = curved[~self.squares.is_member[curved]]
        self.of_variable = np.full(size, -1)
        self.of_variable[self.curved] = np.unique(labels[self.curved], return_inverse=True)[1]
        self.count = int(self.of_variable.max()) + 1
        if self.tape is not None and not self.is_opaque:
            has_variable = np.diff(in_terms.indptr) > 0
            self.terms = self.terms[has_variable]
            self.weights = self.weights[has_variable]
            self.of_term = self.of_variable[in_terms.indices[in_terms.indptr[:-1][has_variable]]]

    def _add_linear_part(self) -> None:
        assert self.tape is not None
        graph = self.tape.graph
        output = int(self.tape.graph.outputs[0])
        if graph.op[output] == Op.SUM:
            edges = np.arange(graph.start[output], graph.start[output + 1])
            edges = edges[graph.operand[edges] < self.tape.size]
            np.add.at(self.linear, graph.operand[edges], graph.weight[edges])

    def values(self, x: Vector) -> Vector:
        if self.is_opaque:
            return np.array([self.function.at(x).value])
        values = np.zeros(self.count)
        if self.matrix is not None:
            shares = 0.5 * x * self.matrix.product(x)
            values += np.bincount(self.of_variable[self.curved], shares[self.curved], self.count)
        if self.tape is not None:
            values += np.bincount(self.of_term, self.weights * self.tape.at(x).nodes[self.terms], self.count)
        return values
