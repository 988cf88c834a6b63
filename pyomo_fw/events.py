"""What methods emit in place of printing. The log, the progress bar, the callback and the history all listen."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from pyomo_fw.solution import Point
from pyomo_fw.support.arrays import Vector


@dataclass(frozen=True)
class Note:
    """Something recognised or decided, as one line for the log."""

    topic: str  # a word or two: "region", "split", "method"
    text: str


@dataclass(frozen=True)
class Compiling:
    """A kernel is about to be compiled. That happens once after installing, and is worth saying even unasked."""


@dataclass(frozen=True, eq=False, kw_only=True)
class RunFinished:
    """One run of a local solver has been filed in the archive."""

    run: int  # counted from 1
    source: str  # where its start came from: "model", "voronoi", "vertex"
    start: Vector
    point: Point
    improved: bool  # it is the best so far
    best_value: float
    optima: int  # distinct ones so far
    seconds: float
    progress: float  # the share of the budget that is spent, from 0 to 1


@dataclass(frozen=True)
class Iteration:
    """One step of a local run that has become long."""

    number: int
    kind: str  # of step: "interior", "restoration", "face", "Newton", "SQP", "blocks"
    value: float
    infeasibility: float
    stationarity: float
    step: float  # its length, as a share of the full step or in the variables' scales


@dataclass(frozen=True, kw_only=True)
class Bounded:
    """Branch and bound has had a turn."""

    bound: float
    best_value: float  # infinite while no feasible point is known
    nodes: int
    seconds: float


Event: TypeAlias = Note | Compiling | RunFinished | Iteration | Bounded
Listener: TypeAlias = Callable[[Event], None]


class StopSearch(Exception):
    """Raised by a listener to end the search and keep the best point."""


def ignore(event: Event) -> None:
    """The listener of a solve that nobody watches."""


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
