"""Where the linear constraints leave the integers few values, as in a small disjunctive model, each is tried."""

import numpy as np

from pyomo_fw.bounding.factorable.restriction import propagated
from pyomo_fw.claims.integer.enumeration import listed_points
from pyomo_fw.discrete.attempt import Attempt, Heuristic
from pyomo_fw.discrete.heuristics.polyhedral.relaxation import form_of, is_exact
from pyomo_fw.discrete.tools import Tools
from pyomo_fw.support.arrays import Matrix, Vector
from pyomo_fw.tolerances import NEARLY

MOST_CHOICES = 500


def choices_of(tools: Tools) -> Matrix | None:
    return listed_points(tools.problem, np.nan_to_num(tools.problem.start), MOST_CHOICES)


def try_choices(attempt: Attempt) -> None:
    """Those nearest to the reference solution come first, and begin at its continuous values."""
    tools = attempt.tools
    choices = tools.derived(choices_of)
    assert choices is not None
    done: frozenset[int] = attempt.task.memory or frozenset()
    x = attempt.task.relaxed if attempt.reference is None else attempt.reference.x
    order = np.argsort(np.abs(choices - x) @ tools.is_integer, kind="stable").tolist()
    for k in (k for k in order if k not in done):
        if not attempt.has_work_left:
            return
        done = attempt.result.memory = done | {k}
        start = np.where(tools.is_integer, choices[k], x)
        if attempt.is_new(start) and _may_gain(attempt, start):
            attempt.submit(start)
    attempt.result.is_futile = True


def _may_gain(attempt: Attempt, x: Vector) -> bool:
    tools = attempt.tools
    attempt.counter.spend(tools.subproblems.propagation_work)
    if (form := form_of(tools)) is None:
        return tools.subproblems.may_fix(x)
    box = np.array(tools.subproblems.fixing(x, tools.is_integer))
    tolerance = NEARLY * tools.local.options.constr_viol_tol
    return not propagated(form, box, attempt.cutoff(attempt.primal_bound), tolerance).is_empty


REMAINING_CHOICES = Heuristic(
    name="choices",
    run=try_choices,
    suits=lambda tools: not (tools.problem.convex or is_exact(tools)) and tools.derived(choices_of) is not None,
    is_favoured=lambda tools: True,
    is_finite=True,
)
