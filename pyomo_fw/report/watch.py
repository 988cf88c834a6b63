"""One way to run a solve with the log, the history, the callback and the progress bar attached."""

import functools
import math
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TextIO

from pyomo_fw.algebra.model import Model
from pyomo_fw.errors import OptionError
from pyomo_fw.events import Bounded, Compiling, Event, Listener, Note, RunFinished, StopSearch
from pyomo_fw.options import Options
from pyomo_fw.report import progress
from pyomo_fw.report.history import MOST_RUNS, MOST_VARIABLES, Run, run_of
from pyomo_fw.report.log import IMPROVEMENTS, Log, open_log
from pyomo_fw.solution import Solution
from pyomo_fw.support.arrays import Vector
from pyomo_fw.support.economy import collector_paused
from pyomo_fw.version import __version__

if TYPE_CHECKING:
    from pyomo_fw.pipeline import Precedent


@dataclass(frozen=True, eq=False)
class Outcome:
    solution: Solution
    history: tuple[Run, ...]
    seconds: float
    bound_history: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True)
class Audience:
    """Who follows a solve, beside those that the options name."""

    streams: Sequence[TextIO] = ()  # get the log at `print_level`
    notes: Sequence[Event] = ()  # were emitted before the log was open, by `read_options` for one
    view: Callable[[Vector], Any] = lambda x: x  # how the history and the callback present a point
    may_stop: bool = False  # a callback of another kind can end the search


NOBODY = Audience()


def solve_watched(
    model: Model, method: str, options: Options, audience: Audience = NOBODY, precedent: "Precedent | None" = None
) -> Outcome:
    """`pipeline.solve_model`, watched."""
    with collector_paused():
        from pyomo_fw.pipeline import solve_model  # loads numba

    def solve(options: Options, listener: Listener) -> Solution:
        return solve_model(model, method, options, listener, precedent)

    if model.added_variables:
        view = audience.view
        audience = replace(audience, view=lambda x: view(x[: -model.added_variables]))

    return watch(solve, method, options, audience)


def watch(
    solve: Callable[[Options, Listener], Solution], method: str, options: Options, audience: Audience = NOBODY
) -> Outcome:
    """Call `solve`, with options that no longer hold the callback, so that they can be sent to a worker. Where
    there is no log, their `print_level` is 0, so that nothing is worked out for one."""
    _check_that_it_ends(options, audience)
    with ExitStack() as stack:
        streams = [(stream, options.print_level) for stream in audience.streams]
        if options.output_file:
            streams.append((stack.enter_context(open_log(options.output_file)), max(options.print_level, IMPROVEMENTS)))
        watcher = _Watcher(Log(streams) if streams else None, options.callback, audience.view)
        for note in (Note("solver", f"{method} (pyomo-fw {__version__})"), *audience.notes):
            watcher(note)
        began = time.perf_counter()
        if options.progress and progress.is_watched():
            watcher.bar = progress.ProgressBar(method)
        try:
            solution = solve(
                replace(options, callback=None, print_level=options.print_level if streams else 0), watcher
            )
        finally:
            if watcher.bar:
                watcher.bar.close()
        seconds = time.perf_counter() - began
        if watcher.log:
            watcher.log.finish(solution, seconds)
    return Outcome(solution, tuple(watcher.history), seconds, watcher.bounds_up_to(solution.bound))


def _check_that_it_ends(options: Options, audience: Audience) -> None:
    limits = (options.timelimit, options.max_cpu_time)
    if options.effort < math.inf or any(limit is not None and limit < math.inf for limit in limits):
        return
    if not (options.callback or audience.may_stop or progress.can_be_interrupted()):
        raise OptionError(
            "effort='max' searches until it is stopped, and nothing would stop it. Give a `timelimit` or a `callback`, "
            "or run in a terminal or a notebook, where Ctrl-C ends the search with its best point."
        )


class _Watcher:
    def __init__(
        self, log: Log | None, callback: Callable[[Run], object] | None, view: Callable[[Vector], Any]
    ) -> None:
        self.log = log
        self.bar: progress.ProgressBar | None = None
        self.history: list[Run] = []
        self._bounds: list[tuple[float, float]] = []
        self._seconds = 0.0  # of the latest event
        self._callback = callback
        self._view = view

    def __call__(self, event: Event) -> None:
        if isinstance(event, Compiling):
            _explain_the_wait()
        elif self.log and self.log.shows(event):
            if self.bar:
                self.bar.make_room()
            self.log(event)
        if isinstance(event, RunFinished):
            self._seconds = event.seconds
            self._record(event)
        elif isinstance(event, Bounded):
            self._seconds = event.seconds
            self._note_bound(event.bound)
            if self.bar:
                self.bar.show_bound(event)

    def bounds_up_to(self, last: float | None) -> tuple[tuple[float, float], ...]:
        """Ending with the checker's. Without one, whatever was announced has been withdrawn."""
        if last is None:
            return ()
        self._note_bound(float(last))
        return tuple(self._bounds)

    def _note_bound(self, bound: float) -> None:
        if len(self._bounds) == MOST_RUNS:
            del self._bounds[1::2]
        if math.isfinite(bound) and not (self._bounds and self._bounds[-1][1] == bound):
            self._bounds.append((self._seconds, bound))

    def _record(self, event: RunFinished) -> None:
        keep = len(event.point.x) <= MOST_VARIABLES
        points = (self._view(event.start.copy()), self._view(event.point.x.copy())) if keep or self._callback else ()
        run = run_of(event, *points)
        if event.improved or len(self.history) < MOST_RUNS:
            self.history.append(run if keep else run_of(event))
        if self.bar:
            self.bar.show(event)
        if self._callback and self._callback(run):
            raise StopSearch


@functools.cache
def _explain_the_wait() -> None:
    print("pyomo-fw is compiling its numerical kernels. This happens once after installing.", file=sys.stderr)
