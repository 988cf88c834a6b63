"""Every `Solution` is made here, from verdicts and proofs. No other folder sets a status, a bound or a certificate."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_fw.claims import wording
from pyomo_fw.claims.checker import Checker, Verdict
from pyomo_fw.claims.farkas import Conflict
from pyomo_fw.claims.integer.whole_steps import has_better_neighbour, may_be_unbounded
from pyomo_fw.claims.proofs import Basis, Proof, by_convexity, is_closed, less_rounding, strongest
from pyomo_fw.claims.wording import Tally
from pyomo_fw.errors import UndefinedFunction
from pyomo_fw.problem import Problem
from pyomo_fw.solution import Estimate, Point, Solution, Status
from pyomo_fw.support.arrays import Vector
from pyomo_fw.tolerances import CLOSED_GAP

_CLOCK = (Status.TIME_LIMIT, Status.INTERRUPTED)
_LIMITS = (*_CLOCK, Status.ITERATION_LIMIT)


def infeasible(checker: Checker, x: Vector, conflict: Conflict | None, message: str) -> Solution:
    point = checker.judge(Point(x, math.nan, Status.INFEASIBLE)).point
    rows, variables = conflict or ((), ())
    points = (replace(point, feasible=False),)
    return Solution(Status.INFEASIBLE, message, points, bound=math.inf, blamed_rows=rows, blamed_variables=variables)


def unbounded(optima: Sequence[Point], tally: Tally) -> Solution:
    """Once the checker has confirmed a ray or a pole."""
    return Solution(Status.UNBOUNDED, wording.unbounded(tally), tuple(optima), runs=tally.runs, iterations=tally.steps)


def of_continuous_search(
    checker: Checker,
    verdict: Verdict,
    others: Sequence[Point],
    proofs: Sequence[Proof],
    tally: Tally,
    *,
    prefers_duality: bool | None,
) -> Solution:
    """With `prefers_duality` None, there is no time for a Frank-Wolfe gap."""
    problem = checker.problem
    answer = verdict.point
    if verdict.is_certified and problem.nonlinear is not None:
        proofs = [*proofs, by_convexity(problem, answer)]
    proof = strongest(problem, proofs, answer.value if answer.feasible else math.inf)
    if proof.bound == math.inf:
        return _without_point(checker, answer, proof, tally)
    if tally.cut in _LIMITS and not verdict.point.feasible:
        verdict = replace(verdict, point=replace(verdict.point, status=tally.cut))
    has_gap = prefers_duality is not None and verdict.point.feasible and checker.problem.nonlinear is None
    gap, bound = checker.gap_and_bound(verdict, bool(prefers_duality)) if has_gap else (None, None)
    bound = max(-math.inf if bound is None else bound, _bound_at(problem, proof, answer))
    message = wording.describe(verdict, problem, tally)
    is_certified = verdict.is_certified
    is_local_optimum = answer.status is Status.OPTIMAL and not verdict.is_acceptable_only
    if is_local_optimum and not is_certified and is_closed(problem, bound, answer.value):
        is_certified = True
        message = wording.describe_proof(proof, problem, answer.value, bound)
    elif answer.feasible and not (is_certified or verdict.is_acceptable_only):
        message += wording.describe_gap(answer.value, bound)
    solution = Solution(
        verdict.point.status,
        message,
        (verdict.point, *others),
        bound=bound if bound > -math.inf else None,
        certified_global=is_certified,
        gap=gap,
        runs=tally.runs,
        iterations=tally.steps,
        violated_rows=verdict.violated,
    )
    return _held_to_wanted_gap(checker, solution, proof, tally)


def of_integer_search(
    checker: Checker, verdict: Verdict, others: Sequence[Point], proofs: Sequence[Proof], tally: Tally
) -> Solution:
    """The verdict is on the best point, with its integers fixed."""
    problem = checker.problem
    answer = verdict.point
    proof = strongest(problem, proofs, answer.value if answer.feasible else math.inf)
    if proof.bound == math.inf:
        return _without_point(checker, answer, proof, tally)
    bound = _bound_at(problem, proof, answer)
    is_certified = answer.status is Status.OPTIMAL and is_closed(problem, bound, answer.value)
    is_in_doubt = answer.feasible and not is_certified and proof.bound == -math.inf and tally.has_diverged
    can_step = answer.feasible and not is_certified and has_better_neighbour(checker, answer)
    if not answer.feasible:
        status = tally.cut if tally.cut in _LIMITS else Status.LOCALLY_INFEASIBLE
    elif problem.is_linear and problem.has_objective and tally.cut in _LIMITS and not is_certified:
        status = tally.cut  # of a linear model, users take `optimal` to mean that the gap has closed
    elif is_in_doubt or can_step:
        status = tally.cut if tally.cut in _CLOCK else Status.STALLED
    else:
        status = answer.status
    answer = replace(answer, status=status)
    if is_certified:
        message = wording.describe_proof(proof, problem, answer.value, bound)
    else:
        has_sign = (is_in_doubt or can_step) and may_be_unbounded(problem, proof)
        message = wording.describe_integers(answer, verdict.miss, bound, tally, may_be_unbounded=has_sign)
    solution = Solution(
        status,
        message,
        (answer, *others),
        bound=bound if bound > -math.inf else None,
        certified_global=is_certified,
        runs=tally.runs,
        iterations=tally.steps,
        violated_rows=verdict.violated,
    )
    return _held_to_wanted_gap(checker, solution, proof, tally)


def _bound_at(problem: Problem, proof: Proof, answer: Point) -> float:
    if not answer.feasible or proof.bound == -math.inf:
        return proof.bound
    return less_rounding(problem, min(proof.bound, answer.value), answer.x)


def _without_point(checker: Checker, closest: Point, proof: Proof, tally: Tally) -> Solution:
    linear = wording.NO_INTEGER_POINT if len(checker.problem.integers) else wording.PROVEN_INFEASIBLE
    message = {Basis.ENUMERATION: wording.NONE_ENUMERATED, Basis.TREE: wording.NO_POINT, Basis.RELAXATION: linear}
    solution = infeasible(checker, closest.x, proof.conflict, message[proof.basis])
    return replace(solution, runs=tally.runs, iterations=tally.steps)


def _held_to_wanted_gap(checker: Checker, solution: Solution, proof: Proof, tally: Tally) -> Solution:
    """Where a gap was asked for, a feasible point is optimal if it has closed, stationary or not, and only then."""
    problem = checker.problem
    answer = solution.points[0]
    if problem.wanted_gap is None or not answer.feasible:
        return solution
    bound = -math.inf if solution.bound is None else solution.bound
    is_usual = problem.wanted_gap.at(answer.value, problem.least_term) >= CLOSED_GAP * abs(answer.value)
    if solution.certified_global and (is_closed(problem, bound, answer.value) or (is_usual and bound == -math.inf)):
        return solution  # the second is a convex problem, whose gap the checker has closed in each variable's scale
    if is_closed(problem, bound, answer.value) and checker.is_feasible(answer):
        answer = replace(answer, status=Status.OPTIMAL)
        message = wording.describe_proof(proof, problem, answer.value, bound)
    else:
        answer = replace(answer, status=tally.cut if tally.cut in _LIMITS else Status.STALLED)
        message = wording.describe_open_gap(answer, bound, tally)
    return replace(
        solution,
        status=answer.status,
        message=message,
        points=(answer, *solution.points[1:]),
        certified_global=answer.status is Status.OPTIMAL,
        blamed_variables=tally.obstacle.variables if tally.obstacle and answer.status is Status.STALLED else (),
    )


def without_variables(value: float, activity: Vector, lower: Vector, upper: Vector, tolerance: float) -> Solution:
    """Of a model that has one point, from the values of its objective and its constraints there."""
    if not math.isfinite(value):
        raise UndefinedFunction(None)
    if not np.isfinite(activity).all():
        raise UndefinedFunction(int(np.isfinite(activity).argmin()))
    x = np.zeros(0)
    violations = np.maximum(lower - activity, activity - upper).clip(0)
    nearest = np.clip(activity, lower, upper)
    violated = np.flatnonzero(violations > tolerance * np.clip(np.abs(nearest), 1, np.finfo(float).max))
    violation = float(violations.max(initial=0))
    if len(violated):
        point = Point(x=x, value=value, status=Status.INFEASIBLE, feasible=False, violation=violation)
        rows = tuple(violated.tolist())
        return Solution(Status.INFEASIBLE, wording.ONLY_POINT_FAILS, (point,), bound=math.inf, blamed_rows=rows)
    point = Point(
        x=x,
        value=value,
        status=Status.OPTIMAL,
        feasible=True,
        violation=violation,
        row_duals=np.zeros(len(activity)),
        bound_duals=x,
    )
    return Solution(Status.OPTIMAL, wording.ONLY_POINT, (point,), bound=value, certified_global=True, gap=0.0)


def of_simulation(point: Point, margin: float, sample_size: int, replications: int, tally: Tally) -> Estimate:
    """The point has the status with which the study has ended. Its value is the mean of a sample of this size."""
    message = wording.describe_estimate(point.status, margin, sample_size)
    return Estimate(
        point.status,
        message,
        (point,),
        runs=tally.runs,
        iterations=tally.steps,
        margin=margin,
        replications=replications,
    )
