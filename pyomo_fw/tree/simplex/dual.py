"""The dual simplex method, with Devex pricing and a bound-flipping ratio test (Koberstein, 2005).

It minimises cost x subject to A x + s = 0 and bounds on x and s. A variable that lacks the bound which its reduced cost
asks for rests far out instead, so every basis is dual feasible, and no first phase is needed.
"""

from __future__ import annotations

import math

import numpy as np

from pyomo_fw.bounding.arithmetic.directed import EPSILON
from pyomo_fw.bounding.relaxation.safe_bound import Combination
from pyomo_fw.support.arrays import Indices, Mask, Vector
from pyomo_fw.support.compiled import kernel, subroutine
from pyomo_fw.support.records import Record
from pyomo_fw.tolerances import CANCELLED, LINEAR_FEASIBLE
from pyomo_fw.tree.simplex.basis import (
    MOST_UPDATES,
    Basis,
    factorise,
    size_of_factors,
    solve,
    solve_transposed,
    transpose,
    update,
)

OPTIMAL, INFEASIBLE, CUT_OFF, STOPPED, FAILED = range(5)

DUAL_FEASIBLE = 1e-10  # all in scaled units
LEAST_PIVOT = 1e-9
FAR_OUT = 1e6
LARGEST_SCALE = 1e3  # of a column that may also be small
SMALLEST_SCALE = 1e-6
DRIFT = 1e-7  # between two computations of a pivot, past which the basis is factorised again
PIVOTS_PER_VARIABLE = 5
OPERATION_WORK = 0.0016


class Simplex(Record):
    """Variables are the columns, and then a slack for each row."""

    combination: Combination  # has the program and its cost, and gets the multipliers
    basis: Basis
    is_at_upper: Mask
    x: Vector  # of the columns, in their own units
    value: float = 0.0
    outcome: int = FAILED
    limit: float = math.inf  # on the value, past which the outcome is CUT_OFF
    most_pivots: int = 0
    most_work: float = math.inf
    work: float = 0.0
    pivots: int = 0

    # The scaled program.
    scale: Vector
    cost_scale: float = 1.0
    cost: Vector
    lower: Vector
    upper: Vector
    level: Vector
    reduced_cost: Vector
    weight: Vector  # of each basic variable, in pricing
    inverse_row: Vector
    pivot_row: Vector
    pivot_column: Vector
    shift: Vector
    touched: Indices  # the nonbasic variables with an entry in the pivot row
    touched_count: int = 0
    candidates: Indices

    @staticmethod
    def of(combination: Combination) -> Simplex:
        columns = len(combination.cost)
        rows = len(combination.multipliers)
        by_variable = ("scale", "cost", "lower", "upper", "level", "reduced_cost", "pivot_row")
        by_row = ("weight", "inverse_row", "pivot_column", "shift")
        return Simplex(
            combination=combination,
            basis=Basis.of(columns, combination.rows.start, combination.rows.column),
            is_at_upper=np.zeros(columns + rows, bool),
            x=np.zeros(columns),
            touched=np.empty(columns + rows, np.int64),
            candidates=np.empty(columns + rows, np.int64),
            **{name: np.zeros(columns + rows) for name in by_variable},
            **{name: np.zeros(rows) for name in by_row},
        )


@subroutine
def _load(lp: Simplex) -> None:
    """Scale the columns by their boxes, and then the rows and the cost by their largest entries."""
    rows = lp.combination.rows
    bounds = rows.domain.bounds
    basis = lp.basis
    n = basis.columns
    lp.cost_scale = 0.0
    for j in range(n):
        least = max(bounds[0, j], -bounds[1, j])
        most = max(-bounds[0, j], bounds[1, j])
        typical = 1.0 if most == math.inf else most if most < 1 else min(np.sqrt(most), LARGEST_SCALE)
        scale = lp.scale[j] = max(least, typical, SMALLEST_SCALE)
        lp.lower[j] = bounds[0, j] / scale
        lp.upper[j] = bounds[1, j] / scale
        lp.cost_scale = max(lp.cost_scale, abs(lp.combination.cost[j]) * scale)
    lp.cost_scale = lp.cost_scale or 1.0
    for j in range(n):
        lp.cost[j] = lp.combination.cost[j] * lp.scale[j] / lp.cost_scale
    for i in range(rows.count):
        largest = 0.0
        for k in range(rows.start[i], rows.start[i + 1]):
            largest = max(largest, abs(rows.entry[k]) * lp.scale[rows.column[k]])
        lp.scale[n + i] = largest = largest or 1.0
        least = most = 0.0
        for k in range(rows.start[i], rows.start[i + 1]):
            j = rows.column[k]
            entry = basis.row_entry[k] = rows.entry[k] * lp.scale[j] / largest
            least += entry * (lp.lower[j] if entry > 0 else lp.upper[j])
            most += entry * (lp.upper[j] if entry > 0 else lp.lower[j])
        # A side that is missing or cannot be reached is put just out of reach, which is nearer than FAR_OUT.
        lp.upper[n + i] = -min(max(least - 1, rows.sides[0, i] / largest), rows.sides[1, i] / largest)
        lp.lower[n + i] = -max(min(most + 1, rows.sides[1, i] / largest), rows.sides[0, i] / largest)
        lp.weight[i] = 1.0
    basis.rows = rows.count
    transpose(basis)
    lp.work += OPERATION_WORK * (8 * rows.start[rows.count] + 10 * (n + rows.count))


@subroutine
def _resting_place(lp: Simplex, j: int, is_at_upper: bool) -> float:
    nearest = min(max(0.0, lp.lower[j]), lp.upper[j])
    bound = lp.upper[j] if is_at_upper else lp.lower[j]
    if abs(bound - nearest) <= FAR_OUT:
        return bound
    return nearest if abs(lp.reduced_cost[j]) <= DUAL_FEASIBLE else nearest + math.copysign(FAR_OUT, bound - nearest)


@subroutine
def _add_column(lp: Simplex, j: int, multiple: float, vector: Vector) -> None:
    basis = lp.basis
    if j >= basis.columns:
        vector[j - basis.columns] += multiple
    else:
        for k in range(basis.start[j], basis.start[j + 1]):
            vector[basis.index[k]] += multiple * basis.entry[k]


@subroutine
def _find_duals(lp: Simplex) -> None:
    basis = lp.basis
    duals = lp.inverse_row
    for i in range(basis.rows):
        duals[i] = lp.cost[basis.head[i]]
    solve_transposed(basis, duals)


@subroutine
def _restart(lp: Simplex) -> None:
    """Factorise the basis, and work out the reduced costs and the levels afresh."""
    basis = lp.basis
    n = basis.columns
    operations = factorise(basis)
    _find_duals(lp)
    for i in range(basis.rows):
        lp.shift[i] = 0.0
    for j in range(n + basis.rows):
        reduced = 0.0
        if not basis.is_basic[j]:
            reduced = lp.cost[j] if j < n else -lp.inverse_row[j - n]
            for k in range(basis.start[j], basis.start[j + 1]) if j < n else range(0):
                reduced -= basis.entry[k] * lp.inverse_row[basis.index[k]]
        lp.reduced_cost[j] = reduced
        if not basis.is_basic[j]:
            if abs(reduced) > DUAL_FEASIBLE:
                lp.is_at_upper[j] = reduced < 0
            lp.level[j] = _resting_place(lp, j, lp.is_at_upper[j])
            _add_column(lp, j, -lp.level[j], lp.shift)
    solve(basis, lp.shift)
    for i in range(basis.rows):
        lp.level[basis.head[i]] = lp.shift[i]
        lp.weight[i] = 1.0
    operations += 2 * size_of_factors(basis) + 6 * basis.row_start[basis.rows] + 12 * (n + basis.rows)
    lp.work += OPERATION_WORK * operations


@subroutine
def _leaving_row(lp: Simplex) -> int:
    row = -1
    best = 0.0
    for i in range(lp.basis.rows):
        j = np.uint64(lp.basis.head[i])
        level = lp.level[j]
        excess = max(lp.lower[j] - level, level - lp.upper[j])
        if excess > LINEAR_FEASIBLE + CANCELLED * abs(level) and excess * excess > best * lp.weight[i]:
            best = excess * excess / lp.weight[i]
            row = i
    return row


@subroutine
def _price(lp: Simplex, row: int, sign: float) -> None:
    """The row of the tableau, with a sign such that raising a variable with a positive entry helps the leaving one."""
    basis = lp.basis
    n = basis.columns
    for i in range(basis.rows):
        lp.inverse_row[i] = 0.0
    lp.inverse_row[row] = sign
    solve_transposed(basis, lp.inverse_row)
    for j in range(n):
        lp.pivot_row[j] = 0.0
    count = 0
    operations = 0
    for i in range(basis.rows):
        multiple = lp.inverse_row[i]
        if abs(multiple) > CANCELLED * LEAST_PIVOT:
            operations += basis.row_start[i + 1] - basis.row_start[i]
            for k in range(np.uint64(basis.row_start[i]), np.uint64(basis.row_start[i + 1])):
                lp.pivot_row[np.uint64(basis.row_index[k])] += multiple * basis.row_entry[k]
            if not basis.is_basic[n + i]:
                lp.pivot_row[n + i] = multiple
                lp.touched[count] = n + i
                count += 1
    for j in range(n):
        if lp.pivot_row[j] != 0 and not basis.is_basic[j]:
            lp.touched[count] = j
            count += 1
    lp.touched_count = count
    lp.work += OPERATION_WORK * (operations + 10 * count)


@subroutine
def _entering(lp: Simplex, excess: float) -> int:
    """Pass the breakpoints, in groups that tie within the tolerance, for as long as flipping them leaves some excess.

    The flips are added up in `shift`. Gives -1 if even all of them do.
    """
    count = 0
    for place in range(lp.touched_count):
        j = lp.touched[place]
        entry = lp.pivot_row[j]
        can_rise = lp.level[j] < lp.upper[j]
        can_fall = lp.level[j] > lp.lower[j]
        if can_rise and can_fall and abs(lp.reduced_cost[j]) > 2 * DUAL_FEASIBLE:  # it rests far out
            can_rise = lp.reduced_cost[j] > 0
            can_fall = not can_rise
        if abs(entry) > LEAST_PIVOT and (can_rise if entry > 0 else can_fall):
            lp.candidates[count] = j
            count += 1
    passed = 0
    while passed < count:
        step = math.inf
        for place in range(passed, count):
            j = lp.candidates[place]
            step = min(step, lp.reduced_cost[j] / lp.pivot_row[j] + DUAL_FEASIBLE / abs(lp.pivot_row[j]))
        end = passed
        best = lp.candidates[passed]
        largest = 0.0
        for place in range(passed, count):
            j = lp.candidates[place]
            entry = lp.pivot_row[j]
            if not lp.reduced_cost[j] / entry > step:
                lp.candidates[place] = lp.candidates[end]
                lp.candidates[end] = j
                end += 1
                way = abs((lp.upper[j] if entry > 0 else lp.lower[j]) - lp.level[j])
                excess -= abs(entry) * way if way <= FAR_OUT else math.inf
                if abs(entry) > largest:
                    largest = abs(entry)
                    best = j
        lp.work += OPERATION_WORK * 4 * (count - passed)
        if not excess > LINEAR_FEASIBLE:
            _flip(lp, passed)
            return best
        passed = end
    return -1


@subroutine
def _flip(lp: Simplex, count: int) -> None:
    """The first candidates go to their other bounds."""
    basis = lp.basis
    if count:
        for i in range(basis.rows):
            lp.shift[i] = 0.0
        for place in range(count):
            j = lp.candidates[place]
            lp.is_at_upper[j] = lp.pivot_row[j] > 0
            level = lp.upper[j] if lp.is_at_upper[j] else lp.lower[j]
            _add_column(lp, j, lp.level[j] - level, lp.shift)
            lp.level[j] = level
        solve(basis, lp.shift)
        for i in range(basis.rows):
            lp.level[basis.head[i]] += lp.shift[i]


@subroutine
def _exchange(lp: Simplex, row: int, entering: int, sign: float) -> bool:
    """False if the factors have lost their accuracy."""
    basis = lp.basis
    column = lp.pivot_column
    for i in range(basis.rows):
        column[i] = 0.0
    _add_column(lp, entering, 1.0, column)
    solve(basis, column)
    pivot = column[row]
    is_accurate = abs(sign * pivot - lp.pivot_row[entering]) <= DRIFT * abs(pivot)
    if not is_accurate and (basis.updates.count or not sign * pivot * lp.pivot_row[entering] > 0):
        return False
    leaving = basis.head[row]
    dual_step = max(lp.reduced_cost[entering] / lp.pivot_row[entering], 0.0)
    for place in range(lp.touched_count):
        j = lp.touched[place]
        lp.reduced_cost[j] -= dual_step * lp.pivot_row[j]
    lp.reduced_cost[entering] = 0.0
    lp.reduced_cost[leaving] = -sign * dual_step
    bound = lp.upper[leaving] if sign > 0 else lp.lower[leaving]
    step = (lp.level[leaving] - bound) / pivot
    weight = lp.weight[row] / (pivot * pivot)
    for i in range(basis.rows):
        if column[i] != 0:
            lp.level[basis.head[i]] -= step * column[i]
            lp.weight[i] = max(lp.weight[i], column[i] * column[i] * weight)
    lp.weight[row] = max(weight, 1.0)
    lp.level[entering] += step
    lp.level[leaving] = bound
    lp.is_at_upper[leaving] = sign > 0
    update(basis, row, entering, column)
    return True


@subroutine
def _value(lp: Simplex) -> float:
    value = 0.0
    for j in range(lp.basis.columns):
        value += lp.cost[j] * lp.level[j]
    return value * lp.cost_scale


@subroutine
def _iterate(lp: Simplex) -> int:
    basis = lp.basis
    variables = basis.columns + basis.rows
    is_fresh = False
    for pivots in range(PIVOTS_PER_VARIABLE * variables + MOST_UPDATES):
        if not is_fresh and (pivots == 0 or basis.updates.count == MOST_UPDATES):
            _restart(lp)
        if _value(lp) > lp.limit:
            return CUT_OFF
        row = _leaving_row(lp)
        if row < 0:
            return OPTIMAL
        if pivots >= lp.most_pivots or (lp.work > lp.most_work and pivots >= MOST_UPDATES):
            return STOPPED
        leaving = basis.head[row]
        sign = 1.0 if lp.level[leaving] > lp.upper[leaving] else -1.0
        _price(lp, row, sign)
        entering = _entering(lp, max(lp.level[leaving] - lp.upper[leaving], lp.lower[leaving] - lp.level[leaving]))
        lp.work += OPERATION_WORK * (2 * size_of_factors(basis) + 2 * basis.columns + 6 * basis.rows + 60)
        lp.pivots += 1
        if entering < 0:
            return INFEASIBLE
        is_fresh = not _exchange(lp, row, entering, sign)
        if is_fresh and not basis.updates.count:
            return FAILED
        if is_fresh:
            _restart(lp)
    return FAILED


@kernel
def solve_program(lp: Simplex) -> None:
    """From the basis as it stands. However it ends, the multipliers are worth offering; if INFEASIBLE, as a ray."""
    basis = lp.basis
    rows = lp.combination.rows
    n = basis.columns
    _load(lp)
    lp.outcome = _iterate(lp)
    if lp.outcome != INFEASIBLE:
        _find_duals(lp)
    largest = 0.0
    for i in range(basis.rows):
        largest = max(largest, abs(lp.inverse_row[i]))
    for i in range(basis.rows):
        dual = lp.inverse_row[i]
        side = rows.sides[int(dual < 0), i] / lp.scale[n + i]
        is_stand_in = (
            abs(side + (lp.lower[n + i] if dual < 0 else lp.upper[n + i])) > 0.5
        )  # out of reach, so 0 is better
        dual = 0.0 if is_stand_in or abs(dual) <= EPSILON * largest else dual
        lp.combination.multipliers[i] = dual * (1.0 if lp.outcome == INFEASIBLE else lp.cost_scale) / lp.scale[n + i]
    for j in range(n):
        lp.x[j] = lp.level[j] * lp.scale[j]
    lp.value = _value(lp)
    if not abs(lp.value) < math.inf:
        lp.outcome = FAILED
