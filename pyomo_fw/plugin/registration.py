"""Our names in Pyomo's two solver factories and, on request, other solvers' names too."""

from typing import Any

from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.opt import SolverFactory as LegacyFactory

from pyomo_fw.errors import OptionError
from pyomo_fw.method_names import METHODS
from pyomo_fw.plugin.legacy import LegacySolver
from pyomo_fw.plugin.replacement import ASL, WATERTAP, Entry, Replacement, asl_or_stand_in
from pyomo_fw.plugin.solver import Solver
from pyomo_fw.plugin.stand_ins import AppsiIpopt, Couenne, IpoptV2, IpoptWaterTap, LegacyCouenne

SOLVER_NAMES = tuple(name for name, method in METHODS.items() if method.is_solver_name)


def register() -> None:
    for name in SOLVER_NAMES:
        summary = METHODS[name].summary
        SolverFactory.register(name, doc=summary)(_subclass(Solver, name), _subclass(LegacySolver, name))
        LegacyFactory._doc[name] = summary  # which Pyomo has marked as a wrapper of the new interface


def _subclass(base: type, method: str) -> type:
    """Kept in this module, where pickle will look for it."""
    name = f"{base.__name__}_{method}"
    namespace = {"method": method, "__doc__": METHODS[method].summary, "__module__": __name__}
    return globals().setdefault(name, type(name, (base,), namespace))


def _for_ipopt(solver: str) -> dict[Entry, Any]:
    return {
        (SolverFactory, "ipopt"): _subclass(Solver, solver),
        (LegacyFactory, "ipopt"): _subclass(LegacySolver, solver),
        (LegacyFactory, "ipopt_v2"): _subclass(IpoptV2, solver),
        (LegacyFactory, "appsi_ipopt"): _subclass(AppsiIpopt, solver),
        (LegacyFactory, WATERTAP): _subclass(IpoptWaterTap, solver),
    }


def _for_executable(name: str, newer: type, legacy: type, solver: str) -> dict[Entry, Any]:
    return {
        (SolverFactory, name): _subclass(newer, solver),
        (LegacyFactory, name): _subclass(legacy, solver),
        (LegacyFactory, ASL): asl_or_stand_in,
    }


# Made at import, so that a process that has replaced nothing can unpickle them.
_STAND_INS = {
    "ipopt": {solver: _for_ipopt(solver) for solver in SOLVER_NAMES},
    "bonmin": {solver: _for_executable("bonmin", Solver, LegacySolver, solver) for solver in SOLVER_NAMES},
    "couenne": {solver: _for_executable("couenne", Couenne, LegacyCouenne, solver) for solver in ("vcg", "pyomo_fw")},
}


def replace_solver(name: str, solver: str = "vcg") -> Replacement:
    """Make `SolverFactory(name)` give one of our solvers, for scripts that were written for another.

    Under "couenne" a result is `optimal` only if it is proven global, to `rel_gap=1e-4` unless you give a gap. Solver
    objects that were made before the call are not affected.

    Args:
        name: "bonmin", "couenne", or "ipopt", which is the same as `replace_ipopt`.
        solver: One of pyomo-fw's solver names. Only 'vcg' and 'pyomo_fw' take integer variables, or can be Couenne.

    Returns:
        The replacement. It lasts until you call its `restore()`, or until the end of a `with` block that holds it.

    Raises:
        OptionError: The name cannot be replaced, or not by that solver.
    """
    if not isinstance(name, str) or name not in _STAND_INS:
        raise OptionError(
            f"Cannot replace {name!r}. Choose from {', '.join(_STAND_INS)}, or change the script's solver to 'vcg'."
        )
    if solver not in SOLVER_NAMES:
        raise OptionError(f"There is no solver {solver!r}. Choose from {', '.join(SOLVER_NAMES)}.")
    if solver not in _STAND_INS[name]:
        raise OptionError(f"{solver!r} gives no proof, which {name!r} must. Choose from {', '.join(_STAND_INS[name])}.")
    import pyomo.environ  # noqa: F401 (its first import registers IPOPT and ASL, which would undo the replacement)

    return Replacement(_STAND_INS[name][solver], METHODS[solver].summary)


def replace_ipopt(solver: str = "vcg") -> Replacement:
    """Make `SolverFactory("ipopt")` give the named solver, for code that accepts no other name.

    The names "ipopt_v2", "appsi_ipopt" and WaterTAP's "ipopt-watertap" are replaced too. Solver objects that were made
    before the call are not affected.

    Args:
        solver: One of pyomo-fw's solver names. 'vcg' searches, and 'fw' makes one local run, as IPOPT does.

    Returns:
        The replacement. It lasts until you call its `restore()`, or until the end of a `with` block that holds it.
    """
    return replace_solver("ipopt", solver)
