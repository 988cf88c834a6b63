"""The symbolic phase of a multifrontal factorisation: an order of elimination, and the fronts that it leads to.

See Liu, "The multifrontal method for sparse matrix solution" (1992), and Ashcraft and Grimes (1989) for amalgamation.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu

from pyomo_fw.support.arrays import Indices
from pyomo_fw.support.compiled import kernel, subroutine
from pyomo_fw.support.records import UNSET, Record

DENSE_ROW = 5.0  # times the root of the order: a longer row is eliminated last, as minimum degree is slow to see
# What a front costs, in multiply-adds: in itself, and for each entry of its factor and of its update matrix.
FRONT_COST = 250.0
FACTOR_ENTRY_COST = 12.0
UPDATE_ENTRY_COST = 6.0


class AssemblyTree(Record):
    """Fronts in postorder. A front's rows are its pivots and then its border, and a *place* counts among those."""

    pivot_start: Indices
    pivots: Indices  # the order of elimination, if no pivot is delayed
    parent: Indices  # -1 for a root
    border_start: Indices
    border: Indices = UNSET
    place_in_parent: Indices = UNSET  # of each row of a border
    entry_start: Indices  # for each pivot, the matrix's entries that lie in its column
    entry_slot: Indices = UNSET  # among the matrix's values
    entry_place: Indices = UNSET

    @staticmethod
    def of(size: int, row: Indices, column: Indices) -> AssemblyTree:
        """For a symmetric matrix, given the entries of one triangle with all of its diagonal."""
        order = _minimum_degree(size, row, column)
        parent = np.full(size, -1)
        below = np.zeros(size, np.int64)
        _eliminate(*_by_rows(order, row, column)[:2], parent, below, np.full(size, -1))
        position = np.zeros(size, np.int64)
        pivot_count = np.ones(size, np.int64)
        head = np.arange(size)
        _amalgamate(parent, below, pivot_count, head, position, np.zeros(size, np.int64))

        heads = np.flatnonzero(head == np.arange(size))
        heads = heads[np.argsort(position[heads])]
        front_of = np.repeat(np.arange(len(heads)), pivot_count[heads])
        pivots = np.empty(size, np.int64)
        pivots[position] = order
        start, earlier, slots = _by_rows(pivots, row, column)
        tree = AssemblyTree(
            pivot_start=np.append(0, pivot_count[heads].cumsum()),
            pivots=pivots,
            parent=np.where(parent[heads] < 0, -1, front_of[position[parent[heads]]]),
            border_start=np.append(0, below[heads].cumsum()),
            entry_start=np.append(0, np.bincount(earlier, minlength=size).cumsum()),
        )
        tree.border, tree.place_in_parent = np.empty((2, tree.border_start[-1]), np.int64)
        tree.entry_slot, tree.entry_place = np.empty((2, len(row)), np.int64)
        _find_borders(tree, start, earlier, slots, front_of, tree.border_start.copy(), tree.entry_start.copy())
        return tree


def _minimum_degree(size: int, row: Indices, column: Indices) -> Indices:
    """SuperLU's ordering, which SciPy gives only with a factorisation: here one that drops every entry."""
    is_dense = np.bincount(row, minlength=size) + np.bincount(column, minlength=size) > DENSE_ROW * np.sqrt(size)
    is_kept = (row == column) | ~(is_dense[row] | is_dense[column])
    row = row[is_kept]
    column = column[is_kept]
    triangle = sparse.csc_array((np.where(row == column, 1.0, 0.1 / size), (row, column)), shape=(size, size))
    triangle.indices = triangle.indices.astype(np.int32)
    triangle.indptr = triangle.indptr.astype(np.int32)
    position = spilu(
        triangle,
        drop_tol=1.0,
        fill_factor=1,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        relax=1,
        panel_size=1,
        options={"SymmetricMode": True, "Equil": False, "RowPerm": "NOROWPERM"},
    ).perm_c
    return np.argsort(position + size * is_dense)


def _by_rows(order: Indices, row: Indices, column: Indices) -> tuple[Indices, Indices, Indices]:
    """The lower triangle in that order: where each row starts, its columns, and which given entry each one is."""
    position = np.empty(len(order), np.int64)
    position[order] = np.arange(len(order))
    later = np.maximum(position[row], position[column])
    earlier = np.minimum(position[row], position[column])
    lower = sparse.csr_array((np.arange(len(row)), (later, earlier)), shape=(len(order), len(order)))
    return lower.indptr.astype(np.int64), lower.indices.astype(np.int64), lower.data


@kernel
def _eliminate(start: Indices, column: Indices, parent: Indices, below: Indices, seen_by: Indices) -> None:
    """The elimination tree, and the number of entries below each diagonal of the factor."""
    for i in range(len(parent)):
        seen_by[i] = i
        for entry in range(start[i], start[i + 1]):
            j = column[entry]
            while seen_by[j] != i:
                seen_by[j] = i
                below[j] += 1
                if parent[j] < 0:
                    parent[j] = i
                j = parent[j]


@subroutine
def _cost(pivots: float, border: float) -> float:
    factor = pivots * (border + (pivots + 1) / 2)
    update = border * (border + 1) / 2
    products = pivots * (update + pivots * (border / 2 + pivots / 6))
    return FRONT_COST + FACTOR_ENTRY_COST * factor + UPDATE_ENTRY_COST * update + products


@kernel
def _amalgamate(
    parent: Indices, below: Indices, pivot_count: Indices, head: Indices, position: Indices, subtree: Indices
) -> None:
    """Join each front to its parent's where that is cheaper, and give each column its position in a postorder.

    A front goes by its `head`, which is its last column.
    """
    size = len(parent)
    for j in range(size):
        subtree[j] += 1
        above = parent[j]
        if above >= 0:
            subtree[above] += subtree[j]
            apart = _cost(float(pivot_count[j]), float(below[j])) + _cost(
                float(pivot_count[above]), float(below[above])
            )
            if _cost(float(pivot_count[j] + pivot_count[above]), float(below[above])) < apart:
                pivot_count[above] += pivot_count[j]
                head[j] = above
    # From the roots down. A head's `subtree` becomes the end of the room that is left for the fronts below it, and
    # its `position` counts down through its own pivots.
    end_of_roots = size
    for j in range(size - 1, -1, -1):
        head[j] = head[head[j]]
        if head[j] != j:
            position[head[j]] -= 1
            position[j] = position[head[j]]
            continue
        if parent[j] < 0:
            end = end_of_roots
            end_of_roots -= subtree[j]
        else:
            end = subtree[head[parent[j]]]
            subtree[head[parent[j]]] -= subtree[j]
        subtree[j] = end - pivot_count[j]
        position[j] = end - 1
    for j in range(size):
        if head[j] == j:
            position[j] += pivot_count[j] - 1


@kernel
def _find_borders(
    tree: AssemblyTree,
    start: Indices,
    column: Indices,
    slots: Indices,
    front_of: Indices,
    border_end: Indices,
    entry_end: Indices,
) -> None:
    """Row i joins the border of each front on the way from one of its entries up to its own, so borders are sorted."""
    for i in range(len(front_of)):
        for entry in range(start[i], start[i + 1]):
            j = column[entry]
            front = front_of[j]
            places = tree.entry_place  # places[slot] gets the row's place in `front`
            slot = entry_end[j]
            entry_end[j] += 1
            tree.entry_slot[slot] = slots[entry]
            while front != front_of[i]:
                first = tree.border_start[front]
                is_new = border_end[front] == first or tree.border[border_end[front] - 1] != tree.pivots[i]
                border_end[front] += is_new
                last = border_end[front] - 1
                tree.border[last] = tree.pivots[i]
                places[slot] = tree.pivot_start[front + 1] - tree.pivot_start[front] + last - first
                if not is_new:
                    break
                places = tree.place_in_parent
                slot = last
                front = tree.parent[front]
            else:
                places[slot] = i - tree.pivot_start[front]


KERNELS = _eliminate, _amalgamate, _find_borders
