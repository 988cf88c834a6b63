"""The whole way back from the lowered problem, through every reformulation, to the model as it was written."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np

from pyomo_fw.algebra.model import Model, sense
from pyomo_fw.events import Bounded, Event, Iteration, RunFinished
from pyomo_fw.presolve.reformulation import Reformulation, scatter
from pyomo_fw.solution import Point, Solution
from pyomo_fw.support.arrays import Indices, Vector
from pyomo_fw.support.economy import lazy


class Chain:
    """`order[k]` is the row of the last step's model that stands k-th in the lowered problem."""

    def __init__(self, model: Model, steps: Sequence[Reformulation], order: Indices | None = None) -> None:
        self._sense = sense(model)
        self._steps = [*steps] if order is None else [*steps, _Reordering(order)]
        self._moves_points = any(type(step).backward is not Reformulation.backward for step in steps)

    def forward(self, x: Vector) -> Vector:
        for step in self._steps:
            x = step.forward(x)
        return x

    def forward_duals(self, duals: Vector) -> Vector:
        """The constraints' multipliers, from the model's own sense."""
        for step in self._steps:
            duals = step.forward_duals(duals)
        return self._sense * duals

    def backward(self, x: Vector) -> Vector:
        for step in reversed(self._steps):
            x = step.backward(x)
        return x

    def restore(self, point: Point) -> Point:
        """With the value and the multipliers of a minimisation."""
        for step in reversed(self._steps):
            (point,) = step.restore([point])
        return point

    def undefined_row(self, row: int | None) -> int | None:
        for step in reversed(self._steps):
            row = step.undefined_row(row)
        return row

    def solution(self, solution: Solution) -> Solution:
        points: Sequence[Point] = solution.points
        rows: Sequence[int] = solution.blamed_rows
        variables: Sequence[int] = solution.blamed_variables
        for step in reversed(self._steps):
            points = step.restore(points)
            rows, variables = step.blame(rows, variables)
        if points:  # the checker has evaluated the answer on the model itself
            points = [replace(points[0], value=solution.points[0].value, bundle=()), *points[1:]]
        return replace(
            solution,
            points=tuple(points if self._sense > 0 else map(_negated, points)),
            bound=None if solution.bound is None else self._sense * solution.bound + 0.0,
            blamed_rows=tuple(dict.fromkeys(rows)),
            blamed_variables=tuple(dict.fromkeys(variables)),
        )

    def event(self, event: Event) -> Event:
        """The event in the model's terms. Its point carries no multipliers."""
        if isinstance(event, Iteration):
            return replace(event, value=self._sense * event.value + 0.0)
        if isinstance(event, Bounded):
            return replace(
                event, bound=self._sense * event.bound + 0.0, best_value=self._sense * event.best_value + 0.0
            )
        if not isinstance(event, RunFinished):
            return event
        found = event.point
        point = Point(
            x=found.x,
            value=self._sense * found.value + 0.0,
            status=found.status,
            feasible=found.feasible,
            violation=found.violation,
        )
        best_value = self._sense * event.best_value + 0.0
        if not self._moves_points:
            return replace(event, point=point, best_value=best_value)
        point = _DeferredPoint.like(point, "x", self.backward)
        return _DeferredRun.like(replace(event, point=point, best_value=best_value), "start", self.backward)


class _Reordering(Reformulation):
    def __init__(self, order: Indices) -> None:
        self.rows = np.asarray(order, dtype=np.int64)

    def _restored(self, point: Point) -> Point:
        if point.row_duals is None:
            return point
        return replace(point, row_duals=scatter(point.row_duals, self.rows, len(self.rows)))


def _negated(point: Point) -> Point:
    return replace(
        point,
        value=0.0 - point.value,
        row_duals=None if point.row_duals is None else 0.0 - point.row_duals,
        bound_duals=None if point.bound_duals is None else 0.0 - point.bound_duals,
    )


class _Deferred:
    """A record whose vector is restored when it is first read, since that can cost more than the run that found it."""

    _restore: Callable[[], Vector]

    @classmethod
    def like(cls, record: Any, field: str, backward: Callable[[Vector], Vector]) -> Any:
        deferred = object.__new__(cls)
        vars(deferred).update(vars(record))
        vector = vars(deferred).pop(field)
        vars(deferred)["_restore"] = lambda: backward(vector)
        return deferred

    def __reduce__(self: Any) -> tuple[Callable[[], Any], tuple[()]]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return partial(type(self).__bases__[-1], **values), ()


class _DeferredPoint(_Deferred, Point):
    @lazy
    def x(self) -> Vector:
        return self._restore()


class _DeferredRun(_Deferred, RunFinished):
    @lazy
    def start(self) -> Vector:
        return self._restore()
