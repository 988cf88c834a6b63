"""The log: what was recognised, each improvement, and the outcome."""

import textwrap
from collections.abc import Sequence
from typing import TextIO

from pyomo_fw.errors import OptionError
from pyomo_fw.events import Event, Note, RunFinished
from pyomo_fw.solution import Solution, Status

OUTCOME, IMPROVEMENTS, EVERY_RUN = 1, 5, 6  # the least print_level that shows each
_MARGIN = 11


class Log:
    """A listener that writes to each stream as much as that stream's print level asks for."""

    def __init__(self, streams: Sequence[tuple[TextIO, int]]) -> None:
        self._streams = streams
        self._every_run = any(shown >= EVERY_RUN for _, shown in streams)
        self._in_table = False

    def shows(self, event: Event) -> bool:
        """False for the many runs that nobody asked to see."""
        return not isinstance(event, RunFinished) or event.improved or self._every_run

    def __call__(self, event: Event) -> None:
        if isinstance(event, Note):
            self._entry(event.topic, event.text, OUTCOME if event.topic == "notice" else IMPROVEMENTS)
        elif isinstance(event, RunFinished):
            self._run(event)

    def finish(self, solution: Solution, seconds: float) -> None:
        self._entry("status", solution.status.value)
        if solution.points:
            answer = solution.points[0]
            self._entry("objective", f"{answer.value:.12g}")
            if answer.violation:
                self._entry("violation", f"{answer.violation:.1e}")
        if solution.bound is not None:
            self._entry("bound", f"{solution.bound:.12g}")
        if solution.gap is not None:
            self._entry("gap", f"{solution.gap:.1e} (the Frank-Wolfe gap at the answer)")
        optima = sum(point.status is Status.OPTIMAL for point in solution.points)
        work = f"runs {solution.runs:,}, steps {solution.iterations:,}, local optima {optima:,}, seconds {seconds:.3f}"
        self._entry("work", work)
        self._entry("message", solution.message)

    def _entry(self, topic: str, text: str, level: int = OUTCOME) -> None:
        if self._in_table:
            self._in_table = False
            self._write("", IMPROVEMENTS)
        lines = textwrap.wrap(text, 120 - _MARGIN, break_long_words=False, break_on_hyphens=False)
        self._write(f"{topic:{_MARGIN - 1}} " + ("\n" + " " * _MARGIN).join(lines), level)

    def _run(self, event: RunFinished) -> None:
        if not self._in_table:
            self._in_table = True
            self._write(f"\n{'run':>6}  {'start':12}{'objective':>20}{'optima':>8}{'seconds':>9}", IMPROVEMENTS)
        point = event.point
        line = f"{event.run:6}  {event.source:12}{point.value:20.12g}{event.optima:8}{event.seconds:9.3f}"
        if not point.feasible:
            line += f"  infeasible by {point.violation:.1e}"
        elif point.status is not Status.OPTIMAL:
            line += f"  {point.status.value}"
        self._write(line, IMPROVEMENTS if event.improved else EVERY_RUN)

    def _write(self, line: str, level: int) -> None:
        for stream, shown in self._streams:
            if shown >= level:
                # A component's name may hold letters that a legacy console lacks.
                encoding = getattr(stream, "encoding", None) or "utf-8"
                stream.write(line.encode(encoding, "backslashreplace").decode(encoding) + "\n")
                stream.flush()


def open_log(path: str) -> TextIO:
    try:
        return open(path, "w", encoding="utf-8")
    except OSError as error:
        raise OptionError(f"Cannot write the log to {path}: {error.strerror}. Name another file.") from None
