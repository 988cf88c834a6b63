"""An answer as the `SolverResults` that scripts written for IPOPT read, and load."""

import copy
import math
import pickle
import re
from collections.abc import Iterable
from typing import Any

from pyomo.core import SymbolMap, maximize, minimize
from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.core.kernel.block import IBlock
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from pyomo_fw.plugin.points import MULTIPLIERS
from pyomo_fw.plugin.session import ADDED_FINDINGS, FINDINGS, Answer
from pyomo_fw.solution import Status

# Only conditions that GDPopt and MindtPy know: they raise on `userInterrupt`, `minStepLength` and the like.
_CONDITIONS = {
    Status.OPTIMAL: (TerminationCondition.optimal, SolutionStatus.optimal),
    Status.ITERATION_LIMIT: (TerminationCondition.maxIterations, SolutionStatus.stoppedByLimit),
    Status.INTERRUPTED: (TerminationCondition.maxIterations, SolutionStatus.stoppedByLimit),
    Status.TIME_LIMIT: (TerminationCondition.maxTimeLimit, SolutionStatus.stoppedByLimit),
    Status.STALLED: (TerminationCondition.feasible, SolutionStatus.feasible),
    Status.ESTIMATED: (TerminationCondition.feasible, SolutionStatus.feasible),
    Status.LOCALLY_INFEASIBLE: (TerminationCondition.infeasible, SolutionStatus.infeasible),
    Status.INFEASIBLE: (TerminationCondition.infeasible, SolutionStatus.infeasible),
    Status.UNBOUNDED: (TerminationCondition.unbounded, SolutionStatus.unbounded),
}


class LegacyResults(SolverResults):
    """Has the FINDINGS as attributes, and keeps them out of what is written to a file."""

    def __getattr__(self, name: str) -> Any:
        return (ADDED_FINDINGS | self._findings)[name] if name in FINDINGS else super().__getattr__(name)

    def __reduce__(self) -> tuple[Any, ...]:
        """A symbol map would take the model along, whose rules often cannot be pickled. Names take its place."""
        state = dict(vars(self))
        sections = dict(self.items())
        symbols = state.get("_smap")
        state["_smap"] = None
        sections["Solution"] = solutions = copy.copy(self.solution)
        solutions.clear()
        for stored in self.solution:
            solutions.insert(_detached(stored, symbols))
        return LegacyResults, (), state, None, iter(sections.items())


def _detached(stored: Any, symbols: Any) -> Any:
    """The solution, labelled with the names of the components: `model.solutions.load_from` takes it so."""
    if "Symbol map" in stored and not _can_pickle(stored.symbol_map):  # a kernel block loads by this map alone
        symbols = stored.symbol_map
    if symbols is None or hasattr(stored, "_cuid"):  # `model.solutions.store_to` has labelled it already
        return stored
    named = Solution()
    named.status = stored.status
    named.message = stored.message
    named.gap = stored.gap
    named._cuid = False
    for section in ("objective", "variable", "constraint"):
        named[section] = {symbols.bySymbol[label].name: entry for label, entry in stored[section].items()}
    return named


def _can_pickle(thing: object) -> bool:
    try:
        pickle.dumps(thing)
    except Exception:  # each kind of object fails in its own way
        return False
    return True


def legacy_results(answer: Answer, block: Any, solver_name: str) -> LegacyResults:
    solution = answer.outcome.solution
    results = LegacyResults()
    results._findings = answer.findings()
    results._smap = None
    results._smap_id = None

    solver = results.solver.add()
    solver.name = solver_name
    solver.status = SolverStatus.ok if solution.status in (Status.OPTIMAL, Status.ESTIMATED) else SolverStatus.warning
    solver.termination_condition = _CONDITIONS[solution.status][0]
    solver.message = solution.message
    solver.error_rc = 0
    solver.time = solver.wallclock_time = answer.seconds

    problem = results.problem.add()
    problem.name = block.name
    problem.sense = maximize if answer.maximize else minimize
    problem.number_of_objectives = len(answer.objectives)
    problem.number_of_constraints = len(answer.target.constraints)
    problem.number_of_variables = len(answer.target.variables)
    # The three add up to all, as they do for CPLEX, GDPopt and MindtPy.
    integers = answer.target.integers
    problem.number_of_binary_variables = sum(each.is_logical_type() or each.is_binary() for each in integers)
    problem.number_of_integer_variables = len(integers) - problem.number_of_binary_variables
    problem.number_of_continuous_variables = problem.number_of_variables - len(integers)
    low, high = (answer.incumbent, results.bound) if answer.maximize else (results.bound, answer.incumbent)
    problem.lower_bound = -math.inf if low is None else low
    problem.upper_bound = math.inf if high is None else high
    return results


def attach_point(results: LegacyResults, answer: Answer, block: Any, suffixes: Iterable[str], named: bool) -> None:
    """Add the best point, with the multipliers that the model imports or that a pattern in `suffixes` matches."""
    if not answer.points:
        return
    target = answer.target
    point = answer.points[0]
    symbols = SymbolMap()

    def entries(components: Any, letter: str, section: dict[str, Any], contents: list[Any]) -> list[Any]:
        labels = [each.name for each in components] if named else [f"{letter}{k}" for k in range(len(contents))]
        symbols.addSymbols(zip(components, labels, strict=True))
        section.update(zip(labels, contents, strict=True))
        return contents

    stored = Solution()
    stored.status = _CONDITIONS[answer.outcome.solution.status][1]
    stored.message = answer.outcome.solution.message
    stored.gap = None if results.bound is None or not point.feasible else abs(float(point.value) - results.bound)
    entries(answer.objectives, "o", stored.objective, [{"Value": float(point.value)} for _ in answer.objectives])
    variables = entries(target.variables, "v", stored.variable, [{"Value": value} for value in target.values(point)])
    imports = target.imports()
    for name in MULTIPLIERS:
        if name in imports or any(re.match(pattern, name) for pattern in suffixes):
            multipliers = target.multipliers(point, name)
            if name == "dual":
                entries(target.constraints, "c", stored.constraint, [{"Dual": each} for _, each in multipliers])
            else:
                for column, each in multipliers:
                    variables[column][name] = each
    results.solution.insert(stored)
    if isinstance(block, IBlock):
        stored.symbol_map = symbols
        stored.default_variable_value = None
    else:
        results._smap = symbols
        if not hasattr(block, "solutions"):  # as Pyomo's writers do for a block that is not a model
            block.solutions = ModelSolutions(block)


def load_point(results: LegacyResults, block: Any) -> None:
    """By Pyomo's own means, so that `model.solutions` is as IPOPT leaves it."""
    if isinstance(block, IBlock):
        if len(results.solution):
            block.load_solution(results.solution(0))
    elif hasattr(block, "solutions"):
        block.solutions.load_from(results)
        results.solution.clear()
