"""What a solver says of a case, through Pyomo's public interfaces alone."""

import math
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

import pyomo_fw  # noqa: F401
from benchmarks.claims.case import Case
from benchmarks.claims.integer.case import IntegerCase

# The search is short, since the hunt is for what is claimed and not for what is found.
OPTIONS = {"effort": 0.1, "workers": 1, "timelimit": 5}
PROOF_SECONDS = 0.5


@dataclass(frozen=True)
class Answer:
    status: str
    x: np.ndarray
    certified: bool = False
    bound: float | None = None
    proven_infeasible: bool = False
    message: str = ""
    fractional: bool = False  # some integer is not exactly whole, be it one that a transformation added
    rel_gap: float | None = None  # that was asked for


def solve(case: Case | IntegerCase, solver: str, tee: bool = False, rel_gap: float | None = None) -> Answer:
    model = case.model()
    options = OPTIONS if rel_gap is None else OPTIONS | {"rel_gap": rel_gap, "timelimit": PROOF_SECONDS}
    results = pyo.SolverFactory(solver).solve(model, options=options, tee=tee)
    status = str(results.solver.termination_condition)
    return Answer(
        status,
        case.point(model),
        certified=results.certified_global,
        bound=results.bound,
        proven_infeasible=results.bound == case.sign * math.inf,
        rel_gap=rel_gap,
        message=results.message,
        fractional=any(x.is_integer() and (x.value or 0) % 1 for x in model.component_data_objects(pyo.Var)),
    )
