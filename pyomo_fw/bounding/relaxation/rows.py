"""The rows of a linear relaxation over a box: those of the model, and cuts for its nonlinear terms (McCormick, 1976).

A solver asks for a cut by its recipe, which is a term, a side and a point. The coefficients are worked out here from
the box as it is, so a cut of a parent node comes back tighter in its child, and none can be invalid.
"""

from __future__ import annotations

import math

import numpy as np

from pyomo_fw.bounding.arithmetic.curves import domain_of
from pyomo_fw.bounding.arithmetic.directed import multiply_down
from pyomo_fw.bounding.domain import Domain, is_defined
from pyomo_fw.bounding.factorable.form import PERSPECTIVE
from pyomo_fw.bounding.relaxation.envelopes import integer_underestimator, underestimator
from pyomo_fw.functions.operations import Op
from pyomo_fw.support.arrays import Indices, Matrix, Vector
from pyomo_fw.support.compiled import exact_subroutine
from pyomo_fw.support.records import Record

CUTS_PER_TERM = 12  # for which there is room
SPARE_CUTS = 200
LONGEST_CUT = 3


class Rows(Record):
    domain: Domain
    count: int = 0
    start: Indices
    column: Indices
    entry: Vector
    sides: Matrix
    relation: Indices  # the recipe of each: a row of the form, or one of its terms
    sign: Vector  # 1 if it keeps the term's result from falling below its true value, and -1 if from rising above
    point: Vector  # where it touches; for a product, which corner it starts from

    @staticmethod
    def of(domain: Domain) -> Rows:
        form = domain.form
        cuts = CUTS_PER_TERM * len(form.op) + SPARE_CUTS
        room = len(form.source) + cuts
        entries = len(form.entry) + LONGEST_CUT * room
        return Rows(
            domain=domain,
            start=np.zeros(room + 1, np.int64),
            column=np.empty(entries, np.int64),
            entry=np.empty(entries),
            sides=np.empty((2, room)),
            relation=np.empty(room, np.int64),
            sign=np.empty(room),
            point=np.empty(room),
        )


@exact_subroutine
def _put(rows: Rows, j: int, weight: float) -> None:
    if weight != 0:
        end = rows.start[rows.count + 1]
        rows.column[end] = j
        rows.entry[end] = weight
        rows.start[rows.count + 1] = end + 1


@exact_subroutine
def _write_cut(rows: Rows, k: int, sign: float, point: float) -> float:
    """Gives its lower side, which is not finite if there is no such cut."""
    form = rows.domain.form
    bounds = rows.domain.bounds
    op = form.op[k]
    a = form.left[k]
    b = form.right[k]
    w = form.result[k]
    if op >= PERSPECTIVE:  # a tangent of the curve, times b
        first, last = domain_of(op - PERSPECTIVE, form.exponent[k])
        slope, intercept = underestimator(op - PERSPECTIVE, form.exponent[k], sign, first, last, point)
        _put(rows, w, sign)
        _put(rows, a, -slope)
        _put(rows, b, -intercept)
        return 0.0 * intercept
    if op == Op.GENERAL_POWER or op == Op.IS_NEGATIVE or op == Op.IS_ZERO or not is_defined(rows.domain, k):
        return math.nan
    if op == Op.PRODUCT or op == Op.QUOTIENT:  # sign * (a - a_end) * (b - b_end) >= 0
        if op == Op.QUOTIENT:
            a, w = w, a
            sign = -sign if bounds[0, b] >= 0 else sign
        corner = int(point > 0)
        a_end = bounds[corner, a]
        b_end = bounds[corner if sign > 0 else 1 - corner, b]
        _put(rows, w, sign)
        _put(rows, a, -sign * b_end)
        _put(rows, b, -sign * a_end)
        return multiply_down(-sign * a_end, b_end) if abs(a_end) + abs(b_end) < math.inf else math.nan
    first, last = domain_of(op, form.exponent[k])
    low = max(bounds[0, a], first)
    high = min(bounds[1, a], last)
    if form.is_integer[a]:
        slope, intercept = integer_underestimator(op, form.exponent[k], sign, low, max(low, high), point)
    else:
        slope, intercept = underestimator(op, form.exponent[k], sign, low, max(low, high), point)
    _put(rows, w, sign)
    _put(rows, a, -slope)
    return intercept


@exact_subroutine
def draft(rows: Rows, relation: int, sign: float, point: float) -> bool:
    """Write a row behind the last, to which `count` may then be extended. False if there is no room or no such row."""
    form = rows.domain.form
    i = rows.count
    is_cut = relation >= len(form.source)
    length = LONGEST_CUT if is_cut else form.start[relation + 1] - form.start[relation]
    if i == len(rows.relation) or rows.start[i] + length > len(rows.entry):
        return False
    rows.relation[i] = relation
    rows.sign[i] = sign
    rows.point[i] = point
    rows.start[i + 1] = rows.start[i]
    if is_cut:
        rows.sides[0, i] = _write_cut(rows, relation - len(form.source), sign, point)
        rows.sides[1, i] = math.inf
        return abs(rows.sides[0, i]) < math.inf
    for k in range(form.start[relation], form.start[relation + 1]):
        _put(rows, form.column[k], form.entry[k])
    rows.sides[0, i] = rows.domain.sides[0, relation]
    rows.sides[1, i] = rows.domain.sides[1, relation]
    return True
