"""Which statements of an answer are false, and which are true but weaker than they could be."""

import math
from collections.abc import Iterator

from benchmarks.claims.answer import Answer
from benchmarks.claims.case import Case
from benchmarks.claims.truth import Truth

# Both are relative to the objective where that is over 1, and come on top of rounding.
SAME_VALUE = 1e-4  # as in the suites
BOUND_SLACK = 1e-6  # the solvers' `acceptable_tol`, and ten times the tolerance of the LP solver that gives the truth


def false_claims(case: Case, truth: Truth, answer: Answer) -> Iterator[str]:
    status = answer.status
    x = answer.x
    if status in ("optimal", "feasible"):
        if case.feasible is False or truth.is_clearly_infeasible(x):
            yield f"{status} at an infeasible point"
        elif answer.rel_gap is not None:
            yield from of_the_gap(answer, case.sign * truth.value(x))
        elif status == "optimal" and (slope := truth.descent(x)):
            yield f"optimal where the objective improves at a slope of {slope:.3g}"
        elif status == "optimal" and case.combinations and (slope := truth.descent_along_equations(x)):
            yield f"optimal where the objective improves along the equations at a slope of {slope:.3g}"
    if answer.certified and status != "optimal":
        yield f"certified, but {status}"
    elif answer.certified and _beats(truth.best, value := truth.value(x), SAME_VALUE):
        yield f"certified at {case.sign * value:.9g}, but feasible points go to {case.sign * truth.best:.9g}"
    if answer.bound is not None and _beats(truth.best, case.sign * answer.bound, BOUND_SLACK):
        yield f"a bound of {answer.bound:.9g}, but feasible points go to {case.sign * truth.best:.9g}"
    if status == "unbounded" and (case.bounded or case.feasible is False):
        yield f"unbounded, of {'an infeasible' if case.feasible is False else 'a bounded'} model"
    if status == "infeasible" and case.feasible is not False:
        if truth.is_clearly_feasible(x):
            yield "infeasible at a feasible point"
        if answer.proven_infeasible and (case.feasible or truth.best < math.inf):
            yield "proven infeasible, of a feasible model"


def of_the_gap(answer: Answer, value: float) -> Iterator[str]:
    """Where one was asked for, `optimal` says that it has closed, and not that the point is stationary."""
    assert answer.rel_gap is not None
    if answer.status == "optimal" and not answer.certified:
        yield "optimal, but not certified"
    allowed = answer.rel_gap * abs(value) + BOUND_SLACK
    if answer.certified and answer.bound is not None and abs(value - answer.bound) > 2 * allowed:
        yield f"certified at {value:.9g}, but the bound is {answer.bound:.9g}"


def misses(case: Case, truth: Truth, answer: Answer) -> Iterator[str]:
    status = answer.status
    if case.feasible is False:
        if status != "infeasible":
            yield f"{status}, of an infeasible model"
    elif case.convex and case.bounded is False:
        if status != "unbounded":
            yield f"{status}, of an unbounded convex model"
    elif case.convex and case.optimum is not None:
        value = truth.value(answer.x)
        if (case.attained and status != "optimal") or _beats(truth.best, value, SAME_VALUE):
            yield f"{status} at {case.sign * value:.9g}, of a convex model whose optimum is {case.optimum:.9g}"
        elif case.attained and not answer.certified:
            yield "convex, but not certified"


def changes(truth: Truth, before: Answer, after: Answer, change: str) -> Iterator[str]:
    if before.status != after.status:
        yield f"{change} turns {before.status} into {after.status}"
    elif before.status == "optimal":
        low, high = sorted(truth.value(answer.x) for answer in (before, after))
        if _beats(low, high, SAME_VALUE):
            yield f"{change} changes the value by {high - low:.3g}"


def _beats(value: float, claimed: float, tolerance: float) -> bool:
    return claimed - value > tolerance * max(1, min(abs(value), abs(claimed)))
