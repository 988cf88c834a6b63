"""The `Results` of Pyomo's newer interface, with our findings. Unlike Pyomo's own, they can be pickled."""

import os
from collections.abc import Mapping
from numbers import Number
from typing import Any

from pyomo.common.config import ADVANCED_OPTION, ConfigValue
from pyomo.contrib.solver.common import results as pyomo_results
from pyomo.contrib.solver.common.config import BranchAndBoundConfig

from pyomo_fw.plugin.session import ADDED_FINDINGS, FINDINGS


class Results(pyomo_results.Results):
    """A copy is made from the values alone: Pyomo's `ConfigValue` does not pickle until it has been read."""

    solver_config: Any

    def fill(self, values: Mapping[str, Any]) -> None:
        """Declares those that are not Pyomo's own."""
        for name, value in values.items():
            if name not in self:
                self.declare(name, ConfigValue(description=FINDINGS.get(name), visibility=ADVANCED_OPTION))
            self[name] = value

    def __reduce__(self) -> tuple[Any, ...]:
        values = self.value()
        if self.solver_config is not None:
            values["solver_config"] = _settings(self.solver_config)
        return Results, (), values

    def __setstate__(self, values: dict[str, Any]) -> None:
        self.fill(ADDED_FINDINGS | values)
        if self.solver_config is not None:
            self.solver_config = BranchAndBoundConfig()(self.solver_config)


def _settings(config: Any) -> dict[str, Any]:
    """Without the streams, functions, executors and parts of the model, which belong to this process."""
    settings = config.value()
    options = settings["solver_options"].items()
    plain = {name: value for name, value in options if isinstance(value, Number | str | os.PathLike | None)}
    return {**settings, "tee": [], "solver_options": plain}
