"""`spfw`: the stochastic perturbation of Frank-Wolfe, by El Mouatasim and Ettahiri.

A run is their iteration (8), finished by Newton steps. Few perturbed points are lower than a minimum that is found to
all its digits, so further runs start from perturbations of the best point, whether they are lower or not.
"""

import math
from contextlib import suppress

import numpy as np

from pyomo_fw.errors import UndefinedFunction
from pyomo_fw.events import Listener, Note
from pyomo_fw.local.phases.frank_wolfe import frank_wolfe_phase, pairwise_for, walk_from
from pyomo_fw.local.phases.phase import FirstPhase, Progress
from pyomo_fw.local.workspace import Workspace
from pyomo_fw.options import Options
from pyomo_fw.problem import Problem
from pyomo_fw.regions.region import EmptyRegion, OracleFailed
from pyomo_fw.search.budget import Allowance, Budget
from pyomo_fw.search.conclusion import conclude
from pyomo_fw.search.search import Search
from pyomo_fw.search.starts.perturbations import Perturbations
from pyomo_fw.solution import Solution, Status
from pyomo_fw.support.arrays import Vector
from pyomo_fw.work import WorkCounter

MOST_STEPS = 200  # perturbed ones, in one run
IDLE_STEPS = 2  # they end once so many steps in a row have gained nothing
IDLE_POINTS = 100  # and those steps have tried so many points
FURTHER_RUNS = Allowance(work=6e5, fewest_runs=8, drought=60, failed_runs=math.inf)
IDLE_GAIN = 1e-4  # of the run's gain so far: a perturbation that gains less has gained nothing
FAR = 1e12  # the size of x at which perturbed steps end, since the run may be diverging


def solve(problem: Problem, options: Options, listener: Listener) -> Solution:
    with Search(problem, options, listener, PerturbedSteps) as search:
        search.announce_first_phase()
        search.begin()
        for start in problem.known:
            _try(search, start, "known")
        perturb_the_best(search)
    return conclude(search)


def perturb_the_best(search: Search) -> None:
    """Further runs, whose work is allowed on top of all that has been spent."""
    archive = search.archive
    steps = search.local.own_phase
    assert isinstance(steps, PerturbedSteps)
    budget = Budget(search, FURTHER_RUNS, origin=search.work)
    while steps.perturbations.count and not (search.is_settled or budget.is_spent()):
        assert archive.best is not None
        counter = search.counter()
        search.clock.check()
        search.local.restart(search.clock)
        with suppress(EmptyRegion, OracleFailed):
            start = steps.perturbations.away_from(search.problem.objective.at(archive.best.x), counter)
            search.work += counter.work
            _try(search, start, "perturbed")
        budget.note_runs(1, archive.best.value if archive.best.feasible else math.inf)


def _try(search: Search, start: Vector, source: str) -> None:
    with suppress(UndefinedFunction, EmptyRegion):  # a start that leads nowhere
        search.run_from(start, source)


class PerturbedSteps(FirstPhase):
    """Perturbed Frank-Wolfe steps, and then plain ones."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.perturbations = Perturbations(workspace)
        self.frank_wolfe = frank_wolfe_phase(workspace, pairwise_for(workspace))

    def approach(self, progress: Progress, counter: WorkCounter) -> Status | None:
        if self.perturbations.count and not self.problem.convex:
            with suppress(OracleFailed, EmptyRegion):
                self._perturbed_steps(progress, counter)
        return self.frank_wolfe.approach(progress, counter)

    def _perturbed_steps(self, progress: Progress, counter: WorkCounter) -> None:
        walk = walk_from(self.workspace, progress.latest, counter)
        idle = 0
        for _ in range(min(MOST_STEPS, self.options.max_iter // 2)):
            if walk.advance():  # Q_k(X^k), equation (7)
                progress.offer(walk.here)
            unperturbed = progress.latest
            here = progress.latest = self.perturbations.best_near(unperturbed, counter)  # X^{k+1}, equation (8)
            if here is not unperturbed:
                counter.arrive(here)
                walk = walk_from(self.workspace, here, counter)
            idle = 0 if unperturbed.value - here.value > IDLE_GAIN * (progress.origin.value - here.value) else idle + 1
            is_over = idle >= IDLE_STEPS and idle * self.perturbations.count >= IDLE_POINTS
            if is_over or np.abs(here.x).max() > FAR:
                return

    def notes(self) -> list[Note]:
        return [Note("perturb", self._description())]

    def _description(self) -> str:
        if self.problem.nonlinear is not None:
            return "only between runs: with nonlinear constraints, Newton steps make the whole of each run"
        scale = self.options.perturbation_scale
        how = "Gaussian and projected" if self.perturbations.is_projected else "along chords of the region"
        return f"k_sto = {self.perturbations.count}, {how}, at the scale {f'{scale:g}' if scale else 'of the region'}"
