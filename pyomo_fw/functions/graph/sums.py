"""Long sums as the rows of a sparse matrix, and their products with a vector."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_fw.support.arrays import Indices, Mask, Sparse, Vector, Words
from pyomo_fw.support.compiled import expanded, subroutine
from pyomo_fw.support.records import Record

LONG_RUN = 8  # the mean number of equal weights in a row, from which they are worth a loop of their own
_1, _2, _3, _4 = np.arange(1, 5, dtype=np.uint64)  # an unsigned index needs no test for counting from the end


class Sums(Record):
    """Rows that each add a weighted sum of some entries of a vector to another entry. A batch has a range of them."""

    first: Indices  # row of each batch
    target: Words
    start: Words
    source: Words
    weight: Vector  # of each source
    common_weight: Vector  # of each row; NaN unless all its sources have the same
    is_in_order: Mask  # the row has a common weight, and its sources follow one another

    @staticmethod
    def of(rows: Sequence[Rows]) -> Sums:
        target, length, source, weight, common_weight = map(np.concatenate, zip(*rows, strict=True))
        start = np.append(0, length.cumsum())
        jumps = np.append(0, (np.diff(source) != 1).cumsum())
        return Sums(
            first=np.cumsum([0, *(len(each.target) for each in rows)]),
            target=target,
            start=start,
            source=source,
            weight=weight,
            common_weight=common_weight,
            is_in_order=(jumps[start[:-1]] == jumps[start[1:] - 1]) & ~np.isnan(common_weight),
        )


class Rows(NamedTuple):
    """Those of one batch."""

    target: Indices
    length: Indices
    source: Indices
    weight: Vector
    common_weight: Vector

    @staticmethod
    def of(matrix: Sparse, first_target: int, first_source: int) -> Rows:
        """From a compressed matrix. A row is split by its weights if they are few, so that they need not be read."""
        length = np.diff(matrix.indptr)
        target = first_target + np.repeat(np.arange(len(length)), length)
        is_new = np.append(True, target[1:] != target[:-1])
        order = np.argsort(matrix.data > 0, kind="stable")  # two weights are the usual case, as in x - y
        order = order[np.argsort(target[order], kind="stable")]
        weight = matrix.data[order]
        is_new_weight = is_new | np.append(True, weight[1:] != weight[:-1])
        is_split = LONG_RUN * is_new_weight.sum() <= len(weight)
        start = np.flatnonzero(is_new_weight if is_split else is_new)
        common_weight = weight[start] if is_split else np.full(len(start), np.nan)
        length = np.diff(start, append=len(weight))
        return Rows(target[start], length, first_source + matrix.indices[order], weight, common_weight)


NO_ROWS = Rows(*np.zeros((3, 0), np.int64), *np.zeros((2, 0)))


@expanded
def add_rows(sums: Sums, batch: int, vector: Vector) -> None:
    for row in range(np.uint64(sums.first[batch]), np.uint64(sums.first[batch + 1])):
        start = np.uint64(sums.start[row])
        end = np.uint64(sums.start[row + _1])
        weight = sums.common_weight[row]
        if sums.is_in_order[row]:
            total = weight * _total(vector[sums.source[start] :][: end - start])
        elif weight == weight:
            total = weight * _dot(sums, start, end, False, vector)
        else:
            total = _dot(sums, start, end, True, vector)
        vector[sums.target[row]] += total


@expanded
def scatter_rows(sums: Sums, batch: int, vector: Vector) -> None:
    """The transpose of `add_rows`."""
    for row in range(np.uint64(sums.first[batch]), np.uint64(sums.first[batch + 1])):
        start = np.uint64(sums.start[row])
        end = np.uint64(sums.start[row + _1])
        amount = vector[sums.target[row]]
        if sums.is_in_order[row]:
            amount *= sums.common_weight[row]
            sources = vector[sums.source[start] :]
            for i in range(end - start):
                sources[i] += amount
        else:
            for k in range(start, end):
                vector[sums.source[k]] += amount * sums.weight[k]


@subroutine
def _total(vector: Vector) -> float:
    total = 0.0
    for i in range(len(vector)):
        total += vector[i]
    return total


@expanded
def _dot(sums: Sums, k: np.uint64, end: np.uint64, has_weights: bool, vector: Vector) -> float:
    """In four parts, so that no addition waits for the one before."""
    weight = sums.weight
    source = sums.source
    a = b = c = d = 0.0
    while k + _3 < end:
        a += (weight[k] if has_weights else 1.0) * vector[source[k]]
        b += (weight[k + _1] if has_weights else 1.0) * vector[source[k + _1]]
        c += (weight[k + _2] if has_weights else 1.0) * vector[source[k + _2]]
        d += (weight[k + _3] if has_weights else 1.0) * vector[source[k + _3]]
        k += _4
    while k < end:
        a += (weight[k] if has_weights else 1.0) * vector[source[k]]
        k += _1
    return (a + b) + (c + d)
