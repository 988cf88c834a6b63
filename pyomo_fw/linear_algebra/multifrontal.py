"""Sparse LDL' of a symmetric indefinite matrix by the multifrontal method (Duff and Reid, 1983), and its solves.

A column that makes no stable pivot in its own front is delayed to the parent's, so the room that factors need is known
only afterwards.
"""

from __future__ import annotations

import numpy as np

from pyomo_fw.linear_algebra.assembly_tree import AssemblyTree
from pyomo_fw.linear_algebra.front import PANEL, Front, eliminate
from pyomo_fw.support.arrays import Indices, Vector
from pyomo_fw.support.compiled import kernel, subroutine
from pyomo_fw.support.records import UNSET, Record

FACTORISED, SINGULAR, OUT_OF_ROOM = range(3)
HEADROOM = 2.0  # times what was needed, when room is made
# Delays may multiply the work by so much, plus a trifle. A matrix that needs more is as good as singular.
MOST_GROWTH = 30.0
TRIFLE = 1e9  # products


class Factors(Record):
    tree: AssemblyTree
    front: Front
    least_diagonal: Vector  # stands in for a diagonal entry of the matrix that is nearer 0
    # For each front that is done:
    eliminated: Indices
    row_start: Indices
    rows: Indices = UNSET
    lower: Vector = UNSET  # the columns of L, each from just below its diagonal
    entries: int = 0  # in `lower`
    products: float = 0.0  # that the factorisation took
    most_products: float = 0.0
    # Update matrices wait for their parent on a stack, as packed lower triangles.
    waiting: Indices  # their fronts
    stack: Vector = UNSET
    stacked: int = 0
    places: Indices  # in a front, of the rows of one child
    gathered: Vector  # the entries of a vector that one front has

    @staticmethod
    def of(tree: AssemblyTree, least_diagonal: Vector) -> Factors:
        size = len(tree.pivots)
        fronts = len(tree.parent)
        front = Front(rows=np.zeros(size), diagonal=np.empty(size), off_diagonal=np.empty(size))
        factors = Factors(
            tree=tree,
            front=front,
            least_diagonal=least_diagonal,
            eliminated=np.zeros(fronts),
            row_start=np.zeros(fronts + 1),
            waiting=np.zeros(fronts),
            places=np.zeros(size),
            gathered=np.empty(size),
        )
        pivots = np.diff(tree.pivot_start)
        orders = pivots + np.diff(tree.border_start)
        factors.most_products = TRIFLE + MOST_GROWTH * float((orders**3.0 - (orders - pivots) ** 3.0).sum()) / 6
        factors._make_room(int(orders.max()), int(orders.sum()), int(pivots @ orders), int(orders.max()) ** 2)
        return factors

    def factorise(self, values: Vector, threshold: float) -> int | None:
        """The number of negative eigenvalues, or None if the matrix is singular."""
        self.front.threshold = threshold
        while (outcome := _factorise(self, values)) == OUT_OF_ROOM:
            order = self.front.order
            self._make_room(order, self.row_start.max() + order, self.entries + order**2, self.stacked + order**2)
        return self.front.negative if outcome == FACTORISED else None

    def _make_room(self, order: int, rows: int, entries: int, stacked: int) -> None:
        """Pages that are never written cost nothing."""
        order = min(int(HEADROOM * order), len(self.places))
        for owner, name, needed, kind in (
            (self.front, "matrix", order**2, float),
            (self.front, "panel", order * (PANEL + 2), float),
            (self, "rows", HEADROOM * rows, np.int64),
            (self, "lower", HEADROOM * entries, float),
            (self, "stack", HEADROOM * stacked, float),
        ):
            if len(getattr(owner, name)) < needed:
                setattr(owner, name, np.empty(int(needed), kind))


@kernel
def _factorise(factors: Factors, values: Vector) -> int:
    tree = factors.tree
    front = factors.front
    front.negative = factors.entries = factors.stacked = depth = 0
    factors.products = 0.0
    for k in range(len(tree.parent)):
        delayed = 0
        children = depth
        while children and tree.parent[factors.waiting[children - 1]] == k:
            children -= 1
            delayed += _delayed(factors, factors.waiting[children])
        candidates = delayed + tree.pivot_start[k + 1] - tree.pivot_start[k]
        order = front.order = candidates + tree.border_start[k + 1] - tree.border_start[k]
        if factors.products + float(candidates) * order * order / 6 > factors.most_products:
            return SINGULAR
        if (
            order * order > min(len(front.matrix), len(factors.lower) - factors.entries)
            or order * order > len(factors.stack) - factors.stacked
            or order > len(factors.rows) - factors.row_start[k]
        ):
            return OUT_OF_ROOM
        _assemble(factors, k, delayed, values)
        taken = 0
        while depth > children:
            depth -= 1
            taken = _extend_add(factors, factors.waiting[depth], delayed, taken)
        factors.eliminated[k] = eliminate(front, candidates)
        if tree.parent[k] < 0 and factors.eliminated[k] < order:
            return SINGULAR
        _store(factors, k)
        factors.waiting[depth] = k
        depth += 1
    return FACTORISED


@subroutine
def _delayed(factors: Factors, k: int) -> int:
    border = factors.tree.border_start[k + 1] - factors.tree.border_start[k]
    return factors.row_start[k + 1] - factors.row_start[k] - factors.eliminated[k] - border


@subroutine
def _assemble(factors: Factors, k: int, delayed: int, values: Vector) -> None:
    """The front's own rows and entries. They come after those that its children have delayed."""
    tree = factors.tree
    front = factors.front
    for at in range(np.uint64(front.order * front.order)):
        front.matrix[at] = 0.0
    place = delayed
    for pivot in range(np.uint64(tree.pivot_start[k]), np.uint64(tree.pivot_start[k + 1])):
        front.rows[np.uint64(place)] = tree.pivots[pivot]
        column = place * front.order + delayed
        for entry in range(np.uint64(tree.entry_start[pivot]), np.uint64(tree.entry_start[pivot + np.uint64(1)])):
            front.matrix[np.uint64(column + tree.entry_place[entry])] = values[np.uint64(tree.entry_slot[entry])]
        least = factors.least_diagonal[np.uint64(tree.pivots[pivot])]
        if abs(front.matrix[np.uint64(place * front.order + place)]) < abs(least):
            front.matrix[np.uint64(place * front.order + place)] = least
        place += 1
    for entry in range(np.uint64(tree.border_start[k]), np.uint64(tree.border_start[k + 1])):
        front.rows[np.uint64(place)] = tree.border[entry]
        place += 1


@subroutine
def _extend_add(factors: Factors, child: int, delayed: int, taken: int) -> int:
    """Add the update matrix on top of the stack. `taken` counts the front's places for delayed rows that are in use."""
    tree = factors.tree
    front = factors.front
    places = factors.places
    count = _delayed(factors, child)
    for i in range(count):
        places[i] = taken + i
        front.rows[taken + i] = factors.rows[factors.row_start[child] + factors.eliminated[child] + i]
    taken += count
    for entry in range(np.uint64(tree.border_start[child]), np.uint64(tree.border_start[child + 1])):
        places[np.uint64(count)] = delayed + tree.place_in_parent[entry]
        count += 1
    factors.stacked -= count * (count + 1) >> 1
    at = factors.stacked
    for j in range(np.uint64(count)):
        column = places[j] * front.order
        for i in range(j, np.uint64(count)):
            front.matrix[np.uint64(column + places[i])] += factors.stack[np.uint64(at)]
            at += 1
    return taken


@subroutine
def _store(factors: Factors, k: int) -> None:
    """The front's rows and its columns of L are kept, and its update matrix goes on the stack."""
    front = factors.front
    order = front.order
    eliminated = factors.eliminated[k]
    factors.row_start[k + 1] = factors.row_start[k] + order
    for i in range(np.uint64(order)):
        factors.rows[np.uint64(factors.row_start[k]) + i] = front.rows[i]
    for j in range(eliminated):
        factors.entries = _append(factors.lower, factors.entries, front.matrix, j * order + j + 1, order - j - 1)
        factors.products += (order - j) * (order - j) / 2
    for j in range(eliminated, order):
        factors.stacked = _append(factors.stack, factors.stacked, front.matrix, j * order + j, order - j)


@subroutine
def _append(target: Vector, end: int, source: Vector, start: int, count: int) -> int:
    for i in range(np.uint64(count)):
        target[np.uint64(end) + i] = source[np.uint64(start) + i]
    return end + count


@subroutine
def solve_in_place(factors: Factors, vector: Vector) -> None:
    """With L, D and L' in turn."""
    front = factors.front
    lower = factors.lower
    gathered = factors.gathered
    at = 0
    for k in range(len(factors.eliminated)):
        rows = factors.rows[factors.row_start[k] : factors.row_start[k + 1]]
        eliminated = factors.eliminated[k]
        _gather(vector, rows, gathered)
        for j in range(eliminated):
            at -= j + 1  # where the column would begin if it had all the rows
            known = gathered[j]
            for i in range(np.uint64(j + 1), np.uint64(len(rows))):
                gathered[i] -= known * lower[np.uint64(at) + i]
            at += len(rows)
        from_partner = 0.0
        for j in range(eliminated):
            known = gathered[j]
            off_diagonal = front.off_diagonal[np.uint64(rows[j])]
            gathered[j] = front.diagonal[np.uint64(rows[j])] * known + from_partner
            from_partner = off_diagonal * known
            if off_diagonal != 0:
                gathered[j] += off_diagonal * gathered[j + 1]
        for i in range(np.uint64(len(rows))):
            vector[np.uint64(rows[i])] = gathered[i]
    for k in range(len(factors.eliminated) - 1, -1, -1):
        rows = factors.rows[factors.row_start[k] : factors.row_start[k + 1]]
        _gather(vector, rows, gathered)
        for j in range(factors.eliminated[k] - 1, -1, -1):
            at -= len(rows)
            known = gathered[j]
            for i in range(np.uint64(j + 1), np.uint64(len(rows))):
                known -= gathered[i] * lower[np.uint64(at) + i]
            at += j + 1
            gathered[j] = vector[np.uint64(rows[j])] = known


@subroutine
def _gather(vector: Vector, rows: Indices, gathered: Vector) -> None:
    for i in range(np.uint64(len(rows))):
        gathered[i] = vector[np.uint64(rows[i])]


KERNELS = (_factorise,)
