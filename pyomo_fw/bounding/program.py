"""A mixed-integer linear program, and the form of it that a solver with absolute tolerances gets right."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pyomo_fw.bounding.big_m import big_m_ratio, recovered, without_big_ms
from pyomo_fw.bounding.propagation import tightened
from pyomo_fw.problem import Problem
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.support.arrays import Mask, Vector
from pyomo_fw.support.economy import lazy
from pyomo_fw.tolerances import WIDE_COSTS

FAINT = 1e-4  # the most that a penalised slack may still add to a constraint, for it to be taken out


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise constant + cost x over the points of the polytope whose integers are integral."""

    polytope: Polytope
    is_integer: Mask
    cost: Vector
    constant: float = 0.0

    @staticmethod
    def of(problem: Problem) -> Program:
        """Of a linear problem."""
        objective = problem.objective.at(np.zeros(problem.polytope.size))
        return Program(
            polytope=problem.polytope, is_integer=problem.is_integer, cost=objective.gradient, constant=objective.value
        )

    @staticmethod
    def feasibility(problem: Problem) -> Program:
        """The linear constraints of any problem, with no cost."""
        return Program(problem.polytope, problem.is_integer, np.zeros(problem.polytope.size))

    @lazy
    def big_m(self) -> float:
        return big_m_ratio(self.polytope, self.is_integer)

    @lazy
    def is_penalty(self) -> Mask:
        """The variables whose costs dwarf the smallest."""
        sizes = np.abs(self.cost)
        return sizes >= WIDE_COSTS * sizes.min(where=sizes > 0, initial=np.inf)

    def value(self, x: Vector) -> float:
        return self.constant + float(self.cost @ x)

    def within(self, lower: Vector, upper: Vector) -> Program:
        return replace(self, polytope=self.polytope.within(lower, upper))

    def excluding(self, points: Sequence[Vector]) -> Program:
        """With a no-good cut for the binary variables of each, which are among the first columns."""
        polytope = self.polytope
        is_binary = self.is_integer & (polytope.upper - polytope.lower == 1)
        rows = []
        sides = []
        for point in points:
            x = np.append(point, polytope.lower[len(point) :])
            if (polytope.clip(x) == x)[self.is_integer].all():  # or else it is excluded already
                rows.append(np.where(x > polytope.lower, -1.0, 1.0) * is_binary)
                sides.append(1 + rows[-1][is_binary] @ x[is_binary])
        if not rows:
            return self
        smaller = replace(
            polytope,
            matrix=sparse.csr_array(sparse.vstack([polytope.matrix, sparse.csr_array(np.array(rows))])),
            row_lower=np.append(polytope.row_lower, sides),
            row_upper=np.append(polytope.row_upper, np.full(len(sides), np.inf)),
        )
        return replace(self, polytope=smaller)

    def fixing(self, x: Vector, is_fixed: Mask) -> Program:
        return _without(self.within(np.where(is_fixed, x, -np.inf), np.where(is_fixed, x, np.inf)), is_fixed)

    def conditioned(self, cutoff: float = math.inf) -> Program:
        """With big Ms and penalties made as small as the cutoff allows. Its bounds cross if it has no point.

        It is a relaxation: for each point below the cutoff it has one with the same integers, at no higher value.
        """
        polytope = self.polytope
        limited = self._below(cutoff) if math.isfinite(cutoff) else polytope
        found = tightened(limited, self.is_integer, polytope.lower, polytope.upper, takes_every_cut=True)
        if found is None:
            return self.within(np.full(polytope.size, np.inf), polytope.upper)
        lower, upper = found.bounds
        largest_entries = np.zeros(polytope.size)
        np.maximum.at(largest_entries, polytope.matrix.indices, np.abs(polytope.matrix.data))
        is_faint = self.is_penalty & ~self.is_integer & ((upper - lower) * largest_entries <= FAINT)
        program = _without(self.within(lower, upper), (lower == upper) | is_faint)
        return replace(program, polytope=without_big_ms(program.polytope, self.is_integer))

    def _below(self, cutoff: float) -> Polytope:
        polytope = self.polytope
        return replace(
            polytope,
            matrix=sparse.csr_array(sparse.vstack([sparse.csr_array(self.cost[None, :]), polytope.matrix])),
            row_lower=np.append(-np.inf, polytope.row_lower),
            row_upper=np.append(cutoff - self.constant, polytope.row_upper),
        )


def _without(program: Program, is_gone: Mask) -> Program:
    """These variables rest at their cheaper bounds, and each constraint is given the most help that they could give."""
    polytope = program.polytope
    matrix = polytope.matrix.copy()
    is_taken = is_gone[matrix.indices]
    columns = matrix.indices[is_taken]
    ends = matrix.data[is_taken] * np.array([polytope.lower[columns], polytope.upper[columns]])
    least, most, size = (
        np.bincount(polytope.row_of_entry[is_taken], terms, polytope.row_count).astype(float)
        for terms in (ends.min(axis=0), ends.max(axis=0), np.abs(ends).max(axis=0))
    )
    matrix.data[is_taken] = 0.0
    matrix.eliminate_zeros()
    cheapest = np.where(program.cost < 0, polytope.upper, polytope.lower)
    reduced = Polytope(
        lower=np.where(is_gone, cheapest, polytope.lower),
        upper=np.where(is_gone, cheapest, polytope.upper),
        matrix=matrix,
        row_lower=-recovered(most - polytope.row_lower, size),
        row_upper=recovered(polytope.row_upper - least, size),
    )
    constant = program.constant + float(program.cost[is_gone] @ cheapest[is_gone])
    return Program(
        polytope=reduced, is_integer=program.is_integer, cost=np.where(is_gone, 0.0, program.cost), constant=constant
    )
