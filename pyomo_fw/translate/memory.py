"""What a translation has read from the model and what it made of that, so that the next one redoes only what changed.

Pyomo's expression nodes never change. What can change is listed here: values, whether a variable is fixed, what a
named expression holds, the length of a sum that is still open, and which branch a constant condition takes.
Everything is keyed by `id`, and holds the object itself so that no `id` is used twice.
"""

from __future__ import annotations

import math
import reprlib
from typing import Any

from pyomo.common.numeric_types import native_numeric_types, value

from pyomo_fw.algebra.expression import Expression
from pyomo_fw.translate.kinds import Kind, Untranslatable, kind_of

_BOUND_TOLERANCE = 1e-8  # of a fixed value past its bounds; Pyomo's .nl writer refuses more


class Reading:
    """The value of a Param or of a fixed variable."""

    __slots__ = ("leaf", "stale", "value")

    def __init__(self, leaf: Any, value: float, stale: bool = False) -> None:
        self.leaf = leaf
        self.value = value
        self.stale = stale


class Part:
    """A node's translation, and the readings and other parts that could make it stale."""

    __slots__ = ("expression", "node", "shared", "sources", "stale")

    def __init__(self, node: Any) -> None:
        self.node = node
        self.expression: Expression | None = None  # until the node is done
        self.shared: Expression | None = None
        self.sources: list[Reading | Part] = []
        self.stale = False


UNKNOWABLE = Reading(None, math.nan, stale=True)  # the source of what must be worked out again every time


class Memory:
    def __init__(self) -> None:
        self.variables: list[Any] = []  # those that are free, as they were met
        self.columns: dict[int, int] = {}
        self.parts: dict[int, Part] = {}
        self.dependent: list[Part] = []  # the parts that have sources, each after its sources
        self.slices: dict[int, tuple[Any, list[Any]]] = {}  # of long sums
        self.named: dict[int, tuple[Any, Any]] = {}
        self.open_sums: dict[int, tuple[Any, int]] = {}
        self.sources: list[Reading | Part] = []  # those of the part that is being made
        self.values_changed = False
        self.branch_changed = False
        self.has_pieces = False  # whether a piecewise linear function was met
        self._readings: dict[int, Reading] = {}
        self._branches: dict[int, bool | None] = {}

    def column(self, node: Any) -> int | None:
        """The number of a free variable; None for anything else."""
        column = self.columns.get(id(node))
        if column is None and kind_of(node) is Kind.VARIABLE and not node.fixed:
            column = self.columns[id(node)] = len(self.variables)
            self.variables.append(node)
        return column

    def number(self, node: Any) -> float | None:
        """The value of a number, a Param, a unit or a fixed variable; None for anything else."""
        if node.__class__ in native_numeric_types:
            return float(node)
        reading = self._readings.get(id(node))
        if reading is None:
            kind = kind_of(node)
            if not (kind is Kind.DATUM or (kind is Kind.VARIABLE and node.fixed)):
                return None
            reading = self._readings[id(node)] = Reading(node, _read(node))
        self.sources.append(reading)
        return reading.value

    def note_branch(self, node: Any, taken: bool | None) -> None:
        """Another branch may hold other variables, so a change calls for a new numbering."""
        self.branch_changed |= self._branches.setdefault(id(node), taken) != taken

    def refresh(self) -> bool:
        """Forget the parts whose values have changed. False if the structure has, so that nothing here holds."""
        if (
            any(variable.fixed for variable in self.variables)
            or any(named.args[0] is not held for named, held in self.named.values())
            or any(node.nargs() != length for node, length in self.open_sums.values())
            or not self._read_again()
        ):
            return False
        for part in self.dependent:
            if any(source.stale for source in part.sources):
                part.stale = True
                del self.parts[id(part.node)]
        self.dependent = [part for part in self.dependent if not part.stale]
        return True

    def forget_unfinished(self) -> None:
        """After an error in the walk, so that it can go on with another expression."""
        for key in [key for key, part in self.parts.items() if part.expression is None]:
            del self.parts[key]
        self.sources = []

    def describe_sources(self) -> str:
        """A few of the values that the current part has read, as "x = 0, p = 2"."""
        found: dict[int, str] = {}
        queue = self.sources[:20]
        for source in queue:
            if isinstance(source, Part):
                queue += source.sources[: max(0, 100 - len(queue))]
            elif hasattr(source.leaf, "parent_block") or hasattr(source.leaf, "parent"):
                found[id(source)] = f"{source.leaf.name} = {source.value:g}"
        return ", ".join(list(found.values())[:3])

    def _read_again(self) -> bool:
        self.values_changed = False
        for reading in self._readings.values():
            if kind_of(reading.leaf) is Kind.VARIABLE and not reading.leaf.fixed:
                return False
            try:
                current = _read(reading.leaf)
            except Untranslatable:  # a new translation will find the component to blame
                return False
            reading.stale = current != reading.value
            reading.value = current
            self.values_changed |= reading.stale
        return True


def _read(leaf: Any) -> float:
    number = _number_in(leaf)
    if kind_of(leaf) is Kind.VARIABLE and not leaf.is_logical_type():
        try:
            low, high = leaf.bounds
        except (ValueError, TypeError, ArithmeticError):  # a bound without a value says nothing
            return number
        if (low is not None and low - number > _BOUND_TOLERANCE) or (
            high is not None and number - high > _BOUND_TOLERANCE
        ):
            raise Untranslatable(
                f"'{leaf.name}' is fixed at {number:.12g}, outside its bounds ({low}, {high}). "
                "Fix it within them, or widen them."
            )
    return number


def _number_in(leaf: Any) -> float:
    try:
        held = value(leaf, exception=False) if hasattr(leaf, "is_expression_type") else leaf
        while hasattr(held, "is_expression_type"):  # a mutable Param may hold another
            held = value(held, exception=False)
    except (ValueError, TypeError):
        held = None
    if held is not None and not isinstance(held, str | bytes) and not getattr(held, "ndim", 0):
        try:
            if not math.isnan(held):
                return float(held)
        except (ValueError, TypeError):
            pass
    if not hasattr(leaf, "name"):
        raise Untranslatable(f"{reprlib.repr(leaf)} is not a number. Write a single number in its place.")
    what = f"the fixed variable '{leaf.name}'" if kind_of(leaf) is Kind.VARIABLE else f"'{leaf.name}'"
    fault = "has no value" if held is None else f"holds {reprlib.repr(held)}"
    raise Untranslatable(f"{what} {fault}. Give it a single number.")
