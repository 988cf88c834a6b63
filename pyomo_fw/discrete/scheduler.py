"""The primal heuristics take turns, each with a share of the work that follows its yield."""

import itertools
import math
from collections import deque

import numpy as np

from pyomo_fw.claims.proofs import gap_tolerance
from pyomo_fw.discrete.allowance import allowance_for
from pyomo_fw.discrete.attempt import Heuristic, IntegerResult, IntegerTask
from pyomo_fw.discrete.heuristics.catalogue import heuristics_for, needs_relaxation
from pyomo_fw.discrete.heuristics.polyhedral.relaxation import is_exact
from pyomo_fw.discrete.rays import follow_open_integers, look_behind_switches
from pyomo_fw.discrete.relaxation import relaxed_optimum, seeds_around
from pyomo_fw.discrete.state import IntegerState
from pyomo_fw.discrete.worker import IntegerWorker
from pyomo_fw.search.budget import Budget
from pyomo_fw.search.parallel.runners import Runner
from pyomo_fw.search.yields import Yields
from pyomo_fw.solution import Point
from pyomo_fw.support.arrays import Vector
from pyomo_fw.tree.prover import Prover

LEAST_TASK = 5e3
TASK_WORK_PER_INTEGER = 600.0
MOST_TASK = 4e5
TASK_SHARE = 0.1  # of all the work so far: that of a task, within those limits
EXHAUSTIVE_WORK = 3.0  # times as much, for an exhaustive heuristic. In a convex model its tasks also grow so.
MOST_PENDING = 2  # tasks
MOST_CUT_POINTS = 16  # the latest, at which a master problem is linearised
MOST_PROOF_POINTS = 60  # the same, where it gives a bound
OTHER_REFERENCE = 0.25  # the chance of another reference solution than the best
RANK_BIAS = 4  # the power of a uniform number that draws its rank
FIRST_SHARE = 0.3  # of the integers, in a neighbourhood
BEST_REWARD = 2.0
BOUND_REWARD = 1.0


class Scheduler:
    def __init__(self, state: IntegerState, prover: Prover) -> None:
        self.state = state
        self.prover = prover
        self.search = state.search
        self.problem = state.problem
        self.budget = Budget(self.search, allowance_for(state))
        self.random = np.random.default_rng(self.search.options.seed)
        self.heuristics = {each.name: each for each in heuristics_for(state.tools)}
        favoured = [each.name for each in self.heuristics.values() if each.is_favoured(state.tools)]
        self.yields = Yields(list(self.heuristics), favoured)
        self.freed_shares = dict.fromkeys(self.heuristics, FIRST_SHARE)
        self.latest_work = dict.fromkeys(self.heuristics, 0.0)
        self.relaxed = self.search.start
        self.first_cut_points: list[Vector] = []  # until the relaxation is solved
        self.cut_points: list[Vector] = []
        self.work_at_last_ray = 0.0
        self.is_budget_spent = False

    def run(self) -> None:
        self._take_turns()
        if self._may_have_ray:
            follow_open_integers(self.state)
            look_behind_switches(self.state)

    @property
    def _may_have_ray(self) -> bool:
        return self.problem.has_open_integers and self.state.dual_bound == -math.inf

    def _relax(self) -> None:
        search = self.search
        if needs_relaxation(self.state.tools):
            counter = search.counter()
            self.relaxed = relaxed_optimum(self.state.tools, search.start, self.random, counter)
            search.spend(counter)
        self.first_cut_points = seeds_around(self.state.tools, self.relaxed, self.random)

    def _take_turns(self) -> None:
        pending: deque[IntegerTask] = deque()
        with Runner(self.search, IntegerWorker) as runner:
            for number in itertools.count():
                self.search.clock.check()
                if self._is_over():
                    return
                pending.append(self._task(self._choose({task.heuristic for task in pending}), number))
                runner.submit(pending[-1])
                if len(runner) >= (MOST_PENDING if self.state.archive.optima and self.first_cut_points else 1):
                    self._record(pending.popleft(), runner.next_result())
                    self._give_the_tree_its_turn()

    def _is_over(self) -> bool:
        """Every heuristic is given a task, whatever has been spent."""
        self.budget.allowance = allowance_for(self.state)
        if self.state.is_settled or not self.yields.of:
            return True
        self.is_budget_spent = not self.yields.untried and self.budget.is_spent()
        return self.is_budget_spent and not self.prover.must_go_on

    def _give_the_tree_its_turn(self) -> None:
        """In a convex model outer approximation proves too, so it keeps an equal share."""
        primal_bound = self.state.primal_bound
        self.prover.take_turn(is_leading=self.is_budget_spent and not self.problem.convex)
        if self.state.primal_bound < primal_bound - gap_tolerance(self.problem, self.state.primal_bound):
            self.budget.note_gain()

    def _choose(self, running: set[str]) -> Heuristic:
        free = [name for name, each in self.heuristics.items() if not (each.is_exhaustive and name in running)]
        return self.heuristics[self.yields.choose(self.random, free)]

    def _task(self, heuristic: Heuristic, number: int) -> IntegerTask:
        state = self.state
        if heuristic.needs_relaxation and not self.first_cut_points:
            self._relax()
        proves = heuristic.is_exhaustive and (self.problem.convex is True or is_exact(state.tools))
        work = max(LEAST_TASK + TASK_WORK_PER_INTEGER * len(self.problem.integers), TASK_SHARE * self.search.work)
        work = min(work, MOST_TASK) * (EXHAUSTIVE_WORK if heuristic.is_exhaustive else 1.0)
        if proves:  # a tree that is cut short is lost
            work = max(work, min(EXHAUSTIVE_WORK * self.latest_work[heuristic.name], self.search.work))
            self.latest_work[heuristic.name] = work
        return IntegerTask(
            heuristic=heuristic.name,
            number=number,
            clock=self.search.clock,
            work=work,
            relaxed=self.relaxed,
            reference=self._reference(wants_best=proves),
            primal_bound=state.primal_bound,
            seeds=tuple(self.first_cut_points),
            cut_points=self._cut_points(MOST_PROOF_POINTS if proves else MOST_CUT_POINTS),
            tried=frozenset(() if state.is_rugged else state.tried),  # a second search may do better
            turn=self.yields.tasks_of(heuristic.name),
            share=self.freed_shares[heuristic.name],
            is_rugged=state.is_rugged,
        )

    def _reference(self, *, wants_best: bool) -> Point | None:
        optima = self.state.archive.optima
        if optima and not wants_best and self.random.random() < OTHER_REFERENCE:
            return optima[int(len(optima) * self.random.random() ** RANK_BIAS)]
        best = self.state.archive.best
        return None if best is None or best.violation == math.inf else best

    def _cut_points(self, count: int) -> tuple[Vector, ...]:
        latest = self.cut_points[-count:]
        optima = self.state.archive.optima[: MOST_CUT_POINTS // 4]
        return *(point.x for point in optima if not any(point.x is x for x in latest)), *latest

    def _record(self, task: IntegerTask, result: IntegerResult) -> None:
        state = self.state
        self.search.spend(result)
        gains = [state.record(run) for run in result.runs]
        has_gained = any(gains)
        gap = state.primal_bound - state.dual_bound
        for proof in result.proofs:
            state.add_proof(proof)
        has_halved_gap = state.primal_bound - state.dual_bound < gap / 2 < math.inf
        if reward := BEST_REWARD * has_gained + BOUND_REWARD * has_halved_gap:
            self.budget.note_gain()
        if has_gained and self._may_have_ray and self.search.work > 2 * self.work_at_last_ray:
            follow_open_integers(state)
            self.work_at_last_ray = self.search.work
        state.is_rugged |= result.is_rugged
        self.freed_shares[task.heuristic] = result.share
        self.cut_points = [*self.cut_points, *result.cut_points][-MOST_PROOF_POINTS:]
        self.yields.note(task.heuristic, reward, result.work, result.count)
        if result.is_futile:
            self.yields.drop(task.heuristic)
