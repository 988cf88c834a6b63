"""One task of a search: draw candidates, screen them, and run from the best. It depends on the task alone."""

import math
from dataclasses import dataclass

import numpy as np

from pyomo_fw.arrays import Matrix, Vector
from pyomo_fw.errors import UndefinedRow
from pyomo_fw.local.meter import Clock, LimitReached, Meter
from pyomo_fw.local.solver import LocalSolver
from pyomo_fw.local.start import filled
from pyomo_fw.methods.sampler import Sampler
from pyomo_fw.methods.search import Run
from pyomo_fw.methods.sources import SOURCES, Draw
from pyomo_fw.methods.threads import quiet_arithmetic
from pyomo_fw.regions.projection import project
from pyomo_fw.regions.region import EmptyRegion, OracleFailed

SCREENING_WORK = 1000.0  # for each task, or
SCREENING_SHARE = 4  # so many evaluations, for large quadratics


@dataclass(frozen=True, eq=False)
class Task:
    source: str
    number: int  # with the option `seed`, it seeds the task
    anchor: Vector
    clock: Clock
    others: tuple[Vector, ...] = ()
    known_values: tuple[float, ...] = ()  # of optima that need not be found again
    most_work: float = math.inf


class Worker:
    def __init__(self, local: LocalSolver) -> None:
        self.local, self.problem = local, local.problem
        self.sampler = Sampler(local.polytope, filled(self.problem.start, local.polytope))

    def perform(self, task: Task) -> Run:
        local, start, point = self.local, task.anchor, None
        meter = Meter(task.clock, local.options.max_iter, task.most_work, work=150.0)
        random = np.random.default_rng([local.options.seed, task.number])
        local.region.restart(task.clock.remaining())
        try:
            with quiet_arithmetic():
                draw = Draw(local, self.sampler, random, task.anchor, task.others, self._count(random), meter)
                candidates = SOURCES[task.source](draw)
                if len(candidates):
                    start, screened = self._screen(candidates, task, meter)
                    point = local.run(screened, meter)
        except (UndefinedRow, EmptyRegion, OracleFailed, LimitReached):
            pass  # a start that leads nowhere; the search looks at the clock itself
        return Run(task.source, start, point, meter.work, meter.steps)

    def _count(self, random: np.random.Generator) -> int:
        size, work = self.local.polytope.size, self.problem.objective.work
        if self.local.pairwise is not None:
            return max(1, min(64, int(200_000 / size)))
        if self.problem.nonlinear is not None or not self.local.polytope.has_disjoint_rows:
            return 1
        # The lowest of many samples favours wide, deep basins; single samples keep the others in reach.
        most = SCREENING_WORK / (max(work - 4.9, 0.1) + 0.02 * size)
        return max(
            1, int(most ** random.uniform(0.0, 1.3) if most < 1 else min(most, most ** random.uniform(0.0, 1.5)))
        )

    def _screen(self, candidates: Matrix, task: Task, meter: Meter) -> tuple[Vector, Vector]:
        """The best candidate, and where screening has already taken it."""
        local = self.local
        if len(candidates) == 1:
            return candidates[0], candidates[0]
        if self.problem.oracle is None:
            candidates = project(local.polytope, candidates)
        meter.spend(30 + 0.02 * candidates.size)
        moved = candidates
        if local.pairwise is None:
            values = self.problem.objective.values(candidates)
            meter.spend(len(candidates) * max(self.problem.objective.work - 4.9, 0.1))
        else:
            moved = candidates.copy()
            values = local.pairwise.descend(moved, meter)
            is_known = np.isclose(values[:, None], task.known_values, rtol=1e-7, atol=0.0).any(axis=1)
            values[is_known] = np.inf
        best = int(np.argmin(np.where(np.isfinite(values), values, np.inf)))
        return candidates[best], moved[best]
