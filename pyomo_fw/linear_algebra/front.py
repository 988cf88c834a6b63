"""The dense step of a multifrontal factorisation: LDL' of a front's fully summed columns, with threshold pivoting.

Pivots of order 1 and 2 are chosen by the tests of Duff and Reid (1983). Updates wait until a panel of them is full, as
in LAPACK's `dlasyf`. Indices are unsigned, since numba's test for counting from the end would hinder vector loops.
"""

from __future__ import annotations

import numpy as np

from pyomo_fw.support.arrays import Indices, Vector
from pyomo_fw.support.compiled import subroutine
from pyomo_fw.support.records import UNSET, Record

PANEL = 32  # columns
_2, _3, _4 = np.arange(2, 5, dtype=np.uint64)


class Front(Record):
    threshold: float = 0.0  # no entry of L exceeds its inverse
    order: int = 0
    rows: Indices  # of the whole matrix
    matrix: Vector = UNSET  # square, by columns. Its lower triangle becomes L and the update matrix
    panel: Vector = UNSET  # the columns of L D whose update is still to come
    # The inverse of D, by rows of the whole matrix. The first row of a pivot of order 2 has the off-diagonal entry.
    diagonal: Vector
    off_diagonal: Vector
    negative: int = 0  # eigenvalues of D so far


@subroutine
def eliminate(front: Front, candidates: int) -> int:
    """As many of the first columns as make stable pivots. Gives their number; the others follow them."""
    order = front.order
    panel = front.panel
    done = applied = 0
    done_at_last_round = 0
    untried = candidates
    while done < candidates:
        if done >= untried:  # those that have failed may pass now that others have been eliminated
            if done == done_at_last_round:
                break
            done_at_last_round = done
            untried = candidates
        waiting = done - applied
        first = waiting * order
        _bring_up_to_date(front, done, done, applied)
        pivot = panel[first + done]
        if abs(pivot) > front.threshold * _largest(panel, first + done + 1, first + order):
            _take_single(front, done, first)
            done += 1
        elif _take_double(front, done, applied, candidates):
            done += 2
        else:
            untried -= 1
            _swap(front, done, untried, waiting)
        if done - applied >= PANEL:
            _update(front, applied, done)
            applied = done
    _update(front, applied, done)
    return done


@subroutine
def _take_single(front: Front, k: int, first: int) -> None:
    inverse = 1 / front.panel[first + k]
    front.diagonal[front.rows[k]] = inverse
    front.off_diagonal[front.rows[k]] = 0.0
    front.negative += inverse < 0
    column = np.uint64(k * front.order)
    for i in range(np.uint64(k + 1), np.uint64(front.order)):
        front.matrix[column + i] = inverse * front.panel[np.uint64(first) + i]


@subroutine
def _take_double(front: Front, k: int, applied: int, candidates: int) -> bool:
    """Column k with the candidate in whose row it is largest, if that is stable."""
    order = front.order
    panel = front.panel
    first = (k - applied) * order
    second = first + order
    partner = k + 1
    for i in range(k + 2, candidates):
        if abs(panel[first + i]) > abs(panel[first + partner]):
            partner = i
    if partner == candidates or panel[first + partner] == 0:
        return False
    _swap(front, k + 1, partner, k - applied + 1)
    _bring_up_to_date(front, k + 1, k, applied)
    a = panel[first + k]
    b = panel[first + k + 1]
    c = panel[second + k + 1]
    determinant = a * c - b * b
    in_first = _largest(panel, first + k + 2, first + order)
    in_second = _largest(panel, second + k + 2, second + order)
    growth = max(abs(c) * in_first + abs(b) * in_second, abs(b) * in_first + abs(a) * in_second)
    if not abs(determinant) > max(front.threshold * growth, b * b / 2):  # the second guards against cancellation
        return False
    front.negative += 1 if determinant < 0 else 2 * (a < 0)
    a, b, c = c / determinant, -b / determinant, a / determinant
    front.diagonal[front.rows[k]] = a
    front.off_diagonal[front.rows[k]] = b
    front.diagonal[front.rows[k + 1]] = c
    front.off_diagonal[front.rows[k + 1]] = 0.0
    front.matrix[k * order + k + 1] = 0.0
    for i in range(k + 2, order):
        front.matrix[k * order + i] = a * panel[first + i] + b * panel[second + i]
        front.matrix[(k + 1) * order + i] = b * panel[first + i] + c * panel[second + i]
    return True


@subroutine
def _largest(vector: Vector, start: int, end: int) -> float:
    largest = 0.0
    for i in range(np.uint64(start), np.uint64(end)):
        largest = max(largest, abs(vector[i]))
    return largest


@subroutine
def _bring_up_to_date(front: Front, j: int, done: int, applied: int) -> None:
    """Put column j in the panel, less the updates that are still to come."""
    order = front.order
    target = (j - applied) * order
    for i in range(np.uint64(j), np.uint64(order)):
        front.panel[np.uint64(target) + i] = front.matrix[np.uint64(j * order) + i]
    _subtract(front, front.panel, target, j, applied, done)


@subroutine
def _update(front: Front, applied: int, done: int) -> None:
    for j in range(done, front.order):
        _subtract(front, front.matrix, j * front.order, j, applied, done)


@subroutine
def _subtract(front: Front, into: Vector, target: int, j: int, applied: int, done: int) -> None:
    """From the column that begins at `target`, what the pivots from `applied` to `done` take from column j."""
    matrix = front.matrix
    panel = front.panel
    order = np.uint64(front.order)
    column = np.uint64(target)
    source = np.uint64(applied) * order
    weight = np.uint64(j)
    for _ in range((done - applied) >> 2):  # four at a time, which spares most of the loads and stores
        a = panel[weight]
        b = panel[weight + order]
        c = panel[weight + _2 * order]
        d = panel[weight + _3 * order]
        for i in range(np.uint64(j), order):
            at = source + i
            into[column + i] -= (
                a * matrix[at] + b * matrix[at + order] + c * matrix[at + _2 * order] + d * matrix[at + _3 * order]
            )
        source += _4 * order
        weight += _4 * order
    for _ in range((done - applied) & 3):
        a = panel[weight]
        if a != 0:
            for i in range(np.uint64(j), order):
                into[column + i] -= a * matrix[source + i]
        source += order
        weight += order


@subroutine
def _swap(front: Front, p: int, q: int, waiting: int) -> None:
    """Rows and columns p <= q, in the lower triangle and in the columns of the panel that are in use."""
    if p == q:
        return
    order = front.order
    front.rows[p], front.rows[q] = front.rows[q], front.rows[p]
    for j in range(waiting):
        _exchange(front.panel, j * order + p, j * order + q)
    for i in range(order):
        if i == p:
            _exchange(front.matrix, p * order + p, q * order + q)
        elif i != q:
            _exchange(front.matrix, min(i, p) * order + max(i, p), min(i, q) * order + max(i, q))


@subroutine
def _exchange(vector: Vector, i: int, j: int) -> None:
    vector[i], vector[j] = vector[j], vector[i]
