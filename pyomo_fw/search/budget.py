"""When a search ends: once its work is spent, or its gains have dried up. `effort` scales every limit."""

import math
from dataclasses import dataclass

from pyomo_fw.search.search import Search
from pyomo_fw.tolerances import is_better

FEW_RUNS = 20  # since the latest gain, which is no sign that there will be no more
RECENT = 2.0  # a gain is recent until the work has grown by this factor
DRY = 3.0  # and gains have dried up once it has grown by this one
MOST_OTHER_VALUES = 3  # of optima, beside the best; more are no further sign of better ones


@dataclass(frozen=True, kw_only=True)
class Allowance:
    """What a kind of search may spend, at an `effort` of 1."""

    work: float
    fewest_runs: int = 0  # whose work it holds in any case
    is_extensible: bool = False  # it grows while the latest gain is recent, by that factor at most
    # Gains are not taken to have dried up before this much work, or before so many runs in a row have gained nothing.
    least_work: float = 0.0
    drought: int = 0
    drought_per_optimum: int = 0  # more, for each other value that optima have
    failed_runs: float = 0  # before it gives up, while none has reached an optimum


class Budget:
    """It counts the search's work past `origin`."""

    def __init__(self, search: Search, allowance: Allowance, origin: float = 0.0) -> None:
        self.search = search
        self.allowance = allowance
        self.effort = search.options.effort
        self.origin = origin
        self.first_work = search.work
        self.first_progress = search.progress
        self.first_run_work = search.work / max(search.runs, 1)
        self.runs = 0
        self.primal_bound = min(search.archive.values, default=math.inf)
        self.runs_at_last_gain = 0
        self.work_at_last_gain = 0.0

    @property
    def spent(self) -> float:
        return self.search.work - self.origin

    @property
    def work_of_a_run(self) -> float:
        return (self.first_run_work + self.search.work - self.first_work) / (self.runs + 1)

    @property
    def work(self) -> float:
        """All that may be spent."""
        allowance = self.allowance
        work = self.effort * max(allowance.work, allowance.fewest_runs * self.work_of_a_run)
        return min(max(work, RECENT * self.work_at_last_gain), RECENT * work) if allowance.is_extensible else work

    def note_runs(self, count: int, best_value: float) -> bool:
        """True if they have gained."""
        self.runs += count
        if has_gained := is_better(best_value, self.primal_bound, self.search.problem.least_term):
            self.primal_bound = best_value
            self.note_gain()
        return has_gained

    def note_gain(self) -> None:
        self.runs_at_last_gain = self.runs
        self.work_at_last_gain = self.spent

    def is_spent(self) -> bool:
        """It also tells the search how far it has come, and whether it was cut off while it gained."""
        search = self.search
        share = self.spent / self.work if self.effort < math.inf else search.clock.share_spent()
        search.progress = max(search.progress, self.first_progress + (1 - self.first_progress) * share)
        if self.spent < self.work:
            return self._is_dry()
        has_few_runs = self.work_at_last_gain > 0 and 0 < self.runs < self.runs_at_last_gain + FEW_RUNS
        search.was_improving |= has_few_runs or self.spent < RECENT * self.work_at_last_gain
        return True

    def _is_dry(self) -> bool:
        allowance = self.allowance
        values = self.search.archive.values
        if self.effort == math.inf or (not values and self.runs < self.effort * allowance.failed_runs):
            return False
        drought = allowance.drought + allowance.drought_per_optimum * len(values[1 : 1 + MOST_OTHER_VALUES])
        has_worked = self.spent >= self.effort * max(allowance.least_work, DRY * self.work_at_last_gain)
        return has_worked and self.runs >= self.runs_at_last_gain + self.effort * drought
