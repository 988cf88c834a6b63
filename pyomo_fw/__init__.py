"""Frank-Wolfe solvers for nonconvex Pyomo models. Importing the package registers them with Pyomo."""

import importlib
from typing import Any

from pyomo_fw.errors import EvaluationError, FrankWolfeError, ModelError, OptionError
from pyomo_fw.plugin.preload import preload_scipy as _preload_scipy
from pyomo_fw.plugin.registration import register as _register
from pyomo_fw.plugin.registration import replace_ipopt, replace_solver
from pyomo_fw.version import __version__

# Each of these is imported from its module when it is first used.
_LAZY = {
    "minimize": "pyomo_fw.array_interface.minimize",
    "L1Ball": "pyomo_fw.regions.balls",
    "L2Ball": "pyomo_fw.regions.balls",
    "NuclearBall": "pyomo_fw.regions.balls",
    "plot_history": "pyomo_fw.report.pictures",
    "plot_optima": "pyomo_fw.report.pictures",
    "plot_landscape": "pyomo_fw.plugin.landscape",
}

__all__ = ["EvaluationError", "FrankWolfeError", "ModelError", "OptionError", "__version__"]
__all__ += ["replace_ipopt", "replace_solver", *_LAZY]

_preload_scipy()
_register()


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
