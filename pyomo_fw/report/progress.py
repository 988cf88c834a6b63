"""The progress bar of a long search."""

import math
import sys
import threading

from pyomo_fw.events import Bounded, RunFinished
from pyomo_fw.report.log import gap_text

DELAY = 0.5  # seconds; a shorter search shows no bar
INTERVAL = 0.1  # seconds between two drawings


def is_watched() -> bool:
    """Whether the error stream is a terminal or a notebook, and not a pipe or a file."""
    stream = sys.stderr
    return stream is not None and (stream.isatty() or type(stream).__module__.startswith("ipykernel"))


def can_be_interrupted() -> bool:
    """Whether somebody is there to press Ctrl-C, which only the main thread receives."""
    return is_watched() and threading.current_thread() is threading.main_thread()


class ProgressBar:
    """The share of the budget that is spent, with the best value, the number of optima, the bound and the gap."""

    def __init__(self, title: str) -> None:
        from tqdm import tqdm

        layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
        self._bar = tqdm(
            desc=title, total=1.0, bar_format=layout, delay=DELAY, mininterval=INTERVAL, leave=False, miniters=0
        )
        self._drawn = False
        self._best = ""
        self._bound = ""

    def show(self, event: RunFinished) -> None:
        self._best = f"best {event.best_value:.8g}, optima {event.optima}"
        self._draw(min(event.progress, 1.0))

    def show_bound(self, event: Bounded) -> None:
        if math.isfinite(event.bound):
            self._bound = f"bound {event.bound:.8g}, gap {gap_text(event.best_value, event.bound)}"
        self._draw(self._bar.n)

    def _draw(self, progress: float) -> None:
        self._bar.set_postfix_str(", ".join(filter(None, (self._best, self._bound))), refresh=False)
        self._drawn |= bool(self._bar.update(progress - self._bar.n))

    def make_room(self) -> None:
        """Clear the line for the log. The bar comes back with a later run."""
        if self._drawn:
            self._bar.clear()
            self._drawn = False

    def close(self) -> None:
        self._bar.close()
