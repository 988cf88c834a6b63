"""How much of what HiGHS says of a mixed-integer program is believed. It gives no certificate that could be checked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyomo_fw.bounding.program import Program
from pyomo_fw.claims.farkas import crossed_bounds
from pyomo_fw.claims.proofs import Proof, gap_tolerance
from pyomo_fw.problem import Problem
from pyomo_fw.tolerances import HARMLESS, ROUNDING

# HiGHS takes a value within its tolerance of a whole number for that number. When rounding such a point breaks a
# constraint, it may drop the node. So a big M times the tolerance must stay below this share of a unit.
MOST_LEAK = 0.1
# Its presolve has cut off optima where the rounding of an M was not harmless, as in x == 8.6 stated by two such rows.
LARGEST_PRESOLVED_M = HARMLESS / ROUNDING
VISIBLE = 1e-4  # a smaller cost, as HiGHS was given it, may be lost in its tolerance on reduced costs


@dataclass(frozen=True, eq=False)
class MipReport:
    """What HiGHS was given, and what it said."""

    program: Program
    cutoff: float  # only points below it were looked for
    dual_bound: float = -math.inf  # infinite if it found that there is no such point
    tolerance: float = 0.0  # on integrality and on the constraints
    cost_scale: float = 1.0  # by which the costs were divided
    is_without_presolve: bool = False  # it has said so without its presolve


def believed_bound(problem: Problem, report: MipReport) -> float:
    """On the report's program, which must be a relaxation of the problem or of a part of it."""
    program = report.program
    polytope = program.polytope
    if crossed_bounds(polytope):
        return report.cutoff
    if program.big_m * report.tolerance > MOST_LEAK:
        return -math.inf
    if program.big_m > LARGEST_PRESOLVED_M and not report.is_without_presolve:
        return -math.inf
    bound = min(report.dual_bound, report.cutoff)
    if math.isinf(bound):
        return bound if report.is_without_presolve else -math.inf
    sizes = np.abs(program.cost)
    is_lost = (sizes > 0) & (sizes < VISIBLE * report.cost_scale)
    doubt = report.tolerance * report.cost_scale + float(sizes[is_lost] @ (polytope.upper - polytope.lower)[is_lost])
    return bound if doubt <= gap_tolerance(problem, bound) else bound - doubt


def by_outer_approximation(problem: Problem, report: MipReport) -> Proof:
    """From a master problem over the whole region. Its cuts are valid only if the problem is convex."""
    return Proof(believed_bound(problem, report)) if problem.convex else Proof()


def by_relaxation(problem: Problem, reports: Sequence[MipReport | None]) -> Proof:
    """From the blocks of a linear relaxation of the whole problem, whose values add up.

    Its rows are not widened for near misses, so it does not prove infeasibility.
    """
    bound = sum(-math.inf if report is None else believed_bound(problem, report) for report in reports)
    return Proof(bound) if math.isfinite(bound) else Proof()


def by_linear_constraints(problem: Problem, report: MipReport) -> Proof:
    """Of infeasibility, from a program that has the problem's linear constraints and no others."""
    return Proof(math.inf) if believed_bound(problem, report) == math.inf else Proof()
