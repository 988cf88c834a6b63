"""The log: what was recognised, each improvement, the bound, the steps of a long run, and the outcome."""

import math
import textwrap
from collections.abc import Sequence
from typing import TextIO

from pyomo_fw.errors import OptionError
from pyomo_fw.events import Bounded, Event, Iteration, Note, RunFinished
from pyomo_fw.solution import Solution, Status

OUTCOME = 1  # the least print_level that shows it
IMPROVEMENTS = 5  # likewise
EVERY_RUN = 6  # likewise
_MARGIN = 11
_RUNS = f"{'run':>6}  {'start':12}{'objective':>20}{'optima':>8}{'seconds':>9}"
_NODES = f"{'nodes':>9}{'bound':>20}{'objective':>20}{'gap':>10}{'seconds':>9}"
_BOUND_SECONDS = 1.0  # between two lines on the bound, unless the gap has halved
_ITERATIONS = f"{'iteration':>9}{'objective':>17}{'infeasibility':>15}{'stationarity':>14}{'step':>10}  kind"


class Log:
    """A listener that writes to each stream as much as that stream's print level asks for."""

    def __init__(self, streams: Sequence[tuple[TextIO, int]]) -> None:
        self._streams = streams
        self._every_run = any(shown >= EVERY_RUN for _, shown in streams)
        self._every_iteration = any(shown >= IMPROVEMENTS for _, shown in streams)
        self._header: str | None = None  # of the table that is being written
        self._last_iteration = 0
        self._last_bound: Bounded | None = None

    def shows(self, event: Event) -> bool:
        """False for the many runs and steps that nobody asked to see."""
        if isinstance(event, Iteration):
            return self._every_iteration
        if isinstance(event, Bounded):
            return self._is_news(event)
        return not isinstance(event, RunFinished) or event.improved or self._every_run

    def __call__(self, event: Event) -> None:
        if isinstance(event, Note):
            self._entry(event.topic, event.text, OUTCOME if event.topic == "notice" else IMPROVEMENTS)
        elif isinstance(event, RunFinished):
            self._run(event)
        elif isinstance(event, Iteration):
            self._iteration(event)
        elif isinstance(event, Bounded):
            self._bound(event)

    def finish(self, solution: Solution, seconds: float) -> None:
        self._entry("status", solution.status.value)
        if solution.points:
            answer = solution.points[0]
            self._entry("objective", f"{answer.value:.12g}")
            if answer.violation:
                self._entry("violation", f"{answer.violation:.1e}")
        if solution.bound is not None:
            has_gap = solution.points and solution.points[0].feasible
            gap = f" (a gap of {gap_text(solution.points[0].value, solution.bound)})" if has_gap else ""
            self._entry("bound", f"{solution.bound:.12g}{gap}")
        if solution.gap is not None:
            self._entry("gap", f"{solution.gap:.1e} (the Frank-Wolfe gap at the answer)")
        optima = sum(point.status is Status.OPTIMAL for point in solution.points)
        work = f"runs {solution.runs:,}, steps {solution.iterations:,}, local optima {optima:,}, seconds {seconds:.3f}"
        self._entry("work", work)
        self._entry("message", solution.message)

    def _entry(self, topic: str, text: str, level: int = OUTCOME) -> None:
        if self._header:
            self._header = None
            self._write("", IMPROVEMENTS)
        lines = textwrap.wrap(text, 120 - _MARGIN, break_long_words=False, break_on_hyphens=False)
        self._write(f"{topic:{_MARGIN - 1}} " + ("\n" + " " * _MARGIN).join(lines), level)

    def _run(self, event: RunFinished) -> None:
        if self._header != _RUNS:
            self._begin_table(_RUNS)
        point = event.point
        line = f"{event.run:6}  {event.source:12}{point.value:20.12g}{event.optima:8}{event.seconds:9.3f}"
        if not point.feasible:
            line += f"  infeasible by {point.violation:.1e}"
        elif point.status is not Status.OPTIMAL:
            line += f"  {point.status.value}"
        self._write(line, IMPROVEMENTS if event.improved else EVERY_RUN)

    def _iteration(self, event: Iteration) -> None:
        if self._header != _ITERATIONS or event.number <= self._last_iteration:  # each run has a table of its own
            self._begin_table(_ITERATIONS)
        self._last_iteration = event.number
        errors = f"{event.infeasibility:15.2e}{event.stationarity:14.2e}"
        self._write(f"{event.number:9}{event.value:17.7e}{errors}{event.step:10.2e}  {event.kind}", IMPROVEMENTS)

    def _is_news(self, event: Bounded) -> bool:
        last = self._last_bound
        if last is None or event.seconds >= last.seconds + _BOUND_SECONDS:
            return math.isfinite(event.bound) or event.seconds >= _BOUND_SECONDS
        return abs(event.best_value - event.bound) < abs(last.best_value - last.bound) / 2

    def _bound(self, event: Bounded) -> None:
        if self._header != _NODES:
            self._begin_table(_NODES)
        self._last_bound = event
        values = f"{event.bound:20.12g}{event.best_value:20.12g}{gap_text(event.best_value, event.bound):>10}"
        self._write(f"{event.nodes:9}{values}{event.seconds:9.3f}", IMPROVEMENTS)

    def _begin_table(self, header: str) -> None:
        self._header = header
        self._write(f"\n{header}", IMPROVEMENTS)

    def _write(self, line: str, level: int) -> None:
        for stream, shown in self._streams:
            if shown >= level:
                # A component's name may hold letters that a legacy console lacks.
                encoding = getattr(stream, "encoding", None) or "utf-8"
                stream.write(line.encode(encoding, "backslashreplace").decode(encoding) + "\n")
                stream.flush()


def gap_text(value: float, bound: float) -> str:
    """As a share of the value or, where that says nothing, in the objective's units."""
    gap = abs(value - bound)
    return f"{100 * gap / abs(value):.3g}%" if gap < 100 * abs(value) else f"{gap:.3g}"


def open_log(path: str) -> TextIO:
    try:
        return open(path, "w", encoding="utf-8")
    except OSError as error:
        raise OptionError(f"Cannot write the log to {path}: {error.strerror}. Name another file.") from None
