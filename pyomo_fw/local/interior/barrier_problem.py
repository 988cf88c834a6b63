"""The problem as the interior-point method sees it: scaled, with equalities and bounds alone."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyomo_fw.local.interior import arithmetic
from pyomo_fw.local.iterate import Evaluator, Iterate
from pyomo_fw.support.arrays import Indices, Vector
from pyomo_fw.support.economy import lazy
from pyomo_fw.work import WorkCounter

LARGEST_GRADIENT = 100.0  # of any function at the start, once it is scaled: g_max of section 3.8
LEAST_SCALE = 1e-8
RELAXATION = 0.1  # times the tolerance: inequalities are widened so much, which gives x y <= 0 an interior
DAMPING = 1e-5  # kappa_d of section 3.7, which keeps a variable with one bound from drifting away
LEAST_ROOM = 4e-16  # relative to a bound; any less would be lost in rounding
ELASTIC_COST = 1e3  # rho of (30)


def objective_weight(start: Iterate) -> float:
    """It brings the largest slope between 1 and LARGEST_GRADIENT."""
    problem = start.evaluator.problem
    slopes = np.abs(start.objective.gradient) * (problem.polytope.lower < problem.polytope.upper)
    slope = max(float(slopes.max()), min(problem.least_term, 1.0)) or 1.0
    return min(max(slope, 1.0), LARGEST_GRADIENT) / slope


class BarrierPoint(NamedTuple):
    v: Vector  # the variables, then the extra columns
    iterate: Iterate
    value: float
    residual: Vector
    room: Vector  # to each finite bound
    infeasibility: float  # theta
    largest_residual: float
    violation: float  # of the problem's own constraints, as `Iterate.violation` gives it
    barrier: float  # the barrier terms, for a mu of 1

    def barrier_value(self, mu: float) -> float:
        """phi of (3a)."""
        return self.value + mu * self.barrier


@dataclass(frozen=True, eq=False)
class BarrierProblem:
    """Minimise weight f(x) + cost'e + |proximity (x - centre)|^2 / 2 subject to scale c(x) + E e = target.

    Each extra column e has one entry in E: an inequality's slack or, in restoration, an elastic variable.
    """

    evaluator: Evaluator
    weight: float
    scale: Vector  # of each constraint
    target: Vector
    lower: Vector  # of v
    upper: Vector
    row: Indices  # of each extra column
    sign: Vector
    cost: Vector
    centre: Vector | float = 0.0
    proximity: Vector | float = 0.0  # squared

    @staticmethod
    def of(start: Iterate, tolerance: float) -> BarrierProblem:
        """With gradient-based scaling at the start."""
        evaluator = start.evaluator
        polytope = start.evaluator.polytope
        largest = np.zeros(len(start.activity))
        _, rows, columns = evaluator.jacobian_pattern
        np.maximum.at(largest, rows, np.abs(start.jacobian_entries) * (polytope.lower < polytope.upper)[columns])
        scale = np.maximum(LARGEST_GRADIENT / np.maximum(largest, LARGEST_GRADIENT), LEAST_SCALE)
        weight = objective_weight(start)

        low = evaluator.row_lower
        high = evaluator.row_upper
        row = np.flatnonzero(low < high)
        sides = [
            scale[row] * (side[row] + outward * RELAXATION * tolerance * np.maximum(np.abs(side[row]), 1.0))
            for side, outward in ((low, -1.0), (high, 1.0))
        ]
        lower = np.append(evaluator.domain_lower, sides[0])
        upper = np.append(polytope.upper, sides[1])
        target = np.where(low < high, 0.0, scale * low)
        scale[np.isinf(low) & np.isinf(high)] = 0.0
        return BarrierProblem(
            evaluator=evaluator,
            weight=weight,
            scale=scale,
            target=target,
            lower=lower,
            upper=upper,
            row=row,
            sign=-np.ones(len(row)),
            cost=np.zeros(len(row)),
        )

    def elastic(self, centre: Vector, mu: float) -> BarrierProblem:
        """Problem (30) of the restoration phase, with p and then n as further columns."""
        count = len(self.scale)
        ones = np.ones(count)
        every = np.arange(count)
        return replace(
            self,
            weight=0.0,
            lower=np.append(self.lower, np.zeros(2 * count)),
            upper=np.append(self.upper, np.full(2 * count, np.inf)),
            row=np.concatenate([self.row, every, every]),
            sign=np.concatenate([self.sign, -ones, ones]),
            cost=np.append(self.cost, np.full(2 * count, ELASTIC_COST)),
            centre=centre,
            proximity=math.sqrt(mu) / np.maximum(np.abs(centre), 1.0) ** 2,
        )

    @lazy
    def size(self) -> int:
        return self.evaluator.polytope.size

    @lazy
    def layout(self) -> arithmetic.Layout:
        evaluator = self.evaluator
        is_free = self.lower < self.upper
        has_lower = np.isfinite(self.lower) & is_free
        has_upper = np.isfinite(self.upper) & is_free
        below = np.flatnonzero(has_lower)
        above = np.flatnonzero(has_upper)
        place = np.append(below, above)
        return arithmetic.Layout(
            scale=self.scale,
            target=self.target,
            row_lower=evaluator.row_lower,
            row_upper=evaluator.row_upper,
            jacobian_start=evaluator.jacobian_pattern[0],
            jacobian_column=evaluator.jacobian_pattern[2],
            is_free=is_free,
            inner_lower=self.lower + LEAST_ROOM * np.where(has_lower, np.abs(self.lower), 0.0),
            inner_upper=self.upper - LEAST_ROOM * np.where(has_upper, np.abs(self.upper), 0.0),
            proximity=np.zeros(self.size) + self.proximity,
            row=self.row,
            sign=self.sign,
            place=place,
            inward=np.repeat([1.0, -1.0], [len(below), len(above)]),
            limit=np.append(self.lower[below], self.upper[above]),
            damping=DAMPING * (has_lower != has_upper)[place],
        )

    def at(self, v: Vector, counter: WorkCounter, iterate: Iterate | None = None) -> BarrierPoint:
        x = v[: self.size]
        layout = self.layout
        iterate = iterate or self.evaluator.at(x, counter)
        value = self.weight * iterate.value
        if not self.weight:
            offset = x - self.centre
            value += float(self.cost @ v[self.size :] + 0.5 * (self.proximity * offset) @ offset)
        residual = np.empty(len(self.scale))
        room = np.empty(len(layout.place))
        measures = arithmetic.measure(layout, v, iterate.activity, residual, room)
        return BarrierPoint(v, iterate, value, residual, room, *measures)

    def fill_gradient(self, point: BarrierPoint, gradient: Vector) -> None:
        gradient[self.size :] = self.cost
        if self.weight:
            np.multiply(self.weight, point.iterate.objective.gradient, out=gradient[: self.size])
        else:
            np.multiply(self.proximity, point.iterate.x - self.centre, out=gradient[: self.size])

    def duals(self, multipliers: Vector) -> Vector:
        """The problem's own, as derivatives of its optimal value."""
        return -multipliers * self.scale / (self.weight or 1.0)
