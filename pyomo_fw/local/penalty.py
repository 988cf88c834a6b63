"""The price of violating each nonlinear row, in the subproblem and in the merit function that judges its steps."""

import numpy as np

from pyomo_fw.arrays import Mask, Vector
from pyomo_fw.local.iterate import Iterate

INITIAL = 10.0  # prices are in units of the objective's slope over the row's slope
LOWEST = 1.0
HIGHEST = 1e9


class Penalty:
    """Prices rise when a step buys objective with violation, and fall back toward the multipliers when none does."""

    def __init__(self) -> None:
        self.prices = self.fair = np.empty(0)
        self.steepest = 0.0

    def measure(self, here: Iterate, unit: Vector, slope: float) -> None:
        """Take the scales of the objective and of each row at a new iterate."""
        if here.sweep is None:
            return
        row_slopes = abs(here.jacobian)[here.evaluator.linear_count :] @ unit
        row_slopes = np.maximum(row_slopes, 1e-2 * here.excess)
        self.steepest = max(slope, 0.1 * self.steepest) or 1.0
        self.fair = self.steepest / np.where(row_slopes > 1e-12, row_slopes, 1.0)
        if not len(self.prices):
            self.prices = INITIAL * self.fair

    def raise_on(self, rows: Mask) -> bool:
        """False if they are all as dear as they may be."""
        rows = rows & (self.prices < HIGHEST * self.fair)
        self.prices = np.where(rows, np.maximum(10 * self.prices, self.fair), self.prices)
        return bool(rows.any())

    def relax(self, duals: Vector) -> None:
        """After a step that satisfied every linearised row."""
        enough = 2 * np.abs(duals) + LOWEST * self.fair
        self.prices = np.where(self.prices > enough, np.sqrt(self.prices * enough), self.prices)

    def merit(self, point: Iterate) -> float:
        return point.value + float(self.prices @ point.excess) if len(self.prices) else point.value
