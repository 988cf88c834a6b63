"""A tape's Hessian, added to a sparse matrix whose pattern is found once."""

import numpy as np
from scipy import sparse

from pyomo_fw.functions.graph.sparsity import Pattern, outer_products
from pyomo_fw.functions.operations import Op
from pyomo_fw.functions.tape import LONG_PRODUCT, Tape
from pyomo_fw.support.arrays import Indices, Sparse, Vector
from pyomo_fw.support.compiled import kernel

_LINEAR = (Op.SUM, Op.MAX, Op.MIN, Op.GATE, Op.ABS, Op.CEIL, Op.FLOOR, Op.IS_NEGATIVE, Op.IS_ZERO, Op.INCREMENT)


class HessianPattern:
    """Every outer product that the tape's Hessian can hold. Those of long gradients are set apart, as `forms`."""

    def __init__(self, tape: Tape) -> None:
        graph = tape.graph
        root, start, column = tape.pattern
        size = tape.size
        curvatures = np.zeros((5, len(graph.op)))
        curvatures[2] = ~np.isin(graph.op, (*_LINEAR, Op.PRODUCT, Op.QUOTIENT))
        curvatures[3] = np.isin(graph.op, (Op.PRODUCT, Op.QUOTIENT, Op.GENERAL_POWER))
        curvatures[4] = np.isin(graph.op, (Op.QUOTIENT, Op.GENERAL_POWER))
        ones = np.ones(len(graph.op))
        left, right, _ = outer_products(graph, root, curvatures, ones, ones)

        self.tape = tape
        self.lengths = np.diff(start)
        self.longest = LONG_PRODUCT
        if 4 * self.is_long(left, right).sum() > size:  # so many forms would be larger than the full matrix
            self.longest = size * size
        is_long = self.is_long(left, right)
        self.long_products = left[is_long], right[is_long]
        self.forms: Indices = np.unique(np.concatenate(self.long_products))
        self.products = left[~is_long], right[~is_long]
        self.work = (
            10 + 0.002 * float(self.lengths[self.products[0]] @ self.lengths[self.products[1]]) + 0.03 * len(left)
        )

        # For each variable, the gradients that hold it and are in some product.
        is_used = np.bincount(np.concatenate(self.products), minlength=len(root)) > 0
        owners = np.repeat(np.arange(len(root)), self.lengths)
        entries = np.flatnonzero(is_used[owners])
        self.entries = entries[np.argsort(column[entries], kind="stable")]
        self.owners = owners[self.entries]
        self.starts = np.append(0, np.bincount(column[entries], minlength=size).cumsum())

    def is_long(self, left: Indices, right: Indices) -> np.ndarray:
        return self.lengths[left] * self.lengths[right] > self.longest

    def direct(self) -> Sparse:
        """The pattern of the short products, in one triangle or the other."""
        root, start, column = self.tape.pattern
        gradients = sparse.csr_array((np.ones(len(column), bool), column, start), shape=(len(root), self.tape.size))
        return gradients[self.products[0]].T @ gradients[self.products[1]]

    def add(
        self, gradients: Vector, products: tuple[Indices, Indices, Vector], matrix: tuple[Indices, Indices, Vector]
    ) -> None:
        """Add the short products to a lower triangle, stored by columns with their rows in order."""
        _add_products(self.tape.pattern, gradients, self.starts, self.entries, self.owners, *products, *matrix)


@kernel
def _add_products(
    pattern: Pattern,
    gradients: Vector,
    starts: Indices,
    entries: Indices,
    owners: Indices,
    left: Indices,
    right: Indices,
    weights: Vector,
    column_start: Indices,
    row: Indices,
    values: Vector,
) -> None:
    """A column at a time (Gustavson, 1978). Each gradient has a linked list of the products that it is a factor of."""
    size = len(starts) - 1
    first = np.zeros(len(pattern.root), np.int64)
    following = np.zeros(2 * len(left) + 2, np.int64)
    for term in range(len(left)):
        following[2 * term + 2] = first[left[term]]
        first[left[term]] = 2 * term + 2
        if left[term] != right[term]:
            following[2 * term + 3] = first[right[term]]
            first[right[term]] = 2 * term + 3
    scattered = np.zeros(size)
    for j in range(size):
        for k in range(np.uint64(starts[j]), np.uint64(starts[j + 1])):
            link = first[np.uint64(owners[k])]
            while link:
                product = np.uint64((link >> 1) - 1)
                other = left[product] if link & 1 else right[product]
                weight = weights[product] * gradients[np.uint64(entries[k])]
                weight *= 2.0 if left[product] == right[product] else 1.0
                for entry in range(np.uint64(pattern.start[other]), np.uint64(pattern.start[other + 1])):
                    i = pattern.column[entry]
                    scattered[np.uint64(i)] += weight * gradients[entry] if i >= j else 0.0
                link = following[np.uint64(link)]
        for slot in range(np.uint64(column_start[j]), np.uint64(column_start[j + 1])):
            if row[slot] >= size:
                break
            values[slot] += scattered[np.uint64(row[slot])]
            scattered[np.uint64(row[slot])] = 0.0
