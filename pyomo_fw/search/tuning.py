"""How a search adapts to what its runs cost: one line for each pace that a local solver can have."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from pyomo_fw.local.choice import Pace
from pyomo_fw.problem import Problem

# The work: for a quadratic program, for other problems with linear constraints, and with nonlinear ones.
QUADRATIC_WORK = 1.2e5
LINEAR_WORK = 1.2e6
NONLINEAR_WORK = 5e5
QUADRATIC_GRADIENTS = 1500  # a quadratic program gets at least the work of so many, or a large one would get few starts
LARGE_MODEL_WORK = 4e5  # for a large model
MOST_LARGE_RUNS = 6  # it gets the work of so many first runs, if that is less
LEAST_INTERIOR_WORK = 1.2e6
INTERIOR_RUNS = 40  # with nonlinear constraints it gets the work of so many, within the two limits
MOST_INTERIOR_WORK = 2e7
FIRST_RUN_WORK = 1e5  # where runs are compiled, other starts are a better use of time than every method in turn
LONG_DROUGHT = 3  # where many runs end infeasible, or where they are only pairwise steps
LARGE_FILING_SHARE = 0.04  # where finishing one run costs more than screening many starts


def _work_if_runs_are_cheap(problem: Problem, first_run: float) -> float:
    if problem.nonlinear is not None:
        return NONLINEAR_WORK
    return max(QUADRATIC_WORK, QUADRATIC_GRADIENTS * problem.objective.work) if problem.is_quadratic else LINEAR_WORK


def _work_if_runs_are_costly(problem: Problem, first_run: float) -> float:
    if problem.nonlinear is not None:
        return min(max(LEAST_INTERIOR_WORK, INTERIOR_RUNS * first_run), MOST_INTERIOR_WORK)
    return min(LARGE_MODEL_WORK, MOST_LARGE_RUNS * first_run)


@dataclass(frozen=True, kw_only=True)
class Tuning:
    usual_work: Callable[[Problem, float], float] = _work_if_runs_are_cheap  # the budget, given the first run's work
    first_run_work: float = math.inf  # at most, for the run from the model's values
    most_starts: float = 1  # in one task
    most_rivals: int = 1000  # candidates for each start, among which the objective chooses
    has_costly_runs: bool = False  # so that a few without a gain end the search
    drought_factor: int = 1  # on the number of runs without a gain that ends the search
    filing_share: float = math.inf  # of the work, past which even a new best optimum waits to be finished


_SCREENED = Tuning(most_starts=math.inf, most_rivals=1, drought_factor=LONG_DROUGHT)
TUNINGS = {
    Pace.COMPILED: Tuning(most_starts=math.inf, first_run_work=FIRST_RUN_WORK),
    Pace.DENSE: Tuning(),
    Pace.SPARSE: Tuning(usual_work=_work_if_runs_are_costly, has_costly_runs=True),
    Pace.SCREENED_COMPILED: replace(_SCREENED, first_run_work=FIRST_RUN_WORK),
    Pace.SCREENED_DENSE: _SCREENED,
    Pace.SCREENED_SPARSE: replace(_SCREENED, filing_share=LARGE_FILING_SHARE),
}
