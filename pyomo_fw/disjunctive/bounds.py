"""Bounds that every feasible point obeys: those that constraints imply, and the hull of a disjunction's boxes."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from pyomo_fw.algebra.expression import Expression
from pyomo_fw.analysis.ranges import Ranges
from pyomo_fw.bounding.arithmetic import intervals
from pyomo_fw.bounding.arithmetic.intervals import Interval
from pyomo_fw.disjunctive.extension import ALWAYS, Extension, Guard, Row


def ranges_on(box: list[Interval]) -> Ranges:
    """Without a copy of the box, which is large beside one constraint."""
    ranges = Ranges(np.empty(0), np.empty(0))
    ranges.variables = box
    return ranges


def implied_box(extension: Extension) -> list[Interval]:
    """Rounded outward. A constraint bounds only the variables that stand in it linearly."""
    propagation = _Propagation(extension)
    propagation.assume(ALWAYS)
    return propagation.box


class _Propagation:
    def __init__(self, extension: Extension) -> None:
        self.box = extension.bounds.copy()
        self._disjunctions = extension.disjunctions
        self._rows: dict[Guard, list[Row]] = {}
        for row in extension.rows:
            self._rows.setdefault(row.guard, []).append(row)

    def assume(self, guard: Guard) -> dict[int, Interval]:
        """Shrink the box to where the guard is 1. Returns the former bounds of the variables that have changed."""
        former: dict[int, Interval] = {}
        steps: list[Row | Sequence[Guard]] = [*self._rows.get(guard, ()), *self._disjunctions.get(guard, ())]
        for sweep in itertools.count():
            has_closed = False
            for step in steps:
                for column, (low, high) in (self._of_row(step) if isinstance(step, Row) else self._hull(step)).items():
                    old = self.box[column]
                    # Where bounds would cross, nothing is feasible, and any box is valid.
                    low = min(max(old[0], low), old[1])
                    new = low, max(min(old[1], high), low)
                    if new != old:
                        former.setdefault(column, old)
                        self.box[column] = new
                        has_closed |= sum(map(math.isinf, new)) < sum(map(math.isinf, old))
            if not has_closed and (sweep or not former):
                break
            steps.reverse()  # a chain of definitions may be written in either order
        return former

    def _of_row(self, row: Row) -> dict[int, Interval]:
        body = row.body
        linear = {column: weight for column, weight in body.linear.items() if weight}
        rest = Expression().add(body, -1.0)
        rest.linear = {}
        terms = [intervals.multiply(self.box[column], (-weight, -weight)) for column, weight in linear.items()]
        room = intervals.add((row.lower, row.upper), ranges_on(self.box).of(rest))
        before = itertools.accumulate(terms, intervals.add, initial=room)
        after = list(itertools.accumulate(terms[:0:-1], intervals.add, initial=(0.0, 0.0)))
        return {
            column: intervals.multiply(intervals.add(left, right), intervals.power((weight, weight), -1.0))
            for (column, weight), left, right in zip(linear.items(), before, reversed(after), strict=False)
        }

    def _hull(self, members: Sequence[Guard]) -> dict[int, Interval]:
        boxes = []
        for member in members:
            former = {} if member is ALWAYS else self.assume(member)
            boxes.append({column: self.box[column] for column in former})
            for column, bounds in former.items():
                self.box[column] = bounds
        shared = [column for first in boxes[:1] for column in first if all(column in box for box in boxes)]
        return {column: intervals.hull(*(end for box in boxes for end in box[column])) for column in shared}
