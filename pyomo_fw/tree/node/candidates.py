"""The columns that a node may be split on, each with a score for how much is wrong with it."""

import math

import numpy as np

from pyomo_fw.bounding.factorable.form import PERSPECTIVE, TOO_HIGH, TOO_LOW
from pyomo_fw.bounding.factorable.lifting import true_value
from pyomo_fw.functions.operations import Op
from pyomo_fw.support.compiled import subroutine
from pyomo_fw.tree.node.program import ENTRY_WORK
from pyomo_fw.tree.node.separation import is_convex
from pyomo_fw.tree.state import State

NARROWEST = 1e-9  # relative: a narrower range is not split
FARTHEST = 1e12  # nor is an endless one that begins so far out
ENDLESS_WIDTH = 10.0  # the relative width of an endless range


@subroutine
def _width(state: State, j: int) -> float:
    """It is 0 for a column that cannot be split."""
    low = state.leaves.domain.bounds[0, j]
    high = state.leaves.domain.bounds[1, j]
    if high - low == math.inf:
        return math.inf if max(low, -high) < FARTHEST else 0.0
    return high - low if high - low > NARROWEST * max(-low, high, min(state.root_width[j], 1.0)) else 0.0


@subroutine
def _relative_width(state: State, j: int) -> float:
    width = _width(state, j)
    if width == 0 or width == math.inf:
        return min(width, ENDLESS_WIDTH)
    bounds = state.leaves.domain.bounds
    return width / (
        state.root_width[j] if state.root_width[j] < math.inf else 1 + abs(bounds[0, j]) + abs(bounds[1, j])
    )


@subroutine
def is_decision(state: State, j: int) -> bool:
    """An integer that the values of the other columns do not make whole."""
    form = state.leaves.domain.form
    k = form.definition[j] - len(form.source)
    return form.is_integer[j] and (form.definition[j] < 0 or (k >= 0 and Op.IS_NEGATIVE <= form.op[k] <= Op.IS_ZERO))


@subroutine
def score_integers(state: State, tolerance: float) -> bool:
    """Those that are further from a whole number. False if there are none, as for the other kinds of score."""
    has_any = False
    for j in range(len(state.x)):
        distance = abs(state.x[j] - np.floor(state.x[j] + 0.5))
        is_candidate = distance > tolerance and is_decision(state, j) and _width(state, j) > 0
        state.score[j] = 1.0 if is_candidate else 0.0
        has_any |= is_candidate
    return has_any


@subroutine
def _violation(state: State, k: int, tolerance: float, counts_convex: bool) -> float:
    """Of a term in a way that matters, as a share of its result's range at the root."""
    form = state.leaves.domain.form
    w = form.result[k]
    shortfall = true_value(form, k, state.x) - state.x[w]
    if shortfall != shortfall:
        return 0.0 if form.is_guarded[k] else 1.0
    sign = -1.0 if shortfall < 0 else 1.0
    size = max(abs(state.x[w]), min(state.lp.scale[w], 1.0))
    if not form.temptation[k] & (TOO_LOW if sign > 0 else TOO_HIGH) or abs(shortfall) <= tolerance * size:
        return 0.0
    if not counts_convex and is_convex(state, k, sign):
        return 0.0
    return min(abs(shortfall) / (state.root_width[w] if 0 < state.root_width[w] < math.inf else size), 1.0)


@subroutine
def _credit_operands(state: State, k: int, amount: float) -> None:
    form = state.leaves.domain.form
    left = _relative_width(state, form.left[k])
    right = _relative_width(state, form.right[k])
    if left + right > 0:
        state.score[form.left[k]] += amount * left / (left + right)
        state.score[form.right[k]] += amount * right / (left + right)


@subroutine
def _credit_summands(state: State, j: int) -> None:
    """A sum of several stays a candidate too, since a function of few sums is best split along those."""
    form = state.leaves.domain.form
    row = form.definition[j]
    total = 0.0
    for turn in range(2):
        for k in range(form.start[row], form.start[row + 1]):
            width = abs(form.entry[k]) * min(_width(state, form.column[k]), FARTHEST) if form.column[k] != j else 0.0
            if turn == 0:
                total += width
            elif width > 0:
                state.score[form.column[k]] += state.score[j] * width / total
    state.score[j] *= form.start[row + 1] - form.start[row] > 2


@subroutine
def score_terms(state: State, tolerance: float, counts_convex: bool) -> bool:
    """A violated term's score goes to its operands, and from auxiliary columns on to the problem's variables."""
    form = state.leaves.domain.form
    for j in range(len(state.x)):
        state.score[j] = 0.0
    total = 0.0
    for k in range(len(form.op)):
        violation = _violation(state, k, tolerance, counts_convex) if form.temptation[k] else 0.0
        if violation > 0:
            total += violation
            _credit_operands(state, k, violation)
    has_any = False
    for j in range(len(state.x) - 1, -1, -1):
        if state.score[j] > 0:
            definition = form.definition[j]
            if definition >= len(form.source):
                _credit_operands(state, definition - len(form.source), state.score[j])
                state.score[j] *= is_decision(state, j)
            elif definition >= 0:
                _credit_summands(state, j)
            state.score[j] *= (_width(state, j) > 0) / total
            has_any |= state.score[j] > 0
    state.own_work += ENTRY_WORK * (15 * len(form.op) + 4 * len(state.x))
    return has_any


@subroutine
def score_widths(state: State, counts_operands: bool) -> bool:
    """Of the integers, and perhaps the operands of terms, where the relaxation shows no way."""
    form = state.leaves.domain.form
    for j in range(len(state.x)):
        state.score[j] = _relative_width(state, j) * is_decision(state, j)
    for k in range(len(form.op) if counts_operands else 0):
        for j in (form.left[k], form.right[k]):
            if form.temptation[k] and form.op[k] < PERSPECTIVE and form.definition[j] < len(form.source):
                state.score[j] = _relative_width(state, j)
    has_any = False
    for j in range(len(state.x)):
        has_any |= state.score[j] > 0
    return has_any
