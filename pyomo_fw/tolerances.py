"""What "feasible", "integral", "the same value" and "a closed gap" mean, for every solver and for the checker.

The user's options `constr_viol_tol` and `tol` set the tolerances themselves. A method's own parameters, such as the
radius of a trust region, stay in its file.
"""

import math
from typing import NamedTuple

import numpy as np

from pyomo_fw.support.arrays import Vector

# Rounding errors, each relative to the terms that are summed.
ROUNDING = 2e-15  # of any sum
PRODUCT_ROUNDING = 4e-16  # of a linear constraint's activity
RATE_ROUNDING = 1e-13  # of its rate along a direction
VALUE_ROUNDING = 1e-14  # of an objective: a step that raises it by less has not raised it
CANCELLED = 1e-12  # a smaller sum is what rounding has left of 0
FLAT_SLOPE = 1e-10  # a smaller slope toward an infinite bound is what rounding has left of 0
HARMLESS = 1e-10  # an absolute error that is far inside every tolerance

# Feasible. `claims/evaluation.py` has the whole rule, and `local/violations.py` the stricter one that runs stop by.
LINEAR_FEASIBLE = 1e-9  # by which a vertex, a propagated bound or a step of an integer may miss a linear constraint
NEARLY = 100.0  # times `constr_viol_tol`: too far off for an optimum, but nobody would call it infeasible
MOST_FORGIVEN = 1e-4  # of rounding in a constraint of ordinary scale, which is IPOPT's default tolerance
HUGE_CONSTRAINT = 2.0**20  # past this magnitude, rounding alone comes near the default tolerance on a constraint
FAINT_TERM = 1e-4  # beside an integer, continuous terms with smaller coefficients state a big M, as in x / M <= y

# Integral.
INTEGRAL = 1e-6  # a value of a relaxation that is this near a whole number stands for that number
LARGEST_INTEGER = 2.0**53  # past it floats skip whole numbers, so that a search cannot tell which are feasible

# The same, all relative.
SAME_VALUE = 1e-8  # of two finished optima
LEAST_GAIN = 1e-7  # a value that is lower by less is nothing better. A run without its last digits resolves no less.
SAME_PLACE = 1e-4  # in each variable's scale: nearer points are one optimum

# A closed gap.
CLOSED_GAP = 1e-6  # relative: a bound that is this near the value certifies it
COST_RESOLUTION = 1e-2  # of the least cost that matters: a certified gap is below this too
INSIDE_GAP = 0.9  # of the gap that is allowed: what a solver aims at, so that the last digits of a value do not matter
FINEST_GAP = 1e-9  # relative: the least that a user can ask for
WIDE_COSTS = 1 / CLOSED_GAP  # the largest over the smallest, past which a relative gap could hide whole terms


class WantedGap(NamedTuple):
    """The options `rel_gap` and `abs_gap`, with 0 for one that is not given. Either is enough."""

    relative: float
    absolute: float

    def at(self, value: float, least_term: float) -> float:
        """Near 0, where no relative gap can close, the objective's least term, up to 1, stands in for its value."""
        size = max(abs(value), min(least_term, 1.0))
        return max(self.absolute, self.relative * abs(value), min(self.relative, CLOSED_GAP) * size, FINEST_GAP * size)


def relative_excess(values: Vector, lower: Vector, upper: Vector) -> Vector:
    """By how much each value misses its bounds, relative to the bound where that is over 1."""
    nearest = np.minimum(np.maximum(values, lower), upper)
    return np.abs(values - nearest) / np.maximum(1.0, np.abs(nearest))


def is_better(value: float, best: float, least_term: float) -> bool:
    """Near 0, a gain is measured against the objective's least term."""
    return value < math.inf and value < best - LEAST_GAIN * max(abs(value), least_term)
