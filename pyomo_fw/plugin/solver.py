"""The solver of Pyomo's newer interface, `pyomo.contrib.solver`."""

import datetime
import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

from pyomo.common.collections import Bunch, ComponentMap
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import BranchAndBoundConfig
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.contrib.solver.common.util import NoDualsError, NoOptimalSolutionError, NoReducedCostsError, NoSolutionError

from pyomo_fw.plugin.points import Target, attached
from pyomo_fw.plugin.results import Results
from pyomo_fw.plugin.session import VERSION, Answer, Session, merge_options, take_options
from pyomo_fw.solution import Point, Status
from pyomo_fw.support.interrupts import handling_interrupts

_CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.ITERATION_LIMIT: TerminationCondition.iterationLimit,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.INTERRUPTED: TerminationCondition.interrupted,
    Status.STALLED: TerminationCondition.minStepLength,
    Status.ESTIMATED: TerminationCondition.iterationLimit,
    Status.LOCALLY_INFEASIBLE: TerminationCondition.locallyInfeasible,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
}


class Solver(SolverBase):
    """A keyword that is not one of Pyomo's `config` is one of our options."""

    CONFIG = BranchAndBoundConfig()
    method: str  # set by each registered subclass

    def __init__(self, **keywords: Any) -> None:
        layers = take_options(keywords)
        super().__init__(**_take(keywords, ("name", *self.CONFIG)))
        self.options = Bunch()
        self.options.update(merge_options(*layers, keywords))
        self._session = Session()

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return VERSION

    @handling_interrupts()
    def solve(self, model: Any, **keywords: Any) -> Results:
        """As Pyomo's other solvers do, this raises unless the result is optimal or the config says otherwise.

        The exception then has the `results`, with the best point.
        """
        began = datetime.datetime.now(datetime.timezone.utc)
        layers = take_options(keywords)
        own = _take(keywords, self.CONFIG)
        config = self.config(value=own, preserve_implicit=True)
        lasting = merge_options(config.solver_options.value(), self.options, _limits(self.config, self.CONFIG))
        given = merge_options(lasting, *layers, keywords, _limits(config, own))
        log = io.StringIO()
        answer = self._session.solve(model, self.method, given, [log, *config.tee], bool(config.tee))

        results = _results(answer)
        results.solver_name = self.name
        results.solver_version = VERSION
        results.solver_config = config
        results.solver_log = log.getvalue()
        results.timing_info.start_timestamp = began
        results.timing_info.wall_time = answer.seconds
        is_finished = answer.outcome.solution.status in (Status.OPTIMAL, Status.ESTIMATED)  # all a simulation can be
        if config.raise_exception_on_nonoptimal_result and not is_finished:
            error = NoOptimalSolutionError()
            error.args = (f"{results.message} {error}",)
            error.results = results
            raise error
        if config.load_solutions and answer.points:
            results.solution_loader.load_solution()
        return results


class Loader(SolutionLoader):
    """The solutions are numbered from 0, best first."""

    def __init__(self, target: Target, points: Sequence[Point]) -> None:
        self._link: Target | None = target  # None in a copy
        self._points = points
        self._active: int | None = None

    @property
    def _target(self) -> Target:
        return attached(self._link)

    def get_number_of_solutions(self) -> int:
        return len(self._points)

    def get_solution_ids(self) -> list[int]:
        return list(range(len(self._points)))

    def load_vars(self, vars_to_load: Sequence[Any] | None = None) -> None:
        if vars_to_load is None:
            self._target.load_values(self._point())
        else:
            super().load_vars(vars_to_load)

    def load_import_suffixes(self) -> None:
        self._target.load_multipliers(self._point())

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        """A variable that is fixed, or appears nowhere, has the value that it holds."""
        values = ComponentMap(zip(self._target.variables, self._target.values(self._point()), strict=True))
        if vars_to_load is None:
            return values
        return ComponentMap((variable, values.get(variable, variable.value)) for variable in vars_to_load)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        point = self._point()
        if point.row_duals is None:
            raise NoDualsError
        duals = {self._target.constraints[row]: dual for row, dual in self._target.multipliers(point, "dual")}
        return duals if cons_to_load is None else {constraint: duals[constraint] for constraint in cons_to_load}

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        point = self._point()
        if point.bound_duals is None:
            raise NoReducedCostsError
        costs = ComponentMap((self._target.variables[k], cost) for k, cost in self._target.multipliers(point, "rc"))
        return costs if vars_to_load is None else ComponentMap((each, costs.get(each, 0.0)) for each in vars_to_load)

    def _set_solution_id(self, solution_id: int | None) -> int | None:
        if solution_id is not None and solution_id not in range(len(self._points)):
            raise ValueError(f"There is no solution {solution_id!r}. There are {len(self._points)}, numbered from 0.")
        previous = self._active
        self._active = solution_id
        return previous

    def _point(self) -> Point:
        if not self._points:
            raise NoSolutionError
        return self._points[self._active or 0]


def _take(keywords: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: keywords.pop(name) for name in names if name in keywords}


def _limits(config: Any, names: Any) -> dict[str, Any]:
    """Those of the named entries of Pyomo's config that are options of ours."""
    ours = {name: config[name] for name in ("time_limit", "rel_gap", "abs_gap")} | {"threads": config.threads or None}
    renamed = {"time_limit": "timelimit", "threads": "workers"}
    return {renamed.get(name, name): value for name, value in ours.items() if name in names and value is not None}


def _results(answer: Answer) -> Results:
    status = answer.outcome.solution.status
    results = Results()
    results.fill(answer.findings())
    results.termination_condition = _CONDITIONS[status]
    if status is Status.OPTIMAL:
        results.solution_status = SolutionStatus.optimal
    elif answer.points:
        results.solution_status = SolutionStatus.feasible if answer.points[0].feasible else SolutionStatus.infeasible
    results.incumbent_objective = answer.incumbent
    no_bound = math.inf if answer.maximize else -math.inf
    results.objective_bound = no_bound if results.bound is None else results.bound
    results.extra_info.iteration_count = answer.outcome.solution.iterations
    results.solution_loader = Loader(answer.target, answer.points)
    return results
