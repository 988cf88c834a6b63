"""How an option is declared: its default, its help text, and a reader that also takes its value as a string."""

import math
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Domain:
    """The values an option takes. `read` raises ValueError or TypeError on any other."""

    description: str
    read: Callable[[Any], Any]


def option(default: Any, domain: Domain, help: str) -> Any:
    """A dataclass field that documents itself."""
    return field(default=default, metadata={"domain": domain, "help": help})


def _require(holds: bool, value: Any) -> Any:
    if not holds:
        raise ValueError(value)
    return value


def real(value: Any) -> float:
    _require(not isinstance(value, bool), value)
    if isinstance(value, str):
        value = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", value)  # Fortran's 1d-8, which IPOPT reads
    return _require(not math.isnan(float(value)), float(value))


def _whole(value: Any) -> int:
    if isinstance(value, str | float | bool):
        return int(_require(real(value).is_integer(), real(value)))
    return operator.index(value)


def _switch(value: Any) -> bool:
    word = str(value).strip().lower()
    _require(word in ("true", "yes", "on", "1", "false", "no", "off", "0"), value)
    return word in ("true", "yes", "on", "1")


def at_least(lowest: int) -> Domain:
    return Domain(f"an integer >= {lowest}", lambda value: _require(_whole(value) >= lowest, _whole(value)))


def one_of(*words: str) -> Domain:
    return Domain(" or ".join(map(repr, words)), lambda value: _require(value in words, value))


POSITIVE = Domain("a number > 0", lambda value: _require(0 < real(value) < math.inf, real(value)))
EFFORT = Domain(
    "a number > 0, or 'max'", lambda value: math.inf if str(value).lower() == "max" else POSITIVE.read(value)
)
NONNEGATIVE = Domain("a number >= 0", lambda value: _require(real(value) >= 0, real(value)))
GAP = Domain("a finite number >= 0", lambda value: _require(0 <= real(value) < math.inf, real(value)))
SWITCH = Domain("yes or no", _switch)
CALLABLE = Domain("a function", lambda value: _require(callable(value), value))
EXECUTOR = Domain("a concurrent.futures.Executor", lambda value: _require(hasattr(value, "submit"), value))
