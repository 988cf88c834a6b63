"""A continuous search may end before its budget does, once runs from fresh starts keep finding the best value."""

from pyomo_fw.search.budget import Budget
from pyomo_fw.support.arrays import Vector

# At least so many confirmations are needed, and so much for their number times the work spent.
FEWEST = 3
CONFIRMING_WORK = 4e4
NONLINEAR_CONFIRMING_WORK = 3.5e5
MOST_DOUBT = 8  # that product is needed for each distinct optimum, up to so many
COSTLY_RUN = 1e5  # under linear constraints, one such run is confirmation enough


class Confirmations:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.archive = budget.search.archive
        is_nonlinear = budget.search.problem.nonlinear is not None
        self.needed_work = NONLINEAR_CONFIRMING_WORK if is_nonlinear else CONFIRMING_WORK
        self.fewest = FEWEST if is_nonlinear or budget.first_run_work < COSTLY_RUN else 1
        self.count = 0

    def note(self, values: Vector, best_value: float) -> None:
        """Of runs from fresh starts."""
        if self.archive.values:
            self.count += int((values <= best_value + self.archive.margin(best_value)).sum())

    def suffice(self) -> bool:
        effort = self.budget.effort
        doubt = min(max(self.archive.count, 1), MOST_DOUBT)
        evidence = self.count * (self.budget.search.work - self.budget.first_work) / doubt
        return self.count >= effort * self.fewest and evidence >= effort * effort * self.needed_work
