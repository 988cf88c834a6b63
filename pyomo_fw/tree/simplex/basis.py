"""A sparse LU factorisation of the basis, with updates in product form.

The columns are those of [A I]. Each basic variable takes the place of the row in which it was the pivot.
"""

from __future__ import annotations

import numpy as np

from pyomo_fw.support.arrays import Indices, Mask, Vector
from pyomo_fw.support.compiled import subroutine
from pyomo_fw.support.records import Record

MOST_UPDATES = 60
THRESHOLD = 0.1  # of the largest entry that could be the pivot
SINGULAR = 1e-11  # a smaller pivot shows that the column depends on those before it
NEGLIGIBLE = 1e-20
FILL = 30  # times the entries of the matrix: the room for each factor


class Etas(Record):
    """Elementary matrices. Each divides one entry by its pivot, and subtracts multiples from the others."""

    count: int = 0
    row: Indices
    pivot: Vector
    start: Indices
    index: Indices
    entry: Vector

    @staticmethod
    def of(most: int, entries: int) -> Etas:
        return Etas(
            row=np.empty(most, np.int64),
            pivot=np.empty(most),
            start=np.zeros(most + 1, np.int64),
            index=np.empty(entries, np.int64),
            entry=np.empty(entries),
        )


class Basis(Record):
    columns: int
    rows: int = 0
    row_start: Indices  # the matrix by rows
    row_index: Indices
    row_entry: Vector
    start: Indices  # and by columns
    index: Indices
    entry: Vector
    is_basic: Mask
    head: Indices  # the basic variable in each row's place
    lower_factor: Etas  # applied in order
    upper_factor: Etas  # applied in reverse
    updates: Etas
    counts: Indices  # while factorising: of each column's entries in open rows, and each row's in open columns
    stack: Indices
    dense: Vector  # all 0 between uses
    pattern: Indices

    @staticmethod
    def of(columns: int, row_start: Indices, row_index: Indices) -> Basis:
        """It shares the pattern of the rows, which has room for all that there may be."""
        rows = len(row_start) - 1
        entries = len(row_index)
        room = min(FILL * entries, rows * min(rows, columns)) + 2 * rows
        return Basis(
            columns=columns,
            row_start=row_start,
            row_index=row_index,
            row_entry=np.empty(entries),
            start=np.empty(columns + 2, np.int64),
            index=np.empty(entries, np.int64),
            entry=np.empty(entries),
            is_basic=np.zeros(columns + rows, bool),
            head=np.empty(rows, np.int64),
            lower_factor=Etas.of(rows, room),
            upper_factor=Etas.of(rows, room),
            updates=Etas.of(MOST_UPDATES, MOST_UPDATES * rows),
            counts=np.empty(columns + rows, np.int64),
            stack=np.empty(columns + rows, np.int64),
            dense=np.zeros(rows),
            pattern=np.empty(rows, np.int64),
        )


@subroutine
def _begin(etas: Etas, row: int, pivot: float) -> None:
    etas.row[etas.count] = row
    etas.pivot[etas.count] = pivot
    etas.start[etas.count + 1] = etas.start[etas.count]
    etas.count += 1


@subroutine
def _put(etas: Etas, i: int, entry: float) -> None:
    end = etas.start[etas.count]
    etas.index[end] = i
    etas.entry[end] = entry
    etas.start[etas.count] = end + 1


@subroutine
def _apply(etas: Etas, vector: Vector, is_reversed: bool) -> None:
    for step in range(etas.count):
        e = np.uint64(etas.count - 1 - step if is_reversed else step)
        row = np.uint64(etas.row[e])
        if abs(vector[row]) > NEGLIGIBLE:
            value = vector[row] = vector[row] / etas.pivot[e]
            for k in range(np.uint64(etas.start[e]), np.uint64(etas.start[e + np.uint64(1)])):
                vector[np.uint64(etas.index[k])] -= etas.entry[k] * value


@subroutine
def _apply_transposed(etas: Etas, vector: Vector, is_reversed: bool) -> None:
    for step in range(etas.count):
        e = np.uint64(etas.count - 1 - step if is_reversed else step)
        row = np.uint64(etas.row[e])
        value = vector[row]
        k = np.uint64(etas.start[e])
        last = np.uint64(etas.start[e + np.uint64(1)])
        while k < last:  # most are too short for vector instructions, which a `for` would bring
            value -= etas.entry[k] * vector[np.uint64(etas.index[k])]
            k += np.uint64(1)
        vector[row] = value / etas.pivot[e] if value != 0 else 0.0


@subroutine
def solve(basis: Basis, vector: Vector) -> None:
    _apply(basis.lower_factor, vector, False)
    _apply(basis.upper_factor, vector, True)
    _apply(basis.updates, vector, False)


@subroutine
def solve_transposed(basis: Basis, vector: Vector) -> None:
    _apply_transposed(basis.updates, vector, True)
    _apply_transposed(basis.upper_factor, vector, False)
    _apply_transposed(basis.lower_factor, vector, True)


@subroutine
def size_of_factors(basis: Basis) -> int:
    lower = basis.lower_factor
    upper = basis.upper_factor
    entries = lower.start[lower.count] + upper.start[upper.count] + basis.updates.start[basis.updates.count]
    return entries + 3 * (lower.count + upper.count)


@subroutine
def update(basis: Basis, row: int, entering: int, solved: Vector) -> None:
    """`solved` is the entering column after `solve`."""
    _begin(basis.updates, row, solved[row])
    for i in range(basis.rows):
        if abs(solved[i]) > NEGLIGIBLE and i != row:
            _put(basis.updates, i, solved[i])
    basis.is_basic[basis.head[row]] = False
    basis.is_basic[entering] = True
    basis.head[row] = entering


@subroutine
def transpose(basis: Basis) -> None:
    """Fill in the matrix by columns."""
    start = basis.start
    for j in range(basis.columns + 2):
        start[j] = 0
    for k in range(basis.row_start[basis.rows]):
        start[basis.row_index[k] + 2] += 1
    for j in range(basis.columns):
        start[j + 2] += start[j + 1]
    for i in range(basis.rows):
        for k in range(basis.row_start[i], basis.row_start[i + 1]):
            place = start[basis.row_index[k] + 1]
            basis.index[place] = i
            basis.entry[place] = basis.row_entry[k]
            start[basis.row_index[k] + 1] = place + 1


@subroutine
def factorise(basis: Basis) -> int:
    """Any set of variables will do: those that depend on others give way to slacks. Gives the operations it took."""
    n = basis.columns
    counts = basis.counts
    basis.lower_factor.count = basis.upper_factor.count = basis.updates.count = 0
    for i in range(basis.rows):
        basis.head[i] = n + i if basis.is_basic[n + i] else -1
        counts[n + i] = 0
    for j in range(n):
        counts[j] = 0
        for k in range(basis.start[j], basis.start[j + 1] if basis.is_basic[j] else 0):
            if basis.head[basis.index[k]] < 0:
                counts[j] += 1
                counts[n + basis.index[k]] += 1
        basis.is_basic[j] = False
    _take_singletons(basis, 0, n)
    _take_singletons(basis, n, n + basis.rows)
    operations = _take_nucleus(basis)
    for i in range(basis.rows):
        if basis.head[i] < 0:
            basis.head[i] = n + i
            basis.is_basic[n + i] = True
    return operations


@subroutine
def _take_singletons(basis: Basis, first: int, last: int) -> None:
    """Columns with one entry left, or rows with one, cause no fill. A column is open while its count is positive."""
    n = basis.columns
    counts = basis.counts
    etas = basis.upper_factor if first == 0 else basis.lower_factor
    top = 0
    for each in range(first, last):
        if counts[each] == 1:
            basis.stack[top] = each
            top += 1
    while top:
        top -= 1
        j = basis.stack[top]
        if counts[j] != 1:
            continue
        row = j - n
        for k in range(basis.row_start[row], basis.row_start[row + 1]) if row >= 0 else range(0):
            if counts[basis.row_index[k]] > 0:
                j = basis.row_index[k]
        pivot = 0.0
        for k in range(basis.start[j], basis.start[j + 1]):
            if basis.head[basis.index[k]] < 0 if first == 0 else basis.index[k] == row:
                row = basis.index[k]
                pivot = basis.entry[k]
        if abs(pivot) < SINGULAR:
            continue
        _begin(etas, row, pivot)
        basis.head[row] = j
        basis.is_basic[j] = True
        counts[j] = counts[n + row] = 0
        for k in range(basis.start[j], basis.start[j + 1]):
            i = basis.index[k]
            if i != row:
                _put(etas, i, basis.entry[k])
            if basis.head[i] < 0:
                counts[n + i] -= 1
                if counts[n + i] == 1:
                    basis.stack[top] = n + i
                    top += 1
        for k in range(basis.row_start[row], basis.row_start[row + 1]):
            other = basis.row_index[k]
            if counts[other] > 0:
                counts[other] -= 1
                if counts[other] == 1:
                    basis.stack[top] = other
                    top += 1


@subroutine
def _take_nucleus(basis: Basis) -> int:
    """Left-looking elimination: short columns first, each on the shortest row whose entry is large enough."""
    counts = basis.counts
    first_eta = basis.lower_factor.count
    waiting = 0
    for j in range(basis.columns):
        if counts[j] > 0:
            basis.stack[waiting] = j
            waiting += 1
    operations = 0
    longest = 2
    while waiting:
        kept = 0
        for place in range(waiting):
            j = basis.stack[place]
            if counts[j] <= longest:
                operations += _eliminate(basis, j, first_eta)
            else:
                basis.stack[kept] = j
                kept += 1
        waiting = kept
        longest += 1 + longest // 3
    return operations


@subroutine
def _eliminate(basis: Basis, j: int, first_eta: int) -> int:
    lower = basis.lower_factor
    upper = basis.upper_factor
    dense = basis.dense
    pattern = basis.pattern
    length = 0
    for k in range(basis.start[j], basis.start[j + 1]):
        dense[basis.index[k]] = basis.entry[k] or NEGLIGIBLE
        pattern[length] = basis.index[k]
        length += 1
    operations = lower.count - first_eta
    for e in range(first_eta, lower.count):
        value = dense[lower.row[e]]
        if abs(value) > NEGLIGIBLE:
            operations += 2 * (lower.start[e + 1] - lower.start[e])
            for k in range(lower.start[e], lower.start[e + 1]):
                i = np.uint64(lower.index[k])
                if dense[i] == 0:
                    pattern[length] = i
                    length += 1
                dense[i] = (dense[i] - lower.entry[k] * value) or NEGLIGIBLE  # so that it is listed once

    largest = 0.0
    for place in range(length):
        if basis.head[pattern[place]] < 0:
            largest = max(largest, abs(dense[pattern[place]]))
    row = -1
    for place in range(length):
        i = pattern[place]
        is_stable = basis.head[i] < 0 and abs(dense[i]) >= max(THRESHOLD * largest, SINGULAR)
        if is_stable and (row < 0 or basis.counts[basis.columns + i] < basis.counts[basis.columns + row]):
            row = i
    if row >= 0 and max(lower.start[lower.count], upper.start[upper.count]) + length <= len(lower.entry):
        _begin(lower, row, 1.0)
        _begin(upper, row, dense[row])
        for place in range(length):
            i = pattern[place]
            if i != row and abs(dense[i]) > NEGLIGIBLE:
                is_open = basis.head[i] < 0
                _put(lower if is_open else upper, i, dense[i] / dense[row] if is_open else dense[i])
        lower.count -= lower.start[lower.count] == lower.start[lower.count - 1]
        basis.head[row] = j
        basis.is_basic[j] = True
    for place in range(length):
        dense[pattern[place]] = 0.0
    return operations + 6 * length
