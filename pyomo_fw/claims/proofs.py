"""A bound that has been checked. Only the modules of this folder make one; solvers carry them to the conclusion."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from pyomo_fw.bounding.lattice import indivisible_rows
from pyomo_fw.claims.duality import dual_bound
from pyomo_fw.claims.farkas import Conflict, crossed_bounds, linear_conflict
from pyomo_fw.problem import Problem
from pyomo_fw.solution import Point
from pyomo_fw.support.arrays import Vector
from pyomo_fw.support.deadline import Deadline
from pyomo_fw.tolerances import CLOSED_GAP, COST_RESOLUTION, PRODUCT_ROUNDING


class Basis(Enum):
    RELAXATION = auto()  # linear or convex, over the whole region or over each leaf of a tree
    ENUMERATION = auto()
    TREE = auto()  # propagation and relaxations of the nonlinear terms, over each leaf


@dataclass(frozen=True)
class Proof:
    """No feasible point has a value below the bound. If that is infinite, there is no feasible point."""

    bound: float = -math.inf
    basis: Basis = Basis.RELAXATION
    conflict: Conflict | None = None


NO_PROOF = Proof()  # for other folders, which may make none of their own


def gap_tolerance(problem: Problem, value: float) -> float:
    """Values that differ by less are not told apart."""
    usual = min(CLOSED_GAP * max(abs(value), problem.least_term), COST_RESOLUTION * problem.least_cost)
    return usual if problem.wanted_gap is None else min(usual, problem.wanted_gap.at(value, problem.least_term))


def allowed_gap(problem: Problem, value: float) -> float:
    """How far below a value a bound may be, and still certify it."""
    wanted = problem.wanted_gap
    return gap_tolerance(problem, value) if wanted is None else wanted.at(value, problem.least_term)


def is_closed(problem: Problem, bound: float, value: float) -> bool:
    return math.isfinite(value) and value - bound <= allowed_gap(problem, value)


def strongest(problem: Problem, proofs: Iterable[Proof], primal_bound: float) -> Proof:
    """A feasible point overrules a proof that is clearly above it, as it may where it uses up its tolerances."""
    limit = primal_bound + gap_tolerance(problem, primal_bound)
    standing = (proof for proof in proofs if proof.bound <= limit)
    return max(standing, key=lambda proof: proof.bound, default=Proof())


def less_rounding(problem: Problem, bound: float, x: Vector) -> float:
    """Huge terms that cancel, as those of `1e12 * (1 - y)` do, blur the values that a proof has compared.

    So does a small divisor that magnifies rounding, which is the objective's allowance.
    """
    here = problem.objective.at(x)
    doubt = here.allowance + PRODUCT_ROUNDING * float(np.nan_to_num(here.gradient_terms(), posinf=0.0) @ np.abs(x))
    return bound if doubt <= COST_RESOLUTION * gap_tolerance(problem, bound) else bound - doubt


def by_convexity(problem: Problem, point: Point) -> Proof:
    """From the multipliers at a point."""
    if not problem.convex or point.row_duals is None or problem.oracle is not None:
        return Proof()
    return Proof(dual_bound(problem, problem.polytope.lower, problem.polytope.upper, point.x, point.row_duals))


def by_inspection(problem: Problem) -> Proof:
    """Of infeasibility, by bounds that cross, or by divisibility where some integer has no bound."""
    polytope = problem.polytope
    conflict = crossed_bounds(polytope)
    if conflict is None and problem.has_open_integers and (rows := indivisible_rows(polytope, problem.is_integer)):
        conflict = Conflict(rows, ())
    return Proof() if conflict is None else Proof(math.inf, conflict=conflict)


def by_linear_relaxation(problem: Problem, deadline: Deadline) -> Proof:
    """Of infeasibility, by a Farkas combination of the linear constraints, which names those that conflict."""
    conflict = linear_conflict(problem.polytope, deadline)
    return Proof() if conflict is None else Proof(math.inf, conflict=conflict)
