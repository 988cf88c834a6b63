"""A solver is called with a Pyomo model, leaves its point there, times itself, and gives a report."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias


class Improvement(NamedTuple):
    """A feasible point that is better than all before it, by the solver's own account."""

    seconds: float
    value: float
    source: str = ""


class Report(NamedTuple):
    status: str
    claims_optimal: bool
    seconds: float
    improvements: tuple[Improvement, ...] = ()
    bound: float | None = None
    claims_proof: bool = False  # of the global optimum, or of infeasibility


Solver: TypeAlias = Callable[[Any], Report]
