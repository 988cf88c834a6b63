"""Sum-up rounding (Sager, 2005): each error goes on to the next integer. That keeps sums, and tracks a control."""

import numpy as np

from pyomo_fw.discrete.attempt import Attempt, Heuristic

ROUNDINGS = 3  # the first is to the nearest integer, and the others have random thresholds


def round_in_order(attempt: Attempt) -> None:
    relaxed = attempt.task.relaxed
    integers = attempt.tools.problem.integers
    offsets = np.append(0.5, attempt.random.random(ROUNDINGS - 1))
    totals = np.floor(offsets[:, None] + np.cumsum(relaxed[integers] % 1))
    points = np.tile(relaxed, (ROUNDINGS, 1))
    points[:, integers] = np.floor(relaxed[integers]) + np.diff(totals, prepend=0.0)
    for x in attempt.screened(points):
        attempt.submit(x)
    attempt.result.is_futile = True  # more thresholds would give much the same points


SUM_UP_ROUNDING = Heuristic(name="rounding", run=round_in_order, is_constructive=True)
