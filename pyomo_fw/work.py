"""Counting work and steps, and enforcing the limits.

Work is an estimate, made from sizes and counts alone, of the microseconds that something takes on one core. Budgets
are set in work and not in seconds, so that the same seed gives the same answer on any machine.
"""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pyomo_fw.events import Iteration
from pyomo_fw.functions.function import Expansion
from pyomo_fw.options import Options
from pyomo_fw.solution import Status
from pyomo_fw.support.compiled import seconds_compiling
from pyomo_fw.support.interrupts import Interrupts, defer_interrupts


class LimitReached(Exception):
    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


def status_of(stop: LimitReached | KeyboardInterrupt) -> Status:
    return stop.status if isinstance(stop, LimitReached) else Status.INTERRUPTED


class Clock:
    """The time limits of a solve, and whether it has been interrupted. It does not run while kernels compile."""

    def __init__(
        self, seconds: float | None = None, cpu_seconds: float | None = None, interrupts: Interrupts | None = None
    ) -> None:
        self.seconds = math.inf if seconds is None else seconds
        self.cpu_seconds = math.inf if cpu_seconds is None else cpu_seconds
        self.is_limited = min(self.seconds, self.cpu_seconds) < math.inf
        self.interrupts = interrupts or Interrupts()
        self.is_cancelled = False  # set to end the runs in other threads
        self._started = time.perf_counter()
        self._cpu_started = time.process_time() if self.cpu_seconds < math.inf else 0.0
        self._compiled = seconds_compiling()

    @staticmethod
    def of(options: Options) -> Clock:
        """The clock of a search that begins now. From here on, Ctrl-C reaches the search through `check`."""
        return Clock(options.timelimit, options.max_cpu_time, defer_interrupts())

    @property
    def is_interrupted(self) -> bool:
        return self.interrupts.count > 0

    def elapsed(self) -> float:
        return time.perf_counter() - self._started - (seconds_compiling() - self._compiled)

    def remaining(self) -> float:
        if not self.is_limited:
            return math.inf
        return min(self.wall_seconds(), self._processor_seconds())

    def wall_seconds(self) -> float:
        return self.seconds - self.elapsed() if self.seconds < math.inf else math.inf

    def _processor_seconds(self) -> float:
        if self.cpu_seconds == math.inf:  # reading the processor's clock is a system call
            return math.inf
        return self.cpu_seconds - (time.process_time() - self._cpu_started - (seconds_compiling() - self._compiled))

    @property
    def has_passed(self) -> bool:
        return self.is_interrupted or self.is_cancelled or self.remaining() <= 0

    def extended(self, seconds: float) -> Clock:
        """The same limits, but so much later."""
        later = copy.copy(self)
        later.seconds += seconds
        later.cpu_seconds += seconds
        return later

    def share_spent(self) -> float:
        """Of the limit on the wall clock."""
        return self.elapsed() / self.seconds if self.seconds > 0 else 0.0

    def check(self) -> None:
        if self.interrupts.count or self.is_cancelled:
            raise LimitReached(Status.INTERRUPTED)
        if self.is_limited and self.remaining() <= 0:
            raise LimitReached(Status.TIME_LIMIT)

    def __reduce__(self) -> tuple[object, ...]:
        """Another process gets the time that is left: its time of day need not be ours."""
        return Clock, (self.wall_seconds(), self._processor_seconds())


class Turn:
    """A deadline for one call of HiGHS among many, whose work cannot be counted until it is over."""

    SHARE = 0.25  # of the time limit

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._end = clock.elapsed() + self.SHARE * clock.seconds

    @property
    def has_passed(self) -> bool:
        return self._clock.has_passed or self.wall_seconds() <= 0

    def wall_seconds(self) -> float:
        return min(self._clock.wall_seconds(), self._end - self._clock.elapsed())


@dataclass
class WorkCounter:
    """What one run has spent."""

    clock: Clock
    most_steps: float = math.inf
    most_work: float = math.inf
    steps: int = 0
    work: float = 0.0
    on_step: Callable[[Expansion], None] | None = None
    on_iteration: Callable[[Iteration], None] | None = None

    def spend(self, work: float) -> None:
        self.work += work
        if self.work > 1.5 * self.most_work:  # one step of a large model can be long
            raise LimitReached(Status.ITERATION_LIMIT)
        self.clock.check()

    def count_step(self) -> None:
        """Call before each step."""
        if self.is_spent:
            raise LimitReached(Status.ITERATION_LIMIT)
        self.steps += 1
        self.clock.check()

    @property
    def is_spent(self) -> bool:
        return self.steps >= self.most_steps or self.work >= self.most_work

    @contextmanager
    def at_most(self, steps: float = math.inf, work: float = math.inf) -> Iterator[None]:
        """Lower limits, for a while."""
        most = self.most_steps, self.most_work
        self.most_steps = min(most[0], self.steps + steps)
        self.most_work = min(most[1], self.work + work)
        try:
            yield
        finally:
            self.most_steps, self.most_work = most

    def report(self, kind: str, value: float, infeasibility: float, stationarity: float, step: float) -> None:
        if self.on_iteration is not None:
            self.on_iteration(
                Iteration(
                    number=self.steps,
                    kind=kind,
                    value=value,
                    infeasibility=infeasibility,
                    stationarity=stationarity,
                    step=step,
                )
            )

    def arrive(self, here: Expansion) -> None:
        """Call after each step."""
        if self.on_step is not None:
            self.on_step(here)
