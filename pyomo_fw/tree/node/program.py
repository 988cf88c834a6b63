"""The linear program of the current node: which rows it holds, and its basis from one node to the next."""

import math

from pyomo_fw.bounding.relaxation.rows import draft
from pyomo_fw.support.compiled import subroutine
from pyomo_fw.tolerances import FINEST_GAP
from pyomo_fw.tree.state import State, work_of

OLDEST = 3  # solves in a row in which a cut may be slack
ROW_WORK = 0.06
ENTRY_WORK = 0.003


@subroutine
def keep_draft(state: State, is_basic: bool, is_at_upper: bool, age: int) -> None:
    """The row that was last drafted joins the program."""
    rows = state.leaves.combination.rows
    slack = state.lp.basis.columns + rows.count
    state.lp.basis.is_basic[slack] = is_basic
    state.lp.is_at_upper[slack] = is_at_upper
    state.row_age[rows.count] = age
    if rows.relation[rows.count] < len(state.is_row_held):
        state.is_row_held[rows.relation[rows.count]] = True
    state.own_work += ROW_WORK + ENTRY_WORK * (rows.start[rows.count + 1] - rows.start[rows.count])
    rows.count += 1


@subroutine
def _clear(state: State) -> None:
    state.leaves.combination.rows.count = 0
    for i in range(len(state.is_row_held)):
        state.is_row_held[i] = False


@subroutine
def hold_row(state: State, i: int) -> None:
    """Of the form."""
    if not state.is_row_held[i] and draft(state.leaves.combination.rows, i, 0.0, 0.0):
        keep_draft(state, True, False, 0)


@subroutine
def _hold_core_rows(state: State) -> None:
    for i in range(len(state.is_row_held)):
        if not state.leaves.domain.form.is_lazy[i]:
            hold_row(state, i)


@subroutine
def begin_program(state: State) -> None:
    """Each column that stands for a sum starts in the basis, which saves a pivot for each."""
    rows = state.leaves.combination.rows
    form = rows.domain.form
    for j in range(len(form.definition)):
        i = form.definition[j]
        if 0 <= i < len(form.source) and not form.is_lazy[i] and draft(rows, i, 0.0, 0.0):
            keep_draft(state, False, False, 0)
            state.lp.basis.is_basic[j] = True
    _hold_core_rows(state)


@subroutine
def redraft(state: State, drops_old_rows: bool) -> None:
    """Write each row again for the box as it is now."""
    rows = state.leaves.combination.rows
    lp = state.lp
    count = rows.count
    _clear(state)
    for i in range(count):
        relation = rows.relation[i]
        is_basic = lp.basis.is_basic[lp.basis.columns + i]
        age = (state.row_age[i] + drops_old_rows) * is_basic
        is_core = relation < len(state.is_row_held) and not rows.domain.form.is_lazy[relation]
        if (is_core or age <= OLDEST) and draft(rows, relation, rows.sign[i], rows.point[i]):
            keep_draft(state, is_basic, lp.is_at_upper[lp.basis.columns + i], age)


@subroutine
def clear_basis(state: State) -> None:
    basis = state.lp.basis
    for j in range(basis.columns + state.leaves.combination.rows.count):
        basis.is_basic[j] = j >= basis.columns


@subroutine
def save_basis(state: State, leaf: int) -> None:
    rows = state.leaves.combination.rows
    nodes = state.nodes
    lp = state.lp
    n = lp.basis.columns
    for j in range(n):
        nodes.column_codes[leaf * n + j] = lp.basis.is_basic[j] + 2 * lp.is_at_upper[j]
    count = 0
    for i in range(rows.count):
        if not lp.basis.is_basic[n + i] and count < n:
            nodes.row_codes[leaf * n + count] = 4 * rows.relation[i] + 2 * (rows.sign[i] > 0) + lp.is_at_upper[n + i]
            nodes.row_points[leaf * n + count] = rows.point[i]
            count += 1
    nodes.row_count[leaf] = count
    state.own_work += 4 * ENTRY_WORK * n


@subroutine
def restore_basis(state: State, leaf: int) -> None:
    rows = state.leaves.combination.rows
    nodes = state.nodes
    lp = state.lp
    n = lp.basis.columns
    for j in range(n):
        lp.basis.is_basic[j] = nodes.column_codes[leaf * n + j] & 1 != 0
        lp.is_at_upper[j] = nodes.column_codes[leaf * n + j] & 2 != 0
    _clear(state)
    for place in range(leaf * n, leaf * n + nodes.row_count[leaf]):
        code = int(nodes.row_codes[place])
        if draft(rows, code // 4, 1.0 if code & 2 else -1.0, nodes.row_points[place]):
            keep_draft(state, False, code & 1 != 0, 0)
    _hold_core_rows(state)


@subroutine
def solve_node(state: State, is_objective: bool, most_pivots: int) -> None:
    """For the cost that the leaves aim at."""
    lp = state.lp
    limit = state.leaves.limit
    lp.limit = limit + FINEST_GAP * abs(limit) if is_objective else math.inf
    lp.most_pivots = most_pivots
    lp.most_work = lp.work + state.most_work - work_of(state)
    state.solve_program(lp)
    rows = state.leaves.combination.rows
    state.own_work += 2 * ENTRY_WORK * (rows.start[rows.count] + 3 * lp.basis.columns)  # for checking its multipliers
