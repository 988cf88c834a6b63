"""The work that an integer search is allowed. It depends on what has been found."""

from pyomo_fw.discrete.state import IntegerState
from pyomo_fw.problem import Problem
from pyomo_fw.search.budget import Allowance

MOST_WORK = 1.5e6
WORK_WITHOUT_POINT = 6e6  # while no feasible point is known
FINITE_WORK = 1e7  # while a small model has choices that are untried
LINEAR_WORK = 3e8  # for HiGHS on a linear model, unless the user has set a time limit
LEAST_WORK = 1.5e5
LEAST_WORK_PER_INTEGER = 5e3
PERSISTENCE = 5.0  # times the least work: with no point, with a proof in reach, or where subproblems have many optima


def least_work(problem: Problem) -> float:
    return LEAST_WORK + LEAST_WORK_PER_INTEGER * len(problem.integers)


def allowance_for(state: IntegerState) -> Allowance:
    least = least_work(state.problem)
    if not state.incumbents and state.problem.convex:  # outer approximation ends with a point or a proof
        return Allowance(work=WORK_WITHOUT_POINT, least_work=WORK_WITHOUT_POINT)
    if not state.incumbents:
        return Allowance(work=WORK_WITHOUT_POINT, least_work=max(PERSISTENCE * least, MOST_WORK))
    is_promising = state.problem.convex or state.is_rugged
    return Allowance(work=MOST_WORK, least_work=PERSISTENCE * least if is_promising else least)
