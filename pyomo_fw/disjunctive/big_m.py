"""Constraints with a guard, as ordinary ones that say nothing where the guard is 0."""

import math

from pyomo_fw.algebra import build
from pyomo_fw.algebra.expression import Expression, Node, nodes_in_order
from pyomo_fw.analysis.ranges import Ranges
from pyomo_fw.bounding.arithmetic import intervals
from pyomo_fw.bounding.arithmetic.intervals import Interval
from pyomo_fw.disjunctive.bounds import implied_box, ranges_on
from pyomo_fw.disjunctive.extension import ALWAYS, Extension, Row
from pyomo_fw.errors import ModelError

_LEAST_M = 1e-4  # a smaller one is mostly rounding, and would pass for a sign of an extreme scale
_LARGEST_M = 1e9  # of a nonlinear constraint, which near a pole has no useful one


def state_guards(extension: Extension) -> None:
    """Raises ModelError for a variable that lacks a bound that a big M needs."""
    guarded = [(i, row) for i, row in enumerate(extension.rows) if row.guard is not ALWAYS]
    if not guarded:
        return
    box = implied_box(extension)
    implied = ranges_on(box)
    declared = ranges_on(extension.bounds)  # the search keeps to these at every step, and to the others only in the end
    for i, row in guarded:
        gated = _gated(row, declared)
        below, above = _violations(gated, implied)
        largest = max(below, above)
        if math.isinf(largest):
            _refuse_missing_bound(extension, gated, box)
        if math.isinf(largest) or (largest > _LARGEST_M and not row.body.is_affine):
            extension.rows[i] = _as_product(extension, row)
        else:
            extension.rows[i] = _with_big_m(extension, gated, below, above)


def _gated(row: Row, ranges: Ranges) -> Row:
    """The terms that may be undefined are not evaluated where the guard is 0."""
    partial: set[Node] = set()
    for node in nodes_in_order([row.body]):
        if not (ranges.is_defined(node) and all(partial.isdisjoint(each.terms) for each in node.operands)):
            partial.add(node)
    if not partial:
        return row
    body = row.body.scaled(1.0)
    risky = Expression()
    risky.terms = {node: body.terms.pop(node) for node in row.body.terms if node in partial}
    return row._replace(body=body.add(build.gate(row.guard, risky)))


def _violations(row: Row, ranges: Ranges) -> tuple[float, float]:
    """The most by which the body can fall short of its lower bound, and exceed its upper one."""
    values = ranges.of(row.body)
    below = -intervals.add(values, (-row.lower, -row.lower))[0] if math.isfinite(row.lower) else 0.0
    above = intervals.add(values, (-row.upper, -row.upper))[1] if math.isfinite(row.upper) else 0.0
    return _big_m(below), _big_m(above)


def _big_m(violation: float) -> float:
    if math.isnan(violation):
        return math.inf
    return max(violation, _LEAST_M) if violation > 0 else 0.0


def _with_big_m(extension: Extension, row: Row, below: float, above: float) -> Row:
    """A side with an M of 0 must stay, since the bounds that make it so may follow from it."""
    off = build.subtract(ALWAYS, row.guard)
    body = row.body.scaled(1.0)
    if math.isfinite(row.lower) and math.isfinite(row.upper) and (below or above):
        # With one slack, an equation is still an equation where the guard is 1, and has one multiplier.
        slack = extension.add_variable(-below, above, row.name)
        body.add(slack, -1.0)
        if below:
            extension.add_row(0.0, off.scaled(below).add(slack), math.inf, row.name)
        if above:
            extension.add_row(-math.inf, off.scaled(-above).add(slack), 0.0, row.name)
    elif below or above:
        body.add(off, below - above)
    return Row(row.lower, body, row.upper, row.name)


def _as_product(extension: Extension, row: Row) -> Row:
    """guard * (body - side) needs no M, and is not convex."""
    has_lower = math.isfinite(row.lower)
    has_upper = math.isfinite(row.upper)
    if has_lower and has_upper and row.lower != row.upper:
        side = extension.add_variable(row.lower, row.upper, row.name)
    else:
        side = Expression(row.lower if has_lower else row.upper)
    body = build.multiply(row.guard, build.gate(row.guard, build.subtract(row.body, side)))
    return Row(0.0 if has_lower else -math.inf, body, 0.0 if has_upper else math.inf, row.name)


def _refuse_missing_bound(extension: Extension, row: Row, box: list[Interval]) -> None:
    """Make up the missing bounds, and take them away one by one. If M is infinite with them all, a pole is to blame."""
    parts = [row.body, *(operand for node in nodes_in_order([row.body]) for operand in node.operands)]
    columns = sorted({column for part in parts for column in (*part.linear, *part.left, *part.right)})
    actual = {column: box[column] for column in columns if any(map(math.isinf, box[column]))}

    def has_big_m() -> bool:
        return math.isfinite(max(_violations(row, ranges_on(box))))

    for column, (low, high) in actual.items():
        box[column] = low if math.isfinite(low) else min(high, 0) - 1, high if math.isfinite(high) else max(low, 0) + 1
    if has_big_m():
        for column, (low, high) in actual.items():
            for side, bounds in (("lower", (low, box[column][1])), ("upper", (low, high))):
                box[column] = bounds
                if not has_big_m():
                    raise ModelError(
                        f"The variable '{extension.variable_name(column)}' has no {side} bound, and '{row.name()}' "
                        "needs one for the choices under which it does not hold. Give it one."
                    )
    for column, bounds in actual.items():
        box[column] = bounds
