"""Where the runs of one solve have ended."""

import bisect

import numpy as np

from pyomo_fw.arrays import Vector
from pyomo_fw.solution import Point, Status

MOST_OPTIMA = 100  # that are kept, the best ones
MOST_NUMBERS = 5_000_000  # in all of their vectors
SAME_PLACE = 1e-4
SAME_VALUE = 1e-8


class Archive:
    """The distinct local optima, best first, and the best point that is not one."""

    def __init__(self) -> None:
        self.optima: list[Point] = []
        self.unfinished: Point | None = None
        self.values: list[float] = []  # every distinct value of an optimum, rising
        self.count = 0  # of distinct optima, kept or not
        self.floor = 0.0  # differences in value below this are rounding, even near 0

    @property
    def best(self) -> Point | None:
        """Feasible before infeasible, then by value. A stationary point wins a near tie."""
        if not self.optima:
            return self.unfinished
        return self.unfinished if self.unfinished_leads() else self.optima[0]

    def unfinished_leads(self) -> bool:
        other = self.unfinished
        if other is None or not other.feasible:
            return False
        # Near a degenerate point, the feasibility tolerance alone is worth about this much.
        return not self.optima or other.value < self.optima[0].value - 1e3 * self.margin(self.optima[0].value)

    def margin(self, value: float) -> float:
        return SAME_VALUE * abs(value) + self.floor

    def add(self, point: Point) -> int | None:
        """File a point. If it is an optimum with a value not seen before, gives how many values are better."""
        if point.status is not Status.OPTIMAL:
            if self.unfinished is None or _rank(point) < _rank(self.unfinished):
                self.unfinished = point
            return None
        twin = next((known for known in self.optima if self._is_same(point, known)), None)
        if twin is not None:
            if point.value < twin.value - self.margin(twin.value):
                self.optima[self.optima.index(twin)] = point
                self.optima.sort(key=_rank)
            return None
        rank = bisect.bisect(self.values, point.value - self.margin(point.value))
        is_new = rank == len(self.values) or self.values[rank] > point.value + self.margin(point.value)
        if is_new:
            self.values.insert(rank, point.value)
        # Behind its equals, so that the answer stays the one nearest the model's own start.
        place = bisect.bisect(self.optima, point.value + self.margin(point.value), key=lambda known: known.value)
        self.optima.insert(place, point)
        most = max(2, min(MOST_OPTIMA, MOST_NUMBERS // len(point.x)))
        self.count += is_new or place < most
        del self.optima[most:]
        return rank if is_new else None

    def _is_same(self, point: Point, known: Point) -> bool:
        return abs(point.value - known.value) <= 100 * self.margin(known.value) and is_near(point.x, known.x)


def is_near(x: Vector, y: Vector) -> bool:
    return bool((np.abs(x - y) <= SAME_PLACE * np.maximum(1.0, np.abs(x))).all())


def _rank(point: Point) -> tuple[bool, float]:
    return not point.feasible, point.value if point.feasible else point.violation
