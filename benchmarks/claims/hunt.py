"""One model of one family, solved and judged."""

import math
import zlib
from dataclasses import dataclass

import numpy as np

from benchmarks.claims import judge
from benchmarks.claims.answer import Answer, solve
from benchmarks.claims.case import Case
from benchmarks.claims.families import FAMILIES
from benchmarks.claims.integer import judge as integer_judge
from benchmarks.claims.integer.case import IntegerCase
from benchmarks.claims.integer.families import INTEGER_FAMILIES
from benchmarks.claims.integer.truth import IntegerTruth
from benchmarks.claims.truth import Truth
from pyomo_fw import EvaluationError

# Mostly the quickest. The length is prime, so that every family meets every solver.
ROTATION = ("fw", "fw", "fw", "vcg", "fw", "fw", "fw", "pyomo_fw", "fw", "fw", "fw", "vcg", "fw")
GLOBAL_ROTATION = ("vcg", "vcg", "pyomo_fw", "vcg", "vcg", "pyomo_fw", "vcg")
ALL_FAMILIES = FAMILIES | INTEGER_FAMILIES


@dataclass(frozen=True)
class Verdict:
    case: Case | IntegerCase
    solver: str
    answer: Answer | None = None
    false_claims: tuple[str, ...] = ()
    crashes: tuple[str, ...] = ()
    misses: tuple[str, ...] = ()


def make(family: str, seed: int) -> Case | IntegerCase:
    return ALL_FAMILIES[family](np.random.default_rng([zlib.crc32(family.encode()), seed]))


def examine(
    family: str, seed: int, solver: str | None = None, tee: bool = False, rel_gap: float | None = None
) -> Verdict:
    """By default the seed chooses the solver too."""
    case = make(family, seed)
    rotation = GLOBAL_ROTATION if isinstance(case, IntegerCase) or rel_gap is not None else ROTATION
    solver = solver or rotation[seed % len(rotation)]
    if isinstance(case, IntegerCase):
        return _examine_integer(case, solver, tee, rel_gap)
    return _examine_continuous(case, solver, tee, rel_gap)


def _examine_integer(case: IntegerCase, solver: str, tee: bool, rel_gap: float | None) -> Verdict:
    try:
        answer = solve(case, solver, tee, rel_gap)
    except Exception as error:
        return Verdict(case, solver, crashes=(repr(error),))
    truth = IntegerTruth(case)
    if false_claims := tuple(integer_judge.false_claims(case, truth, answer)):
        return Verdict(case=case, solver=solver, answer=answer, false_claims=false_claims)
    return Verdict(case, solver, answer, misses=tuple(integer_judge.misses(case, truth, answer)))


def _examine_continuous(case: Case, solver: str, tee: bool, rel_gap: float | None) -> Verdict:
    plain = case.plain()
    truth = Truth(plain)
    try:
        answer = solve(case, solver, tee, rel_gap)
        twin = solve(plain, solver, rel_gap=rel_gap) if case.is_rescaled or case.combinations else None
    except Exception as error:
        if isinstance(error, EvaluationError) and case.feasible is not True and truth.best == math.inf:
            return Verdict(case, solver)  # no point is known at which the model is defined and feasible
        return Verdict(case, solver, crashes=(repr(error),))
    false_claims = [*judge.false_claims(case, truth, answer)]
    misses = [*judge.misses(case, truth, answer)]
    if twin is not None:
        change = "rescaling" if case.is_rescaled else "restating an equation"
        false_claims += [f"before {change}, {claim}" for claim in judge.false_claims(case, truth, twin)]
        misses += judge.changes(truth, twin, answer, change)
    return Verdict(
        case=case,
        solver=solver,
        answer=answer,
        false_claims=tuple(false_claims),
        misses=() if false_claims else tuple(misses),
    )
