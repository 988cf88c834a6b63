"""A problem at one point, evaluated afresh, and whether that point is feasible."""

import math

import numpy as np

from pyomo_fw.functions.function import Expansion, SumExpansion
from pyomo_fw.problem import Problem
from pyomo_fw.support.arrays import Mask, Vector
from pyomo_fw.support.economy import lazy
from pyomo_fw.tolerances import CANCELLED, FAINT_TERM, HUGE_CONSTRAINT, MOST_FORGIVEN, NEARLY, ROUNDING, relative_excess

OF_TERMS = 100.0  # a factor on the terms of a tiny constraint, in its tolerance
OF_ZERO = 1e-3  # the same for its variables' scales
OF_EXACT = 2e-7  # the share of exact terms that still counts: times the default tolerance, it is their rounding


def screening_work(problem: Problem) -> float:
    """Of the values of all the functions, at one point among many."""
    objective = problem.objective.work if problem.calls_python else problem.objective.work - 4
    constraints = problem.nonlinear.tape.work - 5 if problem.nonlinear else 0.0
    return 0.02 * (problem.polytope.size + problem.polytope.row_count) + objective + constraints


def _raised(violations: Vector, others: Vector) -> Vector:
    """The larger of each pair. A constraint that has no value keeps its NaN."""
    return np.where(others > violations, others, violations)


class Evaluation:
    """Linear constraints come before nonlinear ones."""

    def __init__(self, problem: Problem, x: Vector) -> None:
        self.problem = problem
        self.x = x
        self.objective = problem.objective.at(x)
        self.value = self.objective.value - self.objective.allowance
        polytope = problem.polytope
        nonlinear = problem.nonlinear
        self.linear_count = polytope.row_count
        self.sweep = None if nonlinear is None else nonlinear.tape.at(x)
        self.activity = polytope.rows @ x
        self.lower = polytope.row_lower
        self.upper = polytope.row_upper
        if nonlinear is not None and self.sweep is not None:
            self.activity = np.concatenate([self.activity, self.sweep.values])
            self.lower = np.append(self.lower, nonlinear.lower)
            self.upper = np.append(self.upper, nonlinear.upper)
        self.excess = np.maximum(np.maximum(self.lower - self.activity, self.activity - self.upper), 0.0)

    @lazy
    def violations(self) -> Vector:
        """Of each constraint, relative to its bound where that is over 1. What variables contribute by resting on
        their own bounds is exact, and lends no tolerance: the M of x <= 1 + M (1 - y) is gone where y is 1."""
        violations = relative_excess(self.activity, self.lower, self.upper)
        if len(self.problem.integers) and ((violations > 0) & (violations <= MOST_FORGIVEN)).any():
            violations = _raised(violations, self._faint_violations())
        if not (OF_TERMS * violations < self.excess).any():
            return violations
        polytope = self.problem.polytope
        moves = np.minimum(np.abs(self.x), np.minimum(self.x - polytope.lower, polytope.upper - self.x))
        sizes = OF_TERMS * np.maximum(self.sensitivity(np.abs(moves)), 1.0) + OF_EXACT * np.abs(self.activity)
        return _raised(violations, self.excess / sizes)

    def _faint_violations(self) -> Vector:
        """With its integers fixed, x / M <= y is left with tiny terms. It is judged beside those; other rows get 0."""
        problem = self.problem
        steps = np.where(problem.is_integer, 0.0, np.maximum(np.abs(self.x), 1.0))
        of_integers = self.sensitivity(problem.is_integer.astype(float))
        of_continuous = self.sensitivity(steps)
        is_faint = (self.excess > 0) & (of_integers > 0) & (of_continuous < FAINT_TERM)
        if self.sweep is not None and is_faint[self.linear_count :].any():  # a slope may vanish at this point alone
            move = problem.polytope.inward(self.x) * np.where(problem.is_integer, 0.0, steps / 2)
            nearby = Evaluation(problem, self.x + move)
            of_continuous = np.maximum(of_continuous, nearby.sensitivity(steps))
        # In integers alone, a tiny constant is a fixed x over M, or the margin of a strict inequality.
        terms = self.sensitivity(np.abs(self.x))
        constants = np.abs(np.clip(self.activity, self.lower, self.upper)) + np.abs(self.activity) * (terms == 0)
        sizes = np.where(of_continuous > 0, of_continuous, constants)
        noise = np.where(of_continuous > 0, ROUNDING * of_integers, CANCELLED * of_integers + ROUNDING * terms)
        is_faint &= (noise < sizes) & (sizes < FAINT_TERM)
        return np.divide(self.excess, OF_TERMS * sizes, out=np.zeros(len(is_faint)), where=is_faint)

    @lazy
    def scale(self) -> Vector:
        """Of each variable. It errs on the small side, since it excuses errors."""
        scales = self.problem.scales
        polytope = self.problem.polytope
        typical = 1.0 if scales is None else np.minimum(scales.variables, 1.0)
        return np.minimum(np.maximum(np.abs(self.x), typical), polytope.upper - polytope.lower)

    @property
    def value_scale(self) -> float:
        return max(abs(self.value), self.problem.least_term)

    def sensitivity(self, moves: Vector) -> Vector:
        """How much each constraint can change, to first order, if the variables change by so much."""
        linear = self.problem.polytope.magnitudes @ moves
        if self.sweep is None:
            return linear
        return np.concatenate([linear, np.nan_to_num(self.sweep.sensitivity(moves), posinf=0.0)])

    def rounding(self) -> Vector:
        """Of each constraint, that of the variables included."""
        errors = ROUNDING * (self.sensitivity(np.maximum(OF_ZERO * self.scale, np.abs(self.x))) + np.abs(self.activity))
        if self.sweep is not None:
            errors[self.linear_count :] += np.nan_to_num(self.sweep.rounding_errors(), posinf=0.0)
        return errors

    def violated(self, tolerance: float) -> Mask:
        """The constraints that do not hold, both to the tolerance and at the scale of their own terms."""
        scales = self.problem.scales
        is_violated = ~(self.violations <= tolerance)
        if is_violated.any():  # a balance of terms near 1e10 cannot be met to 1e-8
            most = MOST_FORGIVEN * (1.0 if scales is None else np.maximum(scales.rows / HUGE_CONSTRAINT, 1.0))
            is_violated &= ~(self.excess <= np.minimum(self.rounding(), most))
        if scales is not None and (self.excess > tolerance * scales.least_terms).any():
            # A factor near 0 has a huge slope if the other factor is huge, which must lend no tolerance.
            of_zeros = np.minimum(self.sensitivity(OF_ZERO * self.scale), scales.rows)
            terms = OF_TERMS * self.sensitivity(np.abs(self.x)) + of_zeros + np.abs(self.activity)
            is_violated |= self.excess > np.maximum(tolerance * (scales.least_terms + terms), self._rounding_of_steps())
        if rows := self.problem.condition_rows:  # a * b over a + b is about the smaller factor, which must be near 0
            distances = NEARLY * tolerance * self.sensitivity(np.maximum(self.scale, 1.0))
            is_violated[rows] |= (self.excess > distances + (NEARLY * tolerance) ** 2)[rows]
        return is_violated

    def _rounding_of_steps(self) -> Vector | float:
        """A constraint in integers alone has the scale of their steps, even if its side is 0.1 + 0.2 - 0.3."""
        if not len(self.problem.integers):
            return 0.0
        steps = self.problem.is_integer.astype(float)
        return np.where(self.sensitivity(1 - steps) == 0, CANCELLED * self.sensitivity(steps), 0.0)

    def is_feasible(self, tolerance: float) -> bool:
        polytope = self.problem.polytope
        is_in_bounds = ((polytope.lower <= self.x) & (self.x <= polytope.upper)).all()
        return bool(math.isfinite(self.value) and is_in_bounds and not self.violated(tolerance).any())

    def is_nearly_feasible(self, tolerance: float) -> bool:
        """Too far off for an optimum, but nobody would call it infeasible."""
        terms = self.rounding() / ROUNDING + self.sensitivity(self.scale)
        is_near = self.violations <= tolerance * np.maximum(NEARLY * NEARLY * terms, 1.0)
        return self.is_feasible(NEARLY * tolerance) and bool((is_near | ~self.violated(tolerance)).all())

    def lagrangian(self, duals: Vector) -> Expansion:
        """Without the linear constraints."""
        if self.sweep is None:
            return self.objective
        return SumExpansion([self.objective, self.sweep.weighted(-duals[self.linear_count :])])
