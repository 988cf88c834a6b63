"""Rows that only look nonlinear: their factors are fixed by bounds, or an equality cancels their nonlinear part."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from pyomo_fw.algebra.expression import Expression
from pyomo_fw.algebra.lower import compile_tape
from pyomo_fw.algebra.model import Model
from pyomo_fw.algebra.substitution import Substitution
from pyomo_fw.analysis.extremes import HUGE
from pyomo_fw.events import Note, counted
from pyomo_fw.functions.tape import Tape
from pyomo_fw.presolve.forcing import Forcing, fix_forced
from pyomo_fw.presolve.reformulation import Reformulation
from pyomo_fw.solution import Point
from pyomo_fw.support.economy import lazy
from pyomo_fw.tolerances import ROUNDING

LOOK_DEPTH = 3  # operations


def fix_factors(model: Model) -> Reformulation | None:
    """Put in the values of variables whose bounds meet, in the rows that this makes affine, and in affine rows where
    they make a huge term, which would set the scale of the solvers' tolerances."""
    model, forcings = fix_forced(model)
    fixed = np.flatnonzero(model.lower == model.upper).tolist()
    if not fixed:
        return None
    values = {variable: Expression(float(model.lower[variable])) for variable in fixed}
    substitution = Substitution(values)
    rows = {
        index: new
        for index, row in enumerate(model.rows)
        if (_has_huge_term if row.is_affine else _may_become_affine)(row, values)
        and (new := substitution.apply(row)).is_affine
    }
    return _FixedFactors(model, rows, forcings) if rows else None


def cancel_terms(model: Model) -> Reformulation | None:
    """Where t == f(x) would turn another row's t - f(x) into nothing, subtract the one row from the other."""
    curved = [index for index, row in enumerate(model.rows) if row.linear and not row.is_affine]
    if len(curved) < 2:
        return None
    equalities = {_outline(model.rows[i]): i for i in curved if model.row_lower[i] == model.row_upper[i]}
    rows = {}
    multiples = {}
    for index in curved if equalities else ():
        row = model.rows[index]
        source = equalities.get(_outline(row), index)
        if source == index:
            continue
        equality = model.rows[source]
        ours, theirs = ([*each.products, *map(each.terms.__getitem__, row.terms)] for each in (row, equality))
        factor = ours[0] / theirs[0] if theirs[0] else 0.0
        if factor and all(a == factor * b for a, b in zip(ours, theirs, strict=True)):
            new = Expression(row.constant, dict(row.linear))
            new.add(Expression(equality.constant - float(model.row_lower[source]), equality.linear), -factor)
            # What rounding leaves of a scaled copy would be a constraint that the model does not have.
            new.linear = {
                variable: weight
                for variable, weight in new.linear.items()
                if abs(weight) > ROUNDING * abs(row.linear.get(variable, 0.0))
            }
            if not equality.linear.keys() <= new.linear.keys():
                rows[index] = new
                multiples[index] = (source, factor)
    return _Cancelled(model, rows, multiples) if rows else None


def _has_huge_term(row: Expression, fixed: dict[int, Expression]) -> bool:
    return any(
        abs(row.linear[each]) * max(abs(fixed[each].constant), 1.0) > HUGE for each in row.linear.keys() & fixed.keys()
    )


def _may_become_affine(expression: Expression, fixed: dict[int, Expression], depth: int = LOOK_DEPTH) -> bool:
    """A quick look, which spares nearly every truly nonlinear constraint a copy. Each product needs a fixed factor, and
    each node an operand that may become constant."""
    for left, right in zip(expression.left, expression.right, strict=True):
        if left not in fixed and right not in fixed:
            return False
    for node in expression.terms if depth else ():
        if not any(
            operand.linear.keys() <= fixed.keys() and _may_become_affine(operand, fixed, depth - 1)
            for operand in node.operands
        ):
            return False
    return True


def _outline(row: Expression) -> Hashable:
    """Equal for rows whose nonlinear parts differ only in their coefficients."""
    return tuple(row.left), tuple(row.right), frozenset(row.terms)


class _NewBodies(Reformulation):
    def __init__(self, model: Model, bodies: dict[int, Expression], reason: str) -> None:
        self._old = model
        self._changed = list(bodies)
        self.rows = np.arange(len(model.rows))
        self.model = replace(model, rows=[bodies.get(index, row) for index, row in enumerate(model.rows)])
        change = "simplified" if any(model.rows[index].is_affine for index in bodies) else "made linear"
        self.note = Note("presolve", f"{counted(len(bodies), 'constraint')} {change} by {reason}")


class _FixedFactors(_NewBodies):
    def __init__(self, model: Model, bodies: dict[int, Expression], forcings: Sequence[Forcing]) -> None:
        super().__init__(model, bodies, "variables whose bounds meet")
        self._forcings = forcings

    def _restored(self, point: Point) -> Point:
        if point.row_duals is None or point.bound_duals is None:
            return point
        pull = self._tape.at(point.x).weighted(point.row_duals[self._changed]).gradient
        # The new bodies have no terms in the fixed variables, so the bounds have taken up their pull.
        row_duals = point.row_duals.copy()
        bound_duals = point.bound_duals - np.where(self._old.lower == self._old.upper, pull, 0.0)
        for forcing in reversed(self._forcings):
            forcing.take_over(row_duals, bound_duals)
        return replace(point, row_duals=row_duals, bound_duals=bound_duals)

    def blame(self, rows: Sequence[int], variables: Sequence[int]) -> tuple[list[int], list[int]]:
        """With what fixed the variables that were put in."""
        is_fixed = self._old.lower == self._old.upper
        rows = list(rows)
        involved = dict.fromkeys(variables)
        involved.update((each, None) for row in rows for each in self._old.rows[row].linear if is_fixed[each])
        for forcing in reversed(self._forcings):
            if not involved.keys().isdisjoint(forcing.variables.tolist()):
                rows.append(forcing.row)
                involved.update(dict.fromkeys(forcing.variables.tolist()))
        return rows, list(involved)

    @lazy
    def _tape(self) -> Tape:
        return compile_tape([self._old.rows[index] for index in self._changed], len(self._old.lower))


class _Cancelled(_NewBodies):
    def __init__(self, model: Model, bodies: dict[int, Expression], multiples: dict[int, tuple[int, float]]) -> None:
        super().__init__(model, bodies, "subtracting an equality")
        self._multiples = multiples

    def _restored(self, point: Point) -> Point:
        if point.row_duals is None:
            return point
        row_duals = point.row_duals.copy()
        for row, (source, factor) in self._multiples.items():
            row_duals[source] -= factor * row_duals[row]
        return replace(point, row_duals=row_duals)

    def blame(self, rows: Sequence[int], variables: Sequence[int]) -> tuple[list[int], list[int]]:
        return [*rows, *(self._multiples[row][0] for row in rows if row in self._multiples)], list(variables)
