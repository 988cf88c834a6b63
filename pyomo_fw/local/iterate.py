"""A problem at one point: the objective and all the constraints, linear ones first."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from pyomo_fw.functions.function import Expansion, SumExpansion, is_defined, parts_of
from pyomo_fw.functions.tape import TapeFunction
from pyomo_fw.linear_algebra.kkt import KktSystem
from pyomo_fw.local.active_set.subproblem import dense
from pyomo_fw.local.violations import ACTIVITY_ROUNDING, DENSE_NOISE, SPARSE_NOISE, find_violated
from pyomo_fw.problem import KeptOrdering, Problem
from pyomo_fw.support.arrays import Indices, Mask, Matrix, Sparse, Vector
from pyomo_fw.support.economy import lazy
from pyomo_fw.tolerances import relative_excess
from pyomo_fw.work import WorkCounter

DIVISOR_SCALE = 1e-9  # times the usual least scale, for a nonnegative variable that divides


class Evaluator:
    """What all the iterates of a problem share."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.polytope = problem.polytope
        polytope = problem.polytope
        nonlinear = problem.nonlinear
        self.linear_count = polytope.row_count
        self.row_lower, self.row_upper = np.array([polytope.row_lower, polytope.row_upper], float)
        self.work = 8 + problem.objective.work + 0.001 * polytope.matrix.nnz
        if nonlinear is not None:
            self.row_lower = np.concatenate([self.row_lower, nonlinear.lower])
            self.row_upper = np.concatenate([self.row_upper, nonlinear.upper])
            self.work += nonlinear.tape.work
        self.is_dense = dense.fits(polytope.size, len(self.row_lower))
        self.violation_noise = DENSE_NOISE if self.is_dense else SPARSE_NOISE
        self.linear_rows = polytope.matrix.toarray() if self.is_dense else polytope.matrix
        width = polytope.upper - polytope.lower
        self.least_scale = np.where(width > 0, np.minimum(width, 1.0), 1.0)
        if nonlinear is not None:  # near its pole, a divisor's own size is the only scale there is
            divisors = nonlinear.tape.divisors()
            self.least_scale[divisors] *= np.where(polytope.lower[divisors] >= 0, DIVISOR_SCALE, 1.0)
        self.kkt: KktSystem | None = None
        self.kept_ordering: KeptOrdering | None = None  # one evaluator at most may have the problem's

    @lazy
    def jacobian_pattern(self) -> tuple[Indices, Indices, Indices]:
        """Where each constraint's entries start, and each entry's constraint and variable."""
        matrix = self.polytope.matrix
        nonlinear = self.problem.nonlinear
        start = matrix.indptr.astype(np.int64)
        column = matrix.indices.astype(np.int64)
        if nonlinear is not None:
            start = np.append(start, matrix.nnz + nonlinear.tape.jacobian_pattern[0][1:])
            column = np.append(column, nonlinear.tape.jacobian_columns)
        return start, np.repeat(np.arange(len(start) - 1), np.diff(start)), column

    @lazy
    def domain_lower(self) -> Vector:
        """The lower bounds, raised to 0 where a root, a logarithm or a power has no value below it."""
        problem = self.problem
        parts = parts_of(problem.objective)
        tapes = [part.tape for part in parts if isinstance(part, TapeFunction)]
        lower = self.polytope.lower.copy()
        for tape in tapes + ([problem.nonlinear.tape] if problem.nonlinear else []):
            variables = tape.nonnegative_variables()
            variables = variables[self.polytope.upper[variables] > 0]
            lower[variables] = np.maximum(lower[variables], 0.0)
        return lower

    @lazy
    def is_curved(self) -> Mask:
        """The variables in which the quadratic model may be inexact."""
        is_curved = np.zeros(self.polytope.size, bool) | self.problem.objective.beyond_quadratic()
        if self.problem.nonlinear is not None:
            is_curved |= self.problem.nonlinear.tape.curved_variables()
        return is_curved

    def at(self, x: Vector, counter: WorkCounter, objective: Expansion | None = None) -> Iterate:
        counter.spend(self.work)
        return Iterate(self, objective or self.problem.objective.at(x))


class Iterate:
    def __init__(self, evaluator: Evaluator, objective: Expansion) -> None:
        self.evaluator = evaluator
        self.objective = objective
        self.x = objective.x
        self.value = objective.value
        nonlinear = evaluator.problem.nonlinear
        self.sweep = None if nonlinear is None else nonlinear.tape.at(self.x)
        self.has_nonlinear_constraints = nonlinear is not None
        self.activity: Vector = evaluator.linear_rows @ self.x
        if self.sweep is not None:
            self.activity = np.concatenate([self.activity, self.sweep.values])

    @lazy
    def excess(self) -> Vector:
        """By how much each nonlinear constraint is missed."""
        evaluator = self.evaluator
        excess = np.maximum(evaluator.row_lower - self.activity, self.activity - evaluator.row_upper)
        return np.maximum(excess[evaluator.linear_count :], 0.0)

    @lazy
    def jacobian(self) -> Matrix | Sparse:
        linear = self.evaluator.linear_rows
        if self.sweep is None:
            return linear
        if self.evaluator.is_dense:
            return np.concatenate([linear, self.sweep.dense_jacobian()])
        return self.sparse_jacobian

    @lazy
    def jacobian_entries(self) -> Vector:
        """In the order of the evaluator's `jacobian_pattern`."""
        linear = self.evaluator.polytope.matrix.data
        return linear if self.sweep is None else np.concatenate([linear, self.sweep.jacobian_entries])

    @lazy
    def sparse_jacobian(self) -> Sparse:
        start, _, column = self.evaluator.jacobian_pattern  # copied, since SciPy sorts in place when it sees fit
        return sparse.csr_array((self.jacobian_entries, column, start), (len(self.activity), len(self.x)), copy=True)

    def transposed_product(self, per_constraint: Vector) -> Vector:
        _, row, column = self.evaluator.jacobian_pattern
        return np.bincount(column, self.jacobian_entries * per_constraint[row], len(self.x)).astype(float, copy=False)

    def kkt_system(self, weight: float, multipliers: Vector | None, counter: WorkCounter) -> KktSystem:
        """The evaluator's, filled with the Jacobian here and the Hessian of weight f + multipliers' c."""
        evaluator = self.evaluator
        constraints = None
        if evaluator.kkt is None:
            evaluator.kkt = KktSystem(
                evaluator.problem,
                self.objective,
                len(self.activity),
                *evaluator.jacobian_pattern[1:],
                evaluator.kept_ordering,
            )
        if self.sweep is not None and multipliers is not None:
            constraints = self.sweep.weighted(multipliers[evaluator.linear_count :])
        counter.spend(evaluator.kkt.work)
        evaluator.kkt.assemble(self.jacobian_entries, self.objective, weight, constraints)
        return evaluator.kkt

    @lazy
    def magnitudes(self) -> Matrix | Sparse:
        """Of the Jacobian's entries."""
        return abs(self.jacobian) if self.has_nonlinear_constraints else self.evaluator.polytope.magnitudes

    @lazy
    def scale(self) -> Vector:
        """The size against which a change in each variable is measured."""
        return np.maximum(np.abs(self.x), self.evaluator.least_scale)

    @lazy
    def rounding(self) -> Vector:
        """The error in each constraint's activity."""
        return ACTIVITY_ROUNDING * (self.magnitudes @ np.abs(self.x) + np.abs(self.activity))

    @lazy
    def row_room(self) -> tuple[Vector, Vector]:
        """The least and the most by which each activity may change. A linear constraint always allows 0."""
        evaluator = self.evaluator
        linear = self.evaluator.linear_count
        room = np.array([evaluator.row_lower, evaluator.row_upper]) - self.activity
        if len(self.activity):
            room[np.abs(room) <= self.rounding] = 0.0
            room[:, :linear] -= np.maximum(room[0, :linear], 0.0) + np.minimum(room[1, :linear], 0.0)
        return room[0], room[1]

    def is_defined(self) -> bool:
        """Values and first derivatives are all finite."""
        if self.sweep is not None and not math.isfinite(self.activity.sum() + self.sweep.jacobian_entries.sum()):
            return False
        return is_defined(self.objective)

    def violations(self) -> Vector:
        """Of each constraint, relative to its bound where that is over 1."""
        return relative_excess(self.activity, self.evaluator.row_lower, self.evaluator.row_upper)

    def violated(self, tolerance: float) -> Mask:
        evaluator = self.evaluator
        is_violated = np.empty(len(self.activity), bool)
        sizes = np.abs(self.x)
        sides = (evaluator.row_lower, evaluator.row_upper)
        tolerances = (float(tolerance), evaluator.violation_noise)
        terms = self.magnitudes @ sizes
        find_violated(self.activity, sides, terms, evaluator.linear_count, sizes.max(), tolerances, is_violated)
        return is_violated

    def violation(self) -> float:
        return float(self.violations().max(initial=0.0))

    def lagrangian(self, duals: Vector) -> Expansion:
        """The objective less the nonlinear constraints times their multipliers. Linear ones add no curvature."""
        if self.sweep is None:
            return self.objective
        return SumExpansion([self.objective, self.sweep.weighted(-duals[self.evaluator.linear_count :])])
