"""What `minimize` hands back, to its caller and to its callback."""

import inspect
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from pyomo_fw.errors import OptionError
from pyomo_fw.events import Event, RunFinished
from pyomo_fw.functions.function import Expansion
from pyomo_fw.report.watch import Outcome
from pyomo_fw.solution import Status, simulation_findings
from pyomo_fw.support.arrays import Vector
from pyomo_fw.work import LimitReached

_CODES = {  # 0 to 3 are those of scipy.optimize.linprog, and 99 is SciPy's for a callback that stops
    Status.OPTIMAL: 0,
    Status.ITERATION_LIMIT: 1,
    Status.TIME_LIMIT: 1,
    Status.INFEASIBLE: 2,
    Status.LOCALLY_INFEASIBLE: 2,
    Status.UNBOUNDED: 3,
    Status.STALLED: 4,
    Status.ESTIMATED: 5,
    Status.INTERRUPTED: 99,
}


def optimize_result(outcome: Outcome, start: Vector) -> OptimizeResult:
    """Points are cut to the length of `start`, since a method may have added variables of its own."""
    solution = outcome.solution
    size = len(start)
    best = solution.points[0] if solution.points and solution.status is not Status.UNBOUNDED else None
    blamed = (
        ("Constraints", solution.blamed_rows + solution.violated_rows),
        ("Bounds of variables", solution.blamed_variables),
    )
    return OptimizeResult(
        message=solution.message + "".join(f" {label}: {list(each[:8])}." for label, each in blamed if each),
        success=solution.status in (Status.OPTIMAL, Status.ESTIMATED),
        status=_CODES[solution.status],
        fun=float(best.value) if best else -float("inf"),
        x=best.x[:size].copy() if best else start,
        nit=solution.iterations,
        maxcv=best.violation if best else 0.0,
        gap=solution.gap,
        bound=solution.bound,
        certified_global=solution.certified_global,
        multipliers=best.row_duals if best else None,
        optima=[(point.x[:size], point.value) for point in solution.points if point.status is Status.OPTIMAL],
        history=outcome.history,
        **simulation_findings(solution),
    )


class Callback:
    """SciPy's `callback(x)` or `callback(intermediate_result)`: after each step of the first run, then each run."""

    def __init__(self, function: Callable[..., Any], size: int, follows_runs: bool) -> None:
        if not callable(function):
            raise OptionError(f"callback must be a function, not a {type(function).__name__}.")
        self.function = function
        self.size = size
        self.follows_runs = follows_runs
        try:
            self.wants_result = set(inspect.signature(function).parameters) == {"intermediate_result"}
        except (TypeError, ValueError):
            self.wants_result = False

    def step(self, here: Expansion) -> None:
        self._call(here.x, here.value)

    def event(self, event: Event) -> None:
        if self.follows_runs and isinstance(event, RunFinished) and event.run > 1:
            self._call(event.point.x, event.point.value)

    def _call(self, x: Vector, value: float) -> None:
        x = x[: self.size].copy()
        try:
            if self.wants_result:
                self.function(intermediate_result=OptimizeResult(x=x, fun=value))
            else:
                self.function(x)
        except StopIteration:
            raise LimitReached(Status.INTERRUPTED) from None
