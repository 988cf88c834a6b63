"""A factorable form within a small box, without the columns that are fixed there and the rows that always hold."""

import numpy as np

from pyomo_fw.bounding.domain import Domain, begin_with, propagate
from pyomo_fw.bounding.factorable.form import OBJECTIVE, Factorable
from pyomo_fw.bounding.factorable.layout import starts_of, uses_of
from pyomo_fw.bounding.factorable.lifting import lifted
from pyomo_fw.support.arrays import Indices, Matrix
from pyomo_fw.tolerances import LINEAR_FEASIBLE


def propagated(form: Factorable, box: Matrix, cutoff: float, tolerance: float) -> Domain:
    """From a box of the variables. What holds only fixed ones is not looked at: their values are a local solver's,
    whose small errors propagation would magnify until nothing was left."""
    domain = Domain.of(form, tolerance)
    domain.bounds[:, : form.size] = box
    values = lifted(form, np.where(box[0] == box[1], box[0], np.nan))
    is_fixed = np.isfinite(values)
    domain.bounds[:, is_fixed] = values[is_fixed]
    domain.sides[1, OBJECTIVE] = cutoff - form.constant
    has_free, has_continuous = (
        np.bincount(form.use, np.repeat(mask, np.diff(form.use_start))) > 0 for mask in (~is_fixed, ~form.is_integer)
    )
    begin_with(domain, np.flatnonzero(has_free | ~has_continuous))
    propagate(domain)
    return domain


def restricted_form(form: Factorable, bounds: Matrix) -> tuple[Factorable, Indices]:
    """With the columns that it keeps. The box has been propagated. Nothing is rounded outward, so it proves nothing."""
    is_free = bounds[0] < bounds[1]
    is_live_term = is_free[form.result] | is_free[form.left] | is_free[form.right]
    operands = np.array([form.result, form.left, form.right])[:, is_live_term]
    is_kept = is_free.copy()
    is_kept[operands] = True
    number = np.cumsum(is_kept) - 1

    rows = len(form.source)
    row = np.repeat(np.arange(rows), np.diff(form.start))
    least, most = (np.bincount(row, ends, rows) for ends in np.sort(form.entry * bounds[:, form.column], axis=0))
    is_live_row = (least < form.sides[0] - LINEAR_FEASIBLE) | (most > form.sides[1] + LINEAR_FEASIBLE)
    is_live_row &= np.bincount(row, is_free[form.column], rows) > 0
    is_live_row[OBJECTIVE] = True
    is_live_entry = is_live_row[row] & is_free[form.column]
    fixed_part = np.bincount(row, form.entry * np.where(is_free, 0.0, bounds[0])[form.column], rows)
    lengths = np.bincount(row[is_live_entry], minlength=rows)[is_live_row]
    column = number[form.column[is_live_entry]]

    is_live = np.append(is_live_row, is_live_term)
    relation = np.append(np.where(is_live, np.cumsum(is_live) - 1, -1), -1)
    result, left, right = number[operands]
    use_start, use = uses_of(lengths, column, number[operands], int(is_kept.sum()))
    restricted = Factorable(
        size=int(is_kept[: form.size].sum()),
        bounds=np.ascontiguousarray(bounds[:, is_kept]),
        is_integer=(form.is_integer & (is_live[form.definition] | (form.definition < 0)))[is_kept],
        definition=np.where(is_free, relation[form.definition], -1)[is_kept],
        start=starts_of(lengths),
        column=column,
        entry=form.entry[is_live_entry],
        sides=np.ascontiguousarray((form.sides - fixed_part)[:, is_live_row]),
        source=form.source[is_live_row],
        leeway=np.zeros(len(lengths)),
        is_lazy=form.is_lazy[is_live_row],
        constant=form.constant + fixed_part[OBJECTIVE],
        objective_step=form.objective_step,
        op=form.op[is_live_term],
        result=result,
        left=left,
        right=right,
        exponent=form.exponent[is_live_term],
        is_guarded=form.is_guarded[is_live_term],
        temptation=form.temptation[is_live_term],
        cut_sides=form.cut_sides[is_live_term],
        is_convex=form.is_convex,
        assumed=form.assumed[:0],
        use_start=use_start,
        use=use,
    )
    return restricted, np.flatnonzero(is_kept)
