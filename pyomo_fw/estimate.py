"""What a solve with a simulation returns, and which solves may have one."""

import math
from dataclasses import dataclass
from typing import Any

from pyomo_fw.errors import OptionError
from pyomo_fw.options import Options
from pyomo_fw.solution import Solution

CONFIDENCE = 0.95
SIMULATION_METHODS = ("bfw", "afw", "pgd")


@dataclass(frozen=True, eq=False)
class Estimate(Solution):
    margin: float = math.nan  # half the width of the interval around the value; NaN if the solve was cut short
    replications: int = 0


def simulation_findings(solution: Solution) -> dict[str, Any]:
    """The fields that results have for a simulation. They are None without one."""
    interval = replications = None
    if isinstance(solution, Estimate):
        value, margin, replications = solution.points[0].value, solution.margin, solution.replications
        interval = None if math.isnan(margin) else (value - margin, value + margin)
    return {"confidence_interval": interval, "replications": replications}


def method_for(method: str, options: Options) -> str:
    """The method to run in the name of `method`, given what the options say of a simulation."""
    if (options.simulation is None) != (options.budget is None):
        raise OptionError(
            "`simulation` and `budget`, the most replications to run, go together. Give both, or neither."
        )
    if options.simulation is None:
        return method
    if method == "pyomo_fw":
        method = "bfw" if options.method == "auto" else options.method
    if method not in SIMULATION_METHODS:
        raise OptionError(f"{method!r} cannot optimise a simulation. Use 'bfw', or else 'afw' or 'pgd'.")
    return method
