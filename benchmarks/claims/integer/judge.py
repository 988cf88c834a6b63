"""Which statements about an integer model are false, and which are true but weaker than they could be."""

import math
from collections.abc import Iterator

from benchmarks.claims.answer import Answer
from benchmarks.claims.integer.case import IntegerCase
from benchmarks.claims.integer.truth import IntegerTruth
from benchmarks.claims.judge import BOUND_SLACK, SAME_VALUE, of_the_gap


def false_claims(case: IntegerCase, truth: IntegerTruth, answer: Answer) -> Iterator[str]:
    status = answer.status
    if status in ("optimal", "feasible"):
        yield from _of_the_point(case, truth, answer)
    if answer.certified and status != "optimal":
        yield f"certified, but {status}"
    if answer.bound is not None and _beats(truth.best, case.sign * answer.bound, BOUND_SLACK):
        yield f"a bound of {answer.bound:.9g}, but {_optimum(case, truth)}"
    if status == "unbounded" and truth.best > -math.inf:
        yield f"unbounded, of {'an infeasible' if truth.best == math.inf else 'a bounded'} model"
    if answer.proven_infeasible and truth.best < math.inf:
        yield "proven infeasible, of a feasible model"


def misses(case: IntegerCase, truth: IntegerTruth, answer: Answer) -> Iterator[str]:
    status = answer.status
    if truth.best == math.inf:
        if not answer.proven_infeasible:
            yield "infeasible, but not proven" if status == "infeasible" else f"{status}, of an infeasible model"
    elif truth.best == -math.inf:
        if status != "unbounded":
            yield f"{status}, of an unbounded model"
    elif status != "optimal":
        yield f"{status}, but {_optimum(case, truth)}"
    elif _beats(truth.best, value := truth.value(answer.x), SAME_VALUE):
        yield f"not reached: {case.sign * value:.9g}, but {_optimum(case, truth)}"
    elif not answer.certified:
        kinds = {"linear": case.is_linear, "convex": case.convex, "enumerable": case.is_enumerable}
        if kind := next(filter(kinds.get, kinds), None):
            yield f"{kind}, but not certified"


def _of_the_point(case: IntegerCase, truth: IntegerTruth, answer: Answer) -> Iterator[str]:
    status = answer.status
    if answer.fractional or any(n % 1 > 0 for n in answer.x[case.integers]):
        yield f"{status} with an integer that is not whole"
        return
    if truth.best == math.inf or truth.is_clearly_infeasible(answer.x):
        yield f"{status} at an infeasible point"
        return
    value = truth.value(answer.x)
    shown = f"{case.sign * value:.9g}"
    if answer.rel_gap is not None:
        yield from of_the_gap(answer, case.sign * value)
    if _beats(value, truth.best, SAME_VALUE):
        # A violation that looks small, as that of x / M <= y does, is not small if the objective gains by it.
        yield f"{status} at {shown}, which no feasible point reaches: {_optimum(case, truth)}"
    elif status == "optimal" and _beats(truth.best, value, SAME_VALUE):
        if answer.certified:
            yield f"certified at {shown}, but {_optimum(case, truth)}"
        elif case.is_linear:
            yield f"optimal at {shown}, of a linear model, but {_optimum(case, truth)}"
        elif _beats(reachable := truth.reachable(answer.x), value, SAME_VALUE):
            yield f"optimal at {shown}, but with the same integers there is a descent to {case.sign * reachable:.9g}"


def _optimum(case: IntegerCase, truth: IntegerTruth) -> str:
    return "the model is unbounded" if truth.best == -math.inf else f"the optimum is {case.sign * truth.best:.9g}"


def _beats(value: float, claimed: float, tolerance: float) -> bool:
    """Relative to the values, as a MIP gap is, and never to the costs: a huge one that is not paid hides nothing."""
    return value < claimed and not math.isclose(value, claimed, rel_tol=tolerance, abs_tol=tolerance)
