"""The feasibility pump (Bonami, Cornuejols, Lodi and Margot, 2009): two projections take turns, until they meet.

One is on the integer points of the outer approximation, and the other on the problem without integrality. Neither
looks at the objective, so the pump stops at the first feasible point.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_fw.discrete.attempt import Attempt, Heuristic
from pyomo_fw.discrete.master.problem import Request, solve_for_cost
from pyomo_fw.discrete.subproblem.solver import SOLVER_WORK, Subproblems
from pyomo_fw.discrete.tools import Tools
from pyomo_fw.functions.quadratic import Quadratic
from pyomo_fw.local.solver import LocalSolver
from pyomo_fw.problem import Problem
from pyomo_fw.support.arrays import Vector

MET = 0.01  # a relaxed point whose integers are all this near whole numbers gets its fixed-integer subproblem
WEIGHTS = (0.5, 1.5)  # the range of the random weights on the integers' distances, which break cycles


def pump(attempt: Attempt) -> None:
    """Every other task sets out from the least infeasible point, and the others from the relaxed optimum."""
    subproblems = attempt.tools.subproblems
    x = attempt.task.relaxed
    if attempt.primal_bound == math.inf and attempt.reference is not None and attempt.task.turn % 2:
        x = _nearest_relaxed_point(attempt, attempt.reference.x)
    visited: list[Vector] = []
    while attempt.primal_bound == math.inf and attempt.has_work_left:
        if (integral := _nearest_integer_point(attempt, x, visited)) is None:
            break
        visited.append(integral)
        x = _nearest_relaxed_point(attempt, integral)
        attempt.result.cut_points.append(x)
        if np.abs(x - subproblems.rounded(x)).max() < MET and attempt.is_new(x):
            attempt.submit(x)
    attempt.result.is_futile = attempt.primal_bound < math.inf


def _nearest_integer_point(attempt: Attempt, x: Vector, visited: list[Vector]) -> Vector | None:
    """The distance is linear in a binary variable. Other integers count only within one step of a bound."""
    tools = attempt.tools
    lower = tools.polytope.lower
    upper = tools.polytope.upper
    slopes = np.maximum(1 - (x - lower), 0.0) - np.maximum(1 - (upper - x), 0.0)
    cost = tools.is_integer * slopes * attempt.random.uniform(*WEIGHTS, len(x))
    linearisations = attempt.linearisations()
    request = Request(
        lower=lower,
        upper=upper,
        most_work=attempt.task.work / 2,
        centre=tools.cuts.at(x),
        excluded=visited if tools.is_binary else (),
    )
    points = solve_for_cost(tools.cuts, linearisations, request, cost, attempt.counter)
    if not (points or tools.problem.convex):  # some cut that was trusted may be wrong
        points = solve_for_cost(tools.cuts, linearisations, replace(request, is_wary=True), cost, attempt.counter)
    return tools.subproblems.rounded(points[-1]) if points else None


def _nearest_relaxed_point(attempt: Attempt, integral: Vector) -> Vector:
    tools = attempt.tools
    problem = tools.problem
    polytope = tools.polytope
    projection = Problem(
        objective=_distance_from(tools, integral),
        polytope=polytope,
        start=integral,
        nonlinear=problem.nonlinear,
        scales=problem.scales,
        integers=problem.integers,
    )
    attempt.counter.spend(SOLVER_WORK)
    subproblems = Subproblems(LocalSolver(projection, tools.local.options))
    found = subproblems.solve_within(polytope.lower, polytope.upper, integral, attempt.counter)
    return found.x if found is not None and np.isfinite(found.x).all() else integral


def _distance_from(tools: Tools, integral: Vector) -> Quadratic:
    """Up to a constant. It is linear in the integers that are on a bound, and quadratic in the others."""
    at_lower = tools.is_integer & (integral <= tools.polytope.lower)
    at_upper = tools.is_integer & (integral >= tools.polytope.upper)
    curvature = 2.0 * (tools.is_integer & ~at_lower & ~at_upper)
    slopes = 1.0 * at_lower - at_upper - curvature * integral
    return Quadratic(0.0, slopes, sparse.csr_array(sparse.diags_array(curvature)))


FEASIBILITY_PUMP = Heuristic(
    name="pump",
    run=pump,
    suits=lambda tools: tools.problem.nonlinear is not None,
)
