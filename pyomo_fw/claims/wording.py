"""The words for each outcome."""

import math
from typing import NamedTuple

from pyomo_fw.claims.checker import Verdict
from pyomo_fw.claims.proofs import Basis, Proof, gap_tolerance
from pyomo_fw.problem import Problem
from pyomo_fw.solution import CONFIDENCE, Point, Status

PROVEN_INFEASIBLE = "Infeasible: the linear constraints and bounds contradict each other."
NO_INTEGER_POINT = "Infeasible: no integral values of the integer variables satisfy the linear constraints and bounds."
NONE_ENUMERATED = "Infeasible: every combination of the integer variables violates some constraint."
ONLY_POINT = "Global optimum: no variable is free to move."
ONLY_POINT_FAILS = "Infeasible: no variable is free to move, and a constraint is violated."
ENUMERATED = "Certified global optimum: every value of the integer variables has been tried."
NO_POINT = "Infeasible: interval arithmetic and linear relaxations prove that no point satisfies the constraints."
TREE_CLOSED = "Certified global optimum: a bound from branch and bound has reached its value."
BOUND_CLOSED = "Certified global optimum: a bound from the linear or convex relaxation has reached its value."
_CAUSES = {
    Status.TIME_LIMIT: "the time limit",
    Status.ITERATION_LIMIT: "the iteration limit",
    Status.INTERRUPTED: "an interruption",
    Status.STALLED: "a failure of the oracle",
}
_ESTIMATES = {
    Status.ESTIMATED: "Estimated: the simulation budget is spent.",
    Status.UNBOUNDED: "Unbounded, as far as the samples show: the objective still improves far beyond the start.",
}


class Obstacle(NamedTuple):
    """Why a gap that was asked for cannot be closed, with the way out."""

    text: str
    variables: tuple[int, ...] = ()  # whose bounds would remove it


def black_box(name: str) -> Obstacle:
    return Obstacle(f"Nothing can be proven of {name}. Write it as an algebraic expression of a Pyomo model.")


def unbounded_variables(variables: tuple[int, ...]) -> Obstacle:
    return Obstacle("A variable without bounds stands in a nonconvex term. Give it finite bounds.", variables)


def pole(variables: tuple[int, ...]) -> Obstacle:
    return Obstacle("A quotient, power or log is unbounded. Give bounds that keep its argument away from 0.", variables)


def too_many_nodes(count: int, gigabytes: float) -> Obstacle:
    return Obstacle(
        f"The proof ended at {count:,} open nodes, which fill the {gigabytes:g} GB that they may take. "
        "Give tighter bounds, or ask for a wider gap."
    )


TOO_FINE = Obstacle("Rounding, or a jump in some function, keeps the bound from rising further. Ask for a wider gap.")


class Tally(NamedTuple):
    """Of a finished search."""

    runs: int
    steps: int
    optima: int
    cut: Status | None  # what cut it short
    leaves_saddles: bool
    was_improving: bool = False  # when its budget ended
    has_diverged: bool = False  # some run or relaxation has, but the checker could not confirm it
    obstacle: Obstacle | None = None


def unbounded(tally: Tally) -> str:
    others = " It also has local optima, which are listed; the solver 'fw' stops at the nearest."
    return "Unbounded: the objective improves without end among feasible points." + others * bool(tally.optima)


def describe_gap(value: float, bound: float) -> str:
    """With the space that joins it to a message."""
    if bound == -math.inf:
        return ""
    share = f" ({(value - bound) / abs(value):.2%})" if value - bound < 100 * abs(value) else ""
    return f" The optimum is within {value - bound:.3g} of its value{share}."


def describe_proof(proof: Proof, problem: Problem, value: float, bound: float) -> str:
    if problem.wanted_gap is not None and value - bound > gap_tolerance(problem, value):
        return f"Certified global optimum, to the gap that was asked for.{describe_gap(value, bound)}"
    return {Basis.ENUMERATION: ENUMERATED, Basis.TREE: TREE_CLOSED, Basis.RELAXATION: BOUND_CLOSED}[proof.basis]


def describe_open_gap(point: Point, bound: float, tally: Tally) -> str:
    """Where a gap was asked for."""
    gap = describe_gap(point.value, bound) or " No finite bound is known."
    if point.status is not Status.STALLED:
        return f"Stopped by {_CAUSES[point.status]} at a feasible point, before the gap had closed.{gap}"
    return f"Feasible point that is not proven to be optimal.{gap} {(tally.obstacle or TOO_FINE).text}"


def describe(verdict: Verdict, problem: Problem, tally: Tally) -> str:
    point = verdict.point
    if not point.feasible:
        return _no_feasible_point(point, verdict.miss)
    if verdict.is_certified:
        return "Certified global optimum: the point is stationary and the problem is convex."
    if verdict.is_acceptable_only:
        return f"Solved to an acceptable level: no step lowers the constraints' violation of {point.violation:.3g}."
    if point.status is Status.OPTIMAL:
        return _local_optimum(tally, "Local optimum" if tally.leaves_saddles else "Stationary point")
    if point.status is not Status.STALLED:
        return f"Stopped by {_CAUSES[point.status]} at a feasible point that is not yet a local optimum."
    message = "Stalled: no step improves this feasible point, but it could not be shown to be stationary."
    has_kinks = problem.objective.has_kinks or (problem.nonlinear is not None and problem.nonlinear.tape.has_kinks)
    return message + " The model has a kink or a jump, which is the usual cause." * has_kinks


def describe_integers(point: Point, miss: float, bound: float, tally: Tally, *, may_be_unbounded: bool) -> str:
    if not point.feasible:
        return _no_feasible_point(point, miss)
    gap = describe_gap(point.value, bound)
    if point.status is Status.OPTIMAL:
        return _local_optimum(tally, "Integer point that the search could not improve") + gap
    if point.status is Status.STALLED:
        warning = " The objective may be unbounded." * may_be_unbounded
        return f"Feasible integer point that is not shown to be a local optimum.{warning}{gap}"
    if point.status is Status.ITERATION_LIMIT and tally.cut is Status.ITERATION_LIMIT:
        return f"The budget ended at a feasible integer point.{gap} Give a timelimit or more effort to go on."
    return f"Stopped by {_CAUSES[point.status]} at a feasible integer point.{gap}"


def describe_estimate(status: Status, margin: float, sample_size: int) -> str:
    if not sample_size:
        accuracy = "The objective was not estimated."
    elif math.isnan(margin):
        accuracy = (
            f"The objective is the mean of the {sample_size:,} replications that chose this point, so it is biased."
        )
    else:
        accuracy = (
            f"The objective is known to +/- {margin:.3g} at {CONFIDENCE:.0%} confidence, "
            f"from {sample_size:,} fresh replications."
        )
    ending = _ESTIMATES.get(status) or f"Stopped by {_CAUSES[status]}."
    return f"{ending} {accuracy} Noise supports no claim of optimality."


def _no_feasible_point(point: Point, miss: float) -> str:
    """The names of the violated constraints will follow it."""
    before = f" before {_CAUSES[point.status]}" if point.status in _CAUSES else ""
    amount = f" The least violating point misses by {miss:.6g} in the first constraint named." * math.isfinite(miss)
    return f"No feasible point was found{before}, which is not a proof that there is none.{amount}"


def _local_optimum(tally: Tally, kind: str) -> str:
    runs = tally.runs
    count = tally.optima
    found = (
        f": the best of {count} found in {runs} runs"
        if count > 1
        else f": the only one found in {runs} runs" * (runs > 1)
    )
    cut = f" The search was cut short by {_CAUSES[tally.cut]}." if tally.cut else ""
    if tally.was_improving:
        cut += " Better optima were still turning up when the budget ended: effort='max' with a timelimit goes on."
    return f"{kind}{found}. It is not certified to be global.{cut}"
