"""Finding the rows and cuts that a relaxed solution violates."""

import math

import numpy as np

from pyomo_fw.bounding.arithmetic.curves import bends_of, domain_of
from pyomo_fw.bounding.factorable.form import CONE, PERSPECTIVE, TOO_HIGH, TOO_LOW
from pyomo_fw.bounding.factorable.lifting import true_value
from pyomo_fw.bounding.relaxation.envelopes import point_to_cut_at
from pyomo_fw.bounding.relaxation.rows import draft
from pyomo_fw.functions.operations import Op
from pyomo_fw.support.compiled import subroutine
from pyomo_fw.tolerances import LINEAR_FEASIBLE
from pyomo_fw.tree.node.program import ENTRY_WORK, ROW_WORK, keep_draft
from pyomo_fw.tree.state import State, depth_of

LEAST_VIOLATION = 5 * LINEAR_FEASIBLE  # in the scaled units of the linear program


@subroutine
def is_convex(state: State, k: int, sign: float) -> bool:
    """Whether tangents alone can hold the term on this side, in the current box."""
    domain = state.leaves.domain
    op = domain.form.op[k]
    if op == Op.PRODUCT or op == Op.QUOTIENT or op == Op.GENERAL_POWER or op == Op.IS_NEGATIVE or op == Op.IS_ZERO:
        return False
    if op >= PERSPECTIVE:
        return True
    a = domain.form.left[k]
    left, _, right = bends_of(op, domain.form.exponent[k], domain.bounds[0, a], domain.bounds[1, a])
    return left == right == sign


@subroutine
def _keep_if_violated(state: State, relation: int, sign: float, point: float) -> bool:
    rows = state.leaves.combination.rows
    state.own_work += ROW_WORK
    if not draft(rows, relation, sign, point):
        return False
    activity = 0.0
    size = 0.0
    for k in range(rows.start[rows.count], rows.start[rows.count + 1]):
        j = rows.column[k]
        activity += rows.entry[k] * state.x[j]
        size = max(size, abs(rows.entry[k]) * state.lp.scale[j])
    if not max(rows.sides[0, rows.count] - activity, activity - rows.sides[1, rows.count]) > LEAST_VIOLATION * size:
        return False
    keep_draft(state, True, False, 0)
    return True


@subroutine
def _cone_point(w: float, a: float, b: float) -> float:
    """The cut is deepest along the least eigenvector of [[w, a], [a, b]]."""
    root = np.hypot(b - w, 2 * a)
    return 2 * a / (b - w + root) if b > w else (w - b + root) / (2 * a)


@subroutine
def _separate_term(state: State, k: int) -> None:
    domain = state.leaves.domain
    form = domain.form
    x = state.x
    op = form.op[k]
    a = form.left[k]
    w = form.result[k]
    relation = len(form.source) + k
    shortfall = true_value(form, k, x) - x[w]
    for sign in (1.0, -1.0):
        is_wanted = form.cut_sides[k] & (TOO_LOW if sign > 0 else TOO_HIGH) and (
            form.is_integer[a] or not sign * shortfall <= 0
        )
        if op == Op.PRODUCT or op == Op.QUOTIENT:
            if is_wanted or (
                op == Op.QUOTIENT and domain.bounds[0, form.right[k]] < 0 < domain.bounds[1, form.right[k]]
            ):
                for corner in (0.0, 1.0):
                    _keep_if_violated(state, relation, sign, corner)
        elif is_wanted and op == CONE and form.exponent[k] == 2:
            _keep_if_violated(state, relation, sign, _cone_point(x[w], x[a], x[form.right[k]]))
        elif is_wanted and op >= PERSPECTIVE:
            divisor = max(x[form.right[k]], LINEAR_FEASIBLE)
            first, last = domain_of(op - PERSPECTIVE, form.exponent[k])
            ratio = min(max(x[a] / divisor, first), last)
            point = point_to_cut_at(op - PERSPECTIVE, form.exponent[k], sign, first, last, ratio, x[w] / divisor)
            _keep_if_violated(state, relation, sign, point)
        elif is_wanted:
            point = point_to_cut_at(op, form.exponent[k], sign, domain.bounds[0, a], domain.bounds[1, a], x[a], x[w])
            _keep_if_violated(state, relation, sign, point)


@subroutine
def separate(state: State) -> bool:
    """False if nothing is violated."""
    form = state.leaves.domain.form
    rows = state.leaves.combination.rows
    sides = state.leaves.domain.sides
    before = rows.count
    for i in range(len(form.source)):
        if not state.is_row_held[i]:
            activity = 0.0
            for k in range(form.start[i], form.start[i + 1]):
                activity += form.entry[k] * state.x[form.column[k]]
            if not sides[0, i] <= activity <= sides[1, i]:
                _keep_if_violated(state, i, 0.0, 0.0)
    for k in range(len(form.op)):
        if form.cut_sides[k]:
            _separate_term(state, k)
    state.own_work += ENTRY_WORK * (len(form.entry) / 2 + 10 * len(form.op))
    return rows.count > before


@subroutine
def cut_at_incumbent(state: State) -> None:
    """If it lies in the box. Around an optimum, its tangents give at once what rounds of cuts would only approach."""
    domain = state.leaves.domain
    form = domain.form
    x = state.incumbent
    for j in range(form.size if depth_of(state) else 0):
        if not domain.bounds[0, j] <= x[j] <= domain.bounds[1, j]:
            return
    for k in range(len(form.op)):
        for sign in (1.0, -1.0):
            if form.temptation[k] & (TOO_LOW if sign > 0 else TOO_HIGH) and is_convex(state, k, sign):
                point = x[form.left[k]] / (x[form.right[k]] if form.op[k] >= PERSPECTIVE else 1.0)
                if abs(point) < math.inf and draft(state.leaves.combination.rows, len(form.source) + k, sign, point):
                    keep_draft(state, True, False, 0)
