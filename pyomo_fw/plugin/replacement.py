"""Our solvers under other solvers' names, for as long as the user asks."""

from typing import Any

from pyomo.opt import SolverFactory as LegacyFactory

WATERTAP = "ipopt-watertap"  # answered only once WaterTAP has registered it
ASL = "asl"  # Pyomo's interface to any AMPL executable, which gets the names such as "asl:bonmin"

Entry = tuple[Any, str]  # a factory, and a name in it


class Replacement:
    """Ends at `restore()`, or with the `with` block that holds it. Replacements may end in any order."""

    def __init__(self, classes: dict[Entry, Any], summary: str) -> None:
        self._classes = classes
        self._summary = summary
        if not _replacements:
            LegacyFactory._cls = _WatchedTable(LegacyFactory._cls)
        _replacements.append(self)
        _settle()

    def restore(self) -> None:
        if self not in _replacements:
            return
        _replacements.remove(self)
        _settle()
        if not _replacements:
            LegacyFactory._cls = dict(LegacyFactory._cls)

    def __enter__(self) -> "Replacement":
        return self

    def __exit__(self, *exception: object) -> None:
        self.restore()


_replacements: list[Replacement] = []
_originals: dict[Entry, tuple[Any, str | None]] = {}


def asl_or_stand_in(**keywords: Any) -> Any:
    """Takes the place of Pyomo's ASL class, which still makes the solver for every name that is not replaced."""
    name = keywords.get("solver")
    if name in ("bonmin", "couenne") and (LegacyFactory, name) in _originals:
        return LegacyFactory.get_class(name)(**keywords)
    kind, _ = _originals.get((LegacyFactory, ASL), (LegacyFactory.get_class(ASL), None))
    return kind(**keywords)


class _WatchedTable(dict[str, Any]):
    """The factory's table of classes. WaterTAP registers its name when it is imported, which may be after we began."""

    def __setitem__(self, name: str, kind: Any) -> None:
        super().__setitem__(name, kind)
        if name == WATERTAP:
            _settle()


def _settle() -> None:
    """Give each name to the latest replacement that has it, or else back to its owner."""
    latest = {entry: replacement for replacement in _replacements for entry in replacement._classes}
    for factory, name in _originals.keys() - latest.keys():
        kind, doc = _originals.pop((factory, name))
        if kind is None:
            factory.unregister(name)
        else:
            _put(factory, name, kind, doc)
    for (factory, name), replacement in latest.items():
        held = factory._cls.get(name)
        if held is None and name == WATERTAP:
            continue
        _originals.setdefault((factory, name), (held.solver if _is_wrapper(held) else held, factory._doc.get(name)))
        _put(factory, name, replacement._classes[factory, name], replacement._summary)


def _put(factory: Any, name: str, kind: Any, doc: str | None) -> None:
    """Writes to the factory's tables, because `register` would rename the class and fill the other factory too."""
    if _is_wrapper(held := factory._cls.get(name)):
        held.solver = kind
    else:
        dict.__setitem__(factory._cls, name, kind)
    if name not in (WATERTAP, ASL):  # the first's description may be yet to come, and the second's stays true
        factory._doc[name] = doc


def _is_wrapper(held: Any) -> bool:
    """IDAES may wrap each class to give it default options. The wrapper stays, and we change what is inside."""
    return type(held).__name__ == "SolverWrapper" and hasattr(held, "solver")
