"""What every method shares: the clock, the archive, the events, and the first run from the model's own values."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from types import TracebackType
from typing import Protocol

import numpy as np
from scipy import sparse

from pyomo_fw.claims.checker import Checker
from pyomo_fw.claims.farkas import crossed_bounds
from pyomo_fw.claims.proofs import Proof, is_closed, strongest
from pyomo_fw.claims.wording import Obstacle
from pyomo_fw.errors import UndefinedFunction
from pyomo_fw.events import Iteration, Listener, Note, RunFinished, StopSearch, ignore
from pyomo_fw.functions.quadratic import Quadratic
from pyomo_fw.local.phases.phase import PhaseFactory
from pyomo_fw.local.solver import LocalSolver
from pyomo_fw.local.start import filled
from pyomo_fw.options import Options
from pyomo_fw.problem import Problem
from pyomo_fw.regions.region import EmptyRegion, OracleFailed
from pyomo_fw.search.archive import Archive
from pyomo_fw.solution import Point, Status
from pyomo_fw.support.arrays import Vector
from pyomo_fw.support.economy import lazy
from pyomo_fw.work import Clock, LimitReached, WorkCounter

PUSH = 0.01  # a variable without a value starts this far inside its bounds when rows are nonlinear, as in IPOPT
LONG_RUN = 0.5  # seconds
LISTING_WORK = 1e4  # until then the search goes on, even if an optimum will only be one more for the list
MOST_RESTARTS = 4  # of a first run that ends infeasible
MOST_RESTART_WORK = 2e6


@dataclass(frozen=True, eq=False)
class Run:
    """One finished run."""

    source: str
    start: Vector
    point: Point


class Spent(Protocol):
    work: float
    steps: int


class _WhenLong:
    """Passes on the iterations of a run, from its first, once it has become long."""

    def __init__(self, clock: Clock, listener: Listener) -> None:
        self.clock = clock
        self.listener = listener
        self.long_from = clock.elapsed() + LONG_RUN
        self.held: list[Iteration] = []

    def __call__(self, iteration: Iteration) -> None:
        self.held.append(iteration)
        if self.clock.elapsed() >= self.long_from:
            held = self.held
            self.held = []
            for each in held:
                self.listener(each)


class Search:
    """Use as a context manager: a limit, Ctrl-C or an empty region ends the block, and `conclude` says so."""

    def __init__(
        self, problem: Problem, options: Options, listener: Listener, first_phase: PhaseFactory | None = None
    ) -> None:
        self.problem = problem
        self.options = options
        self.listener = listener
        self.is_logged = listener is not ignore and bool(options.print_level or options.output_file)
        self.first_phase = first_phase  # None stands for Frank-Wolfe steps
        self.clock = Clock.of(options)
        self.local = LocalSolver(problem, options, first_phase)
        self.archive = Archive(self.local.evaluator)
        self.start = filled(problem.start, problem.polytope, 0.0 if problem.nonlinear is None else PUSH)
        self.runs = 0
        self.steps = 0
        self.work = 0.0
        self.progress = 0.0
        self.cut: Status | None = None
        self.oracle_gave_up = False
        self.was_improving = False  # when the budget was spent
        self.unbounded: Point | None = None
        self.last_feasible: Point | None = None
        self.proofs: list[Proof] = []
        self.obstacle: Obstacle | None = None
        self.between_tasks: Callable[[], None] = lambda: None  # where a tree takes its turns

    def __enter__(self) -> Search:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> bool:
        if isinstance(error, LimitReached):
            self.cut = error.status
        elif isinstance(error, KeyboardInterrupt | StopSearch):
            self.cut = Status.INTERRUPTED
        elif isinstance(error, OracleFailed) and self.clock.has_passed:
            self.cut = Status.INTERRUPTED if self.clock.is_interrupted else Status.TIME_LIMIT
        elif isinstance(error, OracleFailed | EmptyRegion):
            self.oracle_gave_up = True
            self.cut = Status.STALLED if self.runs else None
        elif isinstance(error, Exception) and self.clock.is_interrupted:  # Ctrl-C kills a callback's processes too
            self.cut = Status.INTERRUPTED
        else:
            return False
        return True

    @lazy
    def checker(self) -> Checker:
        return Checker(self.problem, self.options, lambda: self.local.region)

    @property
    def is_settled(self) -> bool:
        """More runs could not change the answer."""
        is_global = self.problem.convex is True or not self.problem.has_objective
        if self.unbounded is not None or (is_global and self.archive.optima):
            return True
        bound = self.dual_bound(best := self.incumbent)
        effort = self.options.effort
        has_listed = self.problem.wanted_gap is not None or self.work >= LISTING_WORK * (
            effort if effort < math.inf else 1
        )
        return bound == math.inf or (best is not None and has_listed and is_closed(self.problem, bound, best.value))

    @property
    def incumbent(self) -> Point | None:
        """The best feasible point at which a run has come to its own end."""
        best = self.archive.best
        if best is not None and best.feasible and best.status in (Status.OPTIMAL, Status.STALLED):
            return best
        return self.archive.optima[0] if self.archive.optima else None

    def dual_bound(self, best: Point | None) -> float:
        """The highest that this point does not refute."""
        return strongest(self.problem, self.proofs, best.value if best and best.feasible else math.inf).bound

    def counter(self) -> WorkCounter:
        return WorkCounter(self.clock, self.options.max_iter, on_step=self.problem.on_step)

    def switch_to(self, first_phase: PhaseFactory | None) -> None:
        """Later runs begin with these steps."""
        self.first_phase = first_phase
        self.local = LocalSolver(self.problem, self.options, first_phase)

    def announce_first_phase(self) -> None:
        if self.local.own_phase is not None:
            for note in self.local.own_phase.notes():
                self.listener(note)

    def announce_region(self) -> None:
        """Raises `EmptyRegion` if bounds cross, which the oracles and projections assume away."""
        if crossed_bounds(self.problem.polytope):
            raise EmptyRegion
        if self.is_logged and self.problem.nonlinear is None:
            self.listener(Note("region", self.local.region.description))

    def begin(self, most_work: float = math.inf) -> Point:
        """The run from the model's values. If that ends infeasible, it is tried again from points further and further
        from them: an all-zero start is often where every derivative vanishes."""
        self.announce_region()
        try:
            point = self.run_from(self.start, "model", most_work)
        except LimitReached as stop:
            if stop.status is not Status.ITERATION_LIMIT or most_work == math.inf:
                raise
            return self.begin()  # it had not even reached the polytope
        random = np.random.default_rng(self.options.seed)
        polytope = self.problem.polytope
        for attempt in range(MOST_RESTARTS):
            if point.status is not Status.LOCALLY_INFEASIBLE or self.work > min(most_work, MOST_RESTART_WORK):
                break
            if self.checker.judge(point).point.feasible:  # or nearly so, which is for the conclusion to finish
                break
            self.between_tasks()
            if self.is_settled:
                break
            reach = 10.0 ** (attempt - 1) * np.maximum(1.0, np.abs(self.start))
            lower = polytope.clip(self.start - reach)
            upper = polytope.clip(self.start + reach)
            try:
                point = self.run_from(random.uniform(lower, upper), "restart")
            except UndefinedFunction:
                continue
        return point

    def run_from(self, start: Vector, source: str, most_work: float = math.inf) -> Point:
        """One run in this thread, filed."""
        counter = replace(self.counter(), most_work=most_work)
        self.local.restart(self.clock)
        if start is self.start and np.isnan(self.problem.start).all():
            start = self.local.start_without_values(start, counter)
        counter.on_iteration = _WhenLong(self.clock, self.listener) if self.is_logged else None
        point = (self.local.run_thoroughly if start is self.start else self.local.run)(start, counter)
        self.spend(counter)
        self.record(Run(source, start, point))
        return point

    def spend(self, spent: Spent) -> None:
        self.work = self.work + spent.work
        self.steps = self.steps + spent.steps

    def record(self, run: Run) -> int | None:
        """File a run, and give what `Archive.add` does. Raises `LimitReached` if the run was cut short."""
        point = run.point
        archive = self.archive
        if point.status is Status.UNBOUNDED:
            feasible = self._feasible_point(run.start)
            if feasible is not None and self.checker.confirms_unbounded(point, feasible):
                self.unbounded = point
                self.runs = self.runs + 1
                return None
            point = point if point.feasible or feasible is None else feasible
            point = replace(point, status=Status.STALLED if point.feasible else Status.LOCALLY_INFEASIBLE)
        before = archive.best
        rank = archive.add(point)
        self.announce(replace(run, point=point) if point is not run.point else run, archive.best is not before)
        if point.status in (Status.TIME_LIMIT, Status.INTERRUPTED):
            raise LimitReached(point.status)
        return rank

    def announce(self, run: Run, has_improved: bool = False) -> None:
        """Count a run and tell the listener. One that cannot be the best need not be filed."""
        best = self.archive.best
        self.runs = self.runs + 1
        assert best is not None
        event = RunFinished(
            run=self.runs,
            source=run.source,
            start=run.start,
            point=run.point,
            improved=has_improved,
            best_value=best.value,
            optima=self.archive.count,
            seconds=self.clock.elapsed(),
            progress=min(self.progress, 1.0),
        )
        self.listener(event)

    def _feasible_point(self, start: Vector) -> Point | None:
        """One near the start of a run that has diverged."""
        problem = self.problem
        size = len(start)
        try:
            if problem.nonlinear is None:
                x = self.local.enter(start, self.counter()).x
            else:
                nothing = Quadratic(0.0, np.zeros(size), sparse.csr_array((size, size)))
                x = (
                    LocalSolver(replace(problem, objective=nothing, has_objective=False), self.options)
                    .run(start, self.counter())
                    .x
                )
        except (UndefinedFunction, EmptyRegion, OracleFailed):
            return self.last_feasible
        point = self.checker.judge(Point(x, np.nan, Status.ITERATION_LIMIT)).point
        self.last_feasible = point if point.feasible else self.last_feasible
        return self.last_feasible
