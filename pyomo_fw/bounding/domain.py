"""A box around the columns of a factorable form, and its tightening by propagation, forward and backward.

Every step rounds outward, so no feasible point is lost.
"""

from __future__ import annotations

import math

import numpy as np

from pyomo_fw.bounding.arithmetic.curves import argument_of, domain_of, has_pole, range_of
from pyomo_fw.bounding.arithmetic.directed import (
    add_down,
    add_up,
    divide_down,
    multiply_down,
    product_range,
    quotient_range,
)
from pyomo_fw.bounding.factorable.form import OBJECTIVE, PERSPECTIVE, Factorable
from pyomo_fw.bounding.propagation import WORTHWHILE
from pyomo_fw.functions.operations import Op
from pyomo_fw.support.arrays import Indices, Mask, Matrix
from pyomo_fw.support.compiled import exact_kernel, exact_subroutine
from pyomo_fw.support.records import Record
from pyomo_fw.tolerances import CANCELLED, INTEGRAL

FAR = 1e100  # bounds stay between this size and its inverse, so that a product of two neither overflows nor underflows
MOST_VISITS = 20  # of the average row or term, in one propagation
ENTRY_WORK = 0.012
TERM_WORK = 0.12


class Domain(Record):
    form: Factorable
    bounds: Matrix
    sides: Matrix  # of the rows, with the cutoff as that of the objective
    tolerance: float  # by which a side or a bound must be missed, relative where it is over 1, for the box to be empty
    is_empty: bool = False
    is_used: Mask  # the rows that have narrowed some box, or bounded it
    last_relation: int = 0  # the row or term that was last propagated
    queue: Indices  # a ring, of the rows and terms whose columns have changed
    is_queued: Mask
    first: int = 0
    waiting: int = 0
    work: float = 0.0

    @staticmethod
    def of(form: Factorable, tolerance: float) -> Domain:
        count = len(form.source) + len(form.op)
        return Domain(
            form=form,
            bounds=form.bounds.copy(),
            sides=form.sides.copy(),
            tolerance=tolerance,
            is_used=np.zeros(len(form.source), bool),
            queue=np.arange(count),
            is_queued=np.ones(count, bool),
            waiting=count,
        )


@exact_subroutine
def enqueue(domain: Domain, relation: int) -> None:
    if not domain.is_queued[relation]:
        domain.is_queued[relation] = True
        domain.queue[(domain.first + domain.waiting) % len(domain.queue)] = relation
        domain.waiting += 1


@exact_subroutine
def enqueue_uses(domain: Domain, j: int) -> None:
    form = domain.form
    for k in range(form.use_start[j], form.use_start[j + 1]):
        enqueue(domain, form.use[k])


@exact_subroutine
def tighten(domain: Domain, j: int, side: int, bound: float) -> bool:
    """Move the lower bound (side 0) or the upper one (side 1) inward. False if it is there already."""
    sign = 1.0 - 2 * side  # so that either reads as a lower bound
    old = sign * domain.bounds[side, j]
    new = min(sign * bound, FAR)
    if not new > max(old, -FAR):
        return False
    if domain.form.is_integer[j]:
        new = np.ceil(new - INTEGRAL)
    elif abs(new) < 1 / FAR:
        new = 0.0 if new >= 0 else -1 / FAR
    if new <= old:
        return False
    other = sign * domain.bounds[1 - side, j]
    if new > other:
        domain.is_empty |= new - other > domain.tolerance * max(abs(other), 1.0) or domain.form.is_integer[j]
        new = other
    domain.bounds[side, j] = sign * new + 0.0
    reach = min(other - old, max(abs(old), 1.0)) if other == math.inf else other - old
    if new > old and (new - old >= WORTHWHILE * reach or domain.form.is_integer[j] or old <= 0 <= new):
        enqueue_uses(domain, j)
    return True


@exact_subroutine
def _narrow(domain: Domain, j: int, low: float, high: float) -> None:
    if low > domain.bounds[0, j]:
        tighten(domain, j, 0, low)
    if high < domain.bounds[1, j]:
        tighten(domain, j, 1, high)


@exact_subroutine
def _propagate_side(domain: Domain, i: int, side: int) -> None:
    """The row is read as sign * activity <= limit."""
    form = domain.form
    bounds = domain.bounds
    sign = 2.0 * side - 1
    limit = sign * domain.sides[side, i]
    least = 0.0
    size = abs(limit)
    widest = 0.0
    open_count = 0
    for k in range(form.start[i], form.start[i + 1]):
        weight = sign * form.entry[k]
        j = form.column[k]
        term = multiply_down(weight, bounds[int(weight < 0), j])
        widest = max(widest, abs(weight) * (bounds[1, j] - bounds[0, j]))
        if term == -math.inf:
            open_count += 1
        else:
            least = add_down(least, term)
            size += abs(term)
    domain.work += ENTRY_WORK * (2 + form.start[i + 1] - form.start[i])
    room = add_up(limit, -least)
    if open_count > 1 or (open_count == 0 and room >= widest):
        return
    allowed = CANCELLED * size + domain.tolerance * max(abs(limit), 1.0)  # data are rounded, as in 0.1 + 0.2 <= 0.3
    if open_count == 0 and room < 0:
        if room < -(CANCELLED * size if i == OBJECTIVE else allowed):
            domain.is_empty = domain.is_used[i] = True
            return
        room = 0.0
    for k in range(form.start[i], form.start[i + 1]):
        weight = sign * form.entry[k]
        j = form.column[k]
        term = multiply_down(weight, bounds[int(weight < 0), j])
        if term == -math.inf or (open_count == 0 and abs(weight) * (bounds[1, j] - bounds[0, j]) > room):
            most = room if open_count else add_up(room, term)
            bound = -divide_down(-most, abs(weight))
            if form.is_integer[j]:
                bound = np.floor(bound + allowed / abs(weight))
            domain.is_used[i] |= tighten(domain, j, int(weight > 0), bound if weight > 0 else -bound)
    domain.work += ENTRY_WORK * (form.start[i + 1] - form.start[i])


@exact_subroutine
def _narrow_factor(domain: Domain, factor: int, other: int, product: int) -> None:
    bounds = domain.bounds
    low = bounds[0, other]
    high = bounds[1, other]
    least = bounds[0, product]
    most = bounds[1, product]
    if least <= 0 <= most:
        if low <= 0 <= high:
            return
    elif low < 0 < high and (bounds[0, factor] >= 0 or bounds[1, factor] <= 0):  # the signs of two give the third
        is_positive = (least > 0) == (bounds[0, factor] >= 0)
        low = 0.0 if is_positive else low
        high = high if is_positive else 0.0
    low, high = quotient_range(least, most, low, high)
    _narrow(domain, factor, low, high)


@exact_subroutine
def _propagate_curve(domain: Domain, k: int) -> None:
    form = domain.form
    bounds = domain.bounds
    op = form.op[k]
    p = form.exponent[k]
    a = form.left[k]
    w = form.result[k]
    first, last = domain_of(op, p)
    if not is_defined(domain, k):
        low = min(max(bounds[0, a], first), last)
        least, most = range_of(op, p, low, max(min(bounds[1, a], last), low))
        _narrow(domain, w, min(least, 0.0), max(most, 0.0))
        return
    _narrow(domain, a, first, last)
    if domain.is_empty or bounds[0, a] < first or bounds[1, a] > last:
        return
    least, most = range_of(op, p, bounds[0, a], bounds[1, a])
    _narrow(domain, w, least, most)
    for end in range(2):
        if bounds[0, w] > least if end == 0 else bounds[1, w] < most:
            size = argument_of(op, p, bounds[end, w])
            for guess in range(4):
                _shave(domain, k, guess & 1, size if guess & 2 else -size)


@exact_subroutine
def _shave(domain: Domain, k: int, side: int, guess: float) -> None:
    """Move a bound of a curve's argument to the guess, if the values on the part that is cut off are all excluded."""
    form = domain.form
    bounds = domain.bounds
    a = form.left[k]
    w = form.result[k]
    guess += (2 * side - 1) * CANCELLED * abs(guess)
    if bounds[0, a] < guess < bounds[1, a]:
        last = guess if guess != 0 else (2 * side - 1) / FAR
        low = last if side else bounds[0, a]
        least, most = range_of(form.op[k], form.exponent[k], low, bounds[1, a] if side else last)
        if least > bounds[1, w] or most < bounds[0, w]:
            tighten(domain, a, side, last)


@exact_subroutine
def is_defined(domain: Domain, k: int) -> bool:
    """False for a guarded term that may be outside its domain, so that its column may be a stand-in."""
    form = domain.form
    if not form.is_guarded[k]:
        return True
    op = form.op[k]
    low = domain.bounds[0, form.right[k]]
    high = domain.bounds[1, form.right[k]]
    if op == Op.QUOTIENT:
        return low > 0 or high < 0
    first, last = domain_of(op, form.exponent[k])
    return first <= low and high <= last and not has_pole(op, form.exponent[k], low, high)


@exact_subroutine
def _propagate_term(domain: Domain, k: int) -> None:
    form = domain.form
    bounds = domain.bounds
    op = form.op[k]
    a = form.left[k]
    b = form.right[k]
    w = form.result[k]
    domain.work += TERM_WORK
    if op == Op.PRODUCT or op == Op.QUOTIENT:
        if op == Op.QUOTIENT:
            low, high = quotient_range(bounds[0, a], bounds[1, a], bounds[0, b], bounds[1, b])
            if not is_defined(domain, k):
                _narrow(domain, w, min(low, 0.0), max(high, 0.0))
                return
            _narrow(domain, w, low, high)
            a, w = w, a
        low, high = product_range(bounds[0, a], bounds[1, a], bounds[0, b], bounds[1, b])
        _narrow(domain, w, low, high)
        if bounds[0, w] > low or bounds[1, w] < high:
            _narrow_factor(domain, a, b, w)
            _narrow_factor(domain, b, a, w)
    elif op == Op.IS_NEGATIVE:  # an argument that is 0 but for rounding may go either way
        may_be_negative = bounds[0, a] < domain.tolerance and bounds[0, a] != 0
        _narrow(domain, w, 1.0 * (bounds[1, a] < -domain.tolerance), 1.0 * may_be_negative)
        _narrow(domain, a, 0.0 if bounds[1, w] == 0 else -math.inf, 0.0 if bounds[0, w] == 1 else math.inf)
        if bounds[0, w] == 1 and form.is_integer[a]:
            _narrow(domain, a, -math.inf, -1.0)
    elif op == Op.IS_ZERO:
        may_be_zero = bounds[0, a] <= domain.tolerance and bounds[1, a] >= -domain.tolerance
        _narrow(domain, w, 1.0 * (bounds[0, a] == bounds[1, a] == 0), 1.0 * may_be_zero)
        if bounds[0, w] == 1:
            _narrow(domain, a, 0.0, 0.0)
    elif op == Op.GENERAL_POWER:
        if bounds[0, a] >= 0:
            _narrow(domain, w, 0.0, math.inf)
    elif op < PERSPECTIVE:
        _propagate_curve(domain, k)


@exact_kernel
def propagate(domain: Domain) -> None:
    """Until nothing more is gained, or the box is empty."""
    rows = len(domain.form.source)
    visits = MOST_VISITS * len(domain.queue)
    while domain.waiting:
        relation = domain.queue[domain.first]
        domain.first = (domain.first + 1) % len(domain.queue)
        domain.waiting -= 1
        domain.is_queued[relation] = False
        visits -= 1
        if domain.is_empty or visits < 0:
            continue
        domain.last_relation = relation
        if relation >= rows:
            _propagate_term(domain, relation - rows)
            continue
        for side in range(2):
            if abs(domain.sides[side, relation]) < math.inf:
                _propagate_side(domain, relation, side)


def fix(domain: Domain, j: int, value: float) -> None:
    """At the nearest value that its bounds allow, after a propagation that has ended."""
    form = domain.form
    domain.bounds[:, j] = min(max(value, domain.bounds[0, j]), domain.bounds[1, j])
    begin_with(domain, np.unique(form.use[form.use_start[j] : form.use_start[j + 1]]))
    propagate(domain)


def begin_with(domain: Domain, relations: Indices) -> None:
    """In place of those that are waiting."""
    domain.is_queued[:] = False
    domain.is_queued[relations] = True
    domain.queue[: len(relations)] = relations
    domain.first = 0
    domain.waiting = len(relations)
