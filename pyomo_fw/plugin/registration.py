"""Our names in Pyomo's two solver factories and, on request, IPOPT's name too."""

from typing import Any

from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.opt import SolverFactory as LegacyFactory

from pyomo_fw.errors import OptionError
from pyomo_fw.methods import METHODS
from pyomo_fw.plugin.legacy import LegacySolver
from pyomo_fw.plugin.solver import Solver

SOLVER_NAMES = tuple(name for name, method in METHODS.items() if method.is_solver_name)
_FACTORIES = (SolverFactory, LegacyFactory)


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


class IpoptReplacement:
    """Ends at `restore()`, or with the `with` block that holds it. Replacements may end in any order."""

    def __init__(self, solver: str) -> None:
        self._entries = [_entry(factory, solver) for factory in _FACTORIES]
        if not _replacements:
            _originals[:] = [_entry(factory, "ipopt") for factory in _FACTORIES]
        _replacements.append(self)
        _answer_ipopt()

    def restore(self) -> None:
        if self in _replacements:
            _replacements.remove(self)
            _answer_ipopt()

    def __enter__(self) -> "IpoptReplacement":
        return self

    def __exit__(self, *exception: object) -> None:
        self.restore()


_replacements: list[IpoptReplacement] = []
_originals: list[tuple[Any, Any] | None] = []


def replace_ipopt(solver: str = "vcg") -> IpoptReplacement:
    """Make `SolverFactory("ipopt")` give the named solver, for code that accepts no other name.

    Use it in a `with` statement, or call `restore()` on what it returns.
    """
    if solver not in SOLVER_NAMES:
        raise OptionError(f"There is no solver {solver!r}. Choose from {', '.join(SOLVER_NAMES)}.")
    import pyomo.environ  # noqa: F401 (its first import registers IPOPT, which would undo the replacement)

    return IpoptReplacement(solver)


def _entry(factory: Any, name: str) -> tuple[Any, Any] | None:
    return (factory.get_class(name), factory.doc(name)) if name in factory else None


def _answer_ipopt() -> None:
    """Writes to the factories' tables, because `register` would rename the class and fill the other factory too."""
    for factory, entry in zip(_FACTORIES, _replacements[-1]._entries if _replacements else _originals, strict=True):
        if entry is None:
            factory.unregister("ipopt")
        else:
            factory._cls["ipopt"], factory._doc["ipopt"] = entry
