"""A bound on a linear program from any multipliers, with every rounding error counted against it.

It follows Neumaier and Shcherbina (2004). The multipliers combine the rows into one, whose least value in the box is
the bound. A solver's tolerances can make it weak, but not false.
"""

from __future__ import annotations

import math

import numpy as np

from pyomo_fw.bounding.arithmetic.directed import EPSILON, add_down, multiply_down
from pyomo_fw.bounding.relaxation.rows import Rows
from pyomo_fw.regions.polytope import PLACEHOLDER
from pyomo_fw.support.arrays import Vector
from pyomo_fw.support.compiled import exact_subroutine
from pyomo_fw.support.records import Record
from pyomo_fw.tolerances import FLAT_SLOPE, ROUNDING


class Combination(Record):
    rows: Rows
    multipliers: Vector  # of the rows, positive for a lower side
    cost: Vector
    reduced_cost: Vector
    error: Vector  # of each reduced cost, at most
    size: Vector  # of its terms
    tolerated: float = 0.0  # how much lower the bound would be, were each constraint missed by the tolerance

    @staticmethod
    def of(rows: Rows) -> Combination:
        columns = len(rows.domain.form.is_integer)
        return Combination(
            rows=rows,
            multipliers=np.zeros(len(rows.relation)),
            cost=np.zeros(columns),
            reduced_cost=np.zeros(columns),
            error=np.zeros(columns),
            size=np.zeros(columns),
        )


@exact_subroutine
def is_flat(combination: Combination, j: int) -> bool:
    """The column's reduced cost is what rounding has left of 0, and does not count toward an infinite bound."""
    return abs(combination.reduced_cost[j]) <= FLAT_SLOPE * combination.size[j]


@exact_subroutine
def safe_bound(combination: Combination, weight: float) -> float:
    """On `weight * cost`, where the weight is 1 or 0. With 0, a positive bound shows that the box is empty."""
    rows = combination.rows
    domain = rows.domain
    reduced = combination.reduced_cost
    error = combination.error
    size = combination.size
    for j in range(len(reduced)):
        reduced[j] = weight * combination.cost[j]
        size[j] = abs(reduced[j])
        error[j] = 0.0
    bound = 0.0
    combination.tolerated = 0.0
    for i in range(rows.count):
        multiplier = combination.multipliers[i]
        side = rows.sides[int(multiplier < 0), i]
        if not (multiplier != 0 and abs(multiplier * side) < math.inf):
            continue
        bound = add_down(bound, multiply_down(multiplier, side) - ROUNDING * abs(multiplier * side))
        if rows.relation[i] < len(domain.is_used) and domain.form.source[rows.relation[i]] >= 0:
            domain.is_used[rows.relation[i]] = True
            combination.tolerated += abs(multiplier) * domain.tolerance * max(abs(side), 1.0)
        for k in range(rows.start[i], rows.start[i + 1]):
            j = rows.column[k]
            term = multiplier * rows.entry[k]
            reduced[j] -= term
            size[j] += abs(term)
            error[j] += ROUNDING * abs(term) + EPSILON * abs(reduced[j])  # the first covers that of the data too
    for j in range(len(reduced)):
        low = domain.bounds[0, j]
        high = domain.bounds[1, j]
        if not size[j] < math.inf:
            return -math.inf
        if is_flat(combination, j):
            nearest = min(max(0.0, low), high)
            low = low if low > -PLACEHOLDER else nearest
            high = high if high < PLACEHOLDER else nearest
        at_low = multiply_down(reduced[j] - math.copysign(error[j], low), low)
        at_high = multiply_down(reduced[j] - math.copysign(error[j], high), high)
        bound = add_down(bound, min(at_low, at_high))
    return bound
