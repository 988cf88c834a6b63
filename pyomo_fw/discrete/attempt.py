"""A primal heuristic, a task for it, and what it reports. The outcome depends on the task alone."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import numpy as np

from pyomo_fw.claims.proofs import Proof, gap_tolerance
from pyomo_fw.discrete.master.cuts import Linearisation
from pyomo_fw.discrete.subproblem.solver import MOST_STEPS
from pyomo_fw.discrete.tools import Tools
from pyomo_fw.search.archive import standing
from pyomo_fw.search.parallel.worker import Result
from pyomo_fw.search.search import Run
from pyomo_fw.solution import Point, Status
from pyomo_fw.support.arrays import Matrix, Vector
from pyomo_fw.work import Clock, WorkCounter

RUGGED_WORK = 1e4  # of the continuous search in each fixed-integer subproblem, once one run is known to be too few
SCREENING_WORK = 50.0  # of Python, even if no candidate is new
MOST_OVERRUN = 6.0  # times its work, that a task may take while it gains


class Guide(Enum):
    LINEAR_RELAXATION = auto()
    LOCAL_OPTIMA = auto()  # without integrality


@dataclass(frozen=True, kw_only=True, repr=False)
class Heuristic:
    name: str  # the `source` of its points in the history
    run: Callable[[Attempt], None]
    suits: Callable[[Tools], bool] = lambda tools: True
    is_favoured: Callable[[Tools], bool] = lambda tools: False  # it gets more of the work, until yields say otherwise
    follows: Guide | None = None  # it goes first, and may be favoured, where that is the better guide
    needs_relaxation: bool = True  # a local optimum without integrality, which takes long in a large model
    is_constructive: bool = (
        False  # it builds a point afresh and cheaply, so it does not wait for those that improve one
    )
    is_finite: bool = False  # it comes to an end by itself, so it may outlast the budget of the others
    is_exhaustive: bool = False  # it takes on the whole problem, so its tasks are longer, and run one at a time

    def __repr__(self) -> str:
        return f"Heuristic({self.name!r})"


@dataclass(frozen=True, eq=False, kw_only=True)
class IntegerTask:
    heuristic: str
    number: int  # with the option `seed`, it seeds the task
    clock: Clock
    work: float  # that it should take, roughly
    relaxed: Vector  # a local optimum without integrality or, if none was found, a point that may be infeasible
    reference: Point | None  # the reference solution: a good integer point, or the least infeasible one
    primal_bound: float  # the best value so far
    seeds: tuple[Vector, ...]  # around the relaxed optimum, at which to linearise
    cut_points: tuple[Vector, ...]  # more, from the search
    tried: frozenset[bytes]  # values of the integers whose subproblem has been solved
    turn: int  # the heuristic's tasks that have ended before this one
    memory: Any = None  # what the heuristic's latest task has left for the next, which must not change it
    needs_patience: bool = False  # a fixed-integer subproblem has had a feasible point, which one run was too short for
    is_rugged: bool  # one value of the integers has been seen to have several local optima


@dataclass(eq=False, kw_only=True)
class IntegerResult(Result):
    cut_points: list[Vector] = field(default_factory=list)  # more at which to linearise
    proofs: list[Proof] = field(default_factory=list)
    seconds: float = 0.0
    memory: Any = None
    needs_patience: bool = False
    is_rugged: bool = False
    deserves_favour: bool | None = None  # if the heuristic has appraised how well it suits the problem
    is_futile: bool = False  # the heuristic has nothing more to offer


class Attempt:
    """A task in progress."""

    def __init__(self, tools: Tools, task: IntegerTask) -> None:
        self.tools = tools
        self.task = task
        self.result = IntegerResult(count=0, memory=task.memory)
        self.counter = WorkCounter(task.clock)
        self.random = np.random.default_rng([tools.local.options.seed, task.number])
        self.reference = task.reference
        self.primal_bound = task.primal_bound
        self._tried = set(task.tried)
        self._work_at_last_gain = 0.0

    @property
    def has_work_left(self) -> bool:
        """A task that gains goes on for longer."""
        return self.counter.work < min(self._work_at_last_gain + self.task.work, MOST_OVERRUN * self.task.work)

    @property
    def reference_value(self) -> float:
        """Infinite unless there is a feasible reference solution."""
        return self.reference.value if self.reference is not None and self.reference.feasible else math.inf

    def cutoff(self, value: float) -> float:
        """What a point must be below, to be better than this value."""
        return value - gap_tolerance(self.tools.problem, value) / 2 if value < math.inf else value

    def linearisations(self) -> list[Linearisation]:
        """For a master problem: at the task's cut points, and at those that it has added."""
        cuts = self.tools.cuts
        self.counter.spend(cuts.work)
        return [cuts.at(x) for x in (*self.task.seeds, *self.task.cut_points, *self.result.cut_points)]

    def is_new(self, x: Vector) -> bool:
        return self.tools.subproblems.key(x) not in self._tried

    def screened(self, candidates: Matrix) -> Iterator[Vector]:
        """Rounded, those that are new, for as long as there is work left.

        Where a subproblem would have to be solved, propagation must not rule them out either.
        """
        subproblems = self.tools.subproblems
        self.counter.spend(SCREENING_WORK)
        for x in filter(self.is_new, subproblems.rounded(candidates)):
            self._tried.add(subproblems.key(x))
            self.counter.spend(subproblems.propagation_work)
            if self.tools.problem.is_pure_integer or subproblems.may_fix(x):
                yield x
            if not self.has_work_left:
                return

    def submit(self, x: Vector, search_work: float = 0.0) -> Point:
        """Round the integers of x, solve for the rest, and report the point. A better one becomes the reference.

        With `search_work`, the continuous variables are searched from more starts than x.
        """
        subproblems = self.tools.subproblems
        self._tried.add(subproblems.key(x))
        is_patient = self.primal_bound == math.inf or self.task.needs_patience
        steps = self.counter.steps
        if search_work := search_work or RUGGED_WORK * self.task.is_rugged:
            seed = int(self.random.integers(2**31))
            point = subproblems.search_fixed(x, self.counter, search_work, seed, is_patient=is_patient)
        else:
            point = subproblems.solve_fixed(x, self.counter, is_patient=is_patient)
            self.result.needs_patience |= is_patient and point.feasible and self.counter.steps - steps >= MOST_STEPS
        return self.report(x, point)

    def report(self, x: Vector, point: Point) -> Point:
        """The point has come from the start x."""
        self.result.runs.append(Run(self.task.heuristic, x, point))
        self.result.count += 1
        if self.reference is None or standing(point) < standing(self.reference):
            self.reference = point
        if point.status is Status.OPTIMAL:
            if point.value < self.cutoff(self.primal_bound):
                self._work_at_last_gain = self.counter.work
            self.primal_bound = min(self.primal_bound, point.value)
        return point
