"""The way in to the integer search."""

from dataclasses import replace

import numpy as np

from pyomo_fw.bounding.program import Program
from pyomo_fw.bounding.propagation import integral_bounds, tightened
from pyomo_fw.claims.checker import Checker
from pyomo_fw.claims.integer.enumeration import take_census
from pyomo_fw.claims.integer.mip import by_linear_constraints
from pyomo_fw.claims.proofs import by_inspection, by_linear_relaxation
from pyomo_fw.discrete.allowance import MOST_WORK, least_work
from pyomo_fw.discrete.conclusion import conclude_integers
from pyomo_fw.discrete.linear import LinearSearch
from pyomo_fw.discrete.mip import Request, solve_mip
from pyomo_fw.discrete.scheduler import Scheduler
from pyomo_fw.discrete.state import IntegerState
from pyomo_fw.errors import OptionError
from pyomo_fw.events import Listener, Note, counted
from pyomo_fw.options import Options
from pyomo_fw.problem import Problem
from pyomo_fw.search.search import Run, Search
from pyomo_fw.solution import Solution
from pyomo_fw.tree.prover import Prover

MOST_SUBPROBLEMS = 32  # values of the integers that are each tried, where there are continuous variables too
WINDOWS = (1000, 100, 20, 5, 1)  # distances from the start


def solve_with_integers(problem: Problem, options: Options, listener: Listener) -> Solution:
    if options.exploration != "mixed" or options.local != "fw" or not options.newton:
        raise OptionError("With integer variables, leave the options exploration, local and newton at their defaults.")
    with Search(_with_integral_bounds(problem), options, listener) as search:
        state = IntegerState(search)
        state.add_proof(by_inspection(search.problem))
        if not state.is_settled:
            listener(Note("integers", counted(len(problem.integers), "integer variable")))
            _search(state)
            if not (state.incumbents or search.cut or any(proof.conflict for proof in state.proofs)):
                state.add_proof(by_linear_relaxation(search.problem, search.clock))
    return conclude_integers(state)


def _search(state: IntegerState) -> None:
    problem = state.problem
    if np.isfinite(problem.start[problem.integers]).all():
        state.submit("model", state.search.start)
    if problem.is_linear:
        LinearSearch(state).run()
        if problem.is_pure_integer and not state.is_settled:
            _enumerate(state)
        if state.incumbents or state.is_settled or state.search.cut:
            return
    elif state.is_settled or _enumerate(state):
        return
    prover = Prover(state.search, state)
    prover.inspect_root(least_work(problem))
    if problem.is_pure_integer and problem.has_open_integers and not state.is_settled:
        _enumerate_near_start(state)
    if not state.is_settled:
        Scheduler(state, prover).run()
        prover.finish()
    if not (state.incumbents or state.is_settled or problem.is_linear):
        _try_linear_constraints_alone(state)


def _enumerate(state: IntegerState) -> bool:
    """Try every value of the integers, if there are few. True if nothing is left to search for."""
    search = state.search
    census = take_census(search.checker, search.start, MOST_SUBPROBLEMS, search.clock)
    if census is None:
        return False
    state.add_proof(census.proof)
    for x in census.points:
        if state.problem.is_pure_integer or state.is_settled:
            state.record(Run("enumeration", x, state.tools.subproblems.judged(x)))
        else:
            state.submit("enumeration", x)
    search.clock.check()
    return state.problem.is_pure_integer or state.is_settled


def _enumerate_near_start(state: IntegerState) -> None:
    """Integers that were given no bounds are mostly small. The widest window that can be enumerated proves nothing."""
    search = state.search
    polytope = state.problem.polytope
    is_open = np.isinf(polytope.upper - polytope.lower)
    for reach in WINDOWS:
        reaches = np.where(is_open, reach, np.inf)
        window = polytope.within(np.floor(search.start) - reaches, np.ceil(search.start) + reaches)
        checker = Checker(replace(state.problem, polytope=window), search.options, lambda: search.local.region)
        if (census := take_census(checker, search.start, MOST_SUBPROBLEMS, search.clock)) is not None:
            for x in census.points:
                state.record(Run("enumeration", x, state.tools.subproblems.judged(x)))
            return


def _try_linear_constraints_alone(state: IntegerState) -> None:
    request = Request(most_work=MOST_WORK, is_thorough=True)
    report = solve_mip(Program.feasibility(state.problem), request, state.search.counter()).report
    if report is not None:
        state.add_proof(by_linear_constraints(state.problem, report))


def _with_integral_bounds(problem: Problem) -> Problem:
    """The integers' bounds are rounded and tightened. The others stay, since multipliers are reported for them."""
    polytope = problem.polytope
    bounds = integral_bounds(polytope.lower, polytope.upper, problem.is_integer)
    found = None if problem.is_linear else tightened(polytope, problem.is_integer, *bounds)
    lower, upper = bounds if found is None else np.where(problem.is_integer, found.bounds, bounds)
    return replace(problem, polytope=replace(polytope, lower=lower, upper=upper))
