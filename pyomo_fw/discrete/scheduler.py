"""Gives the primal heuristics their tasks, records what they find, and says when to stop."""

import itertools
import math
from collections import deque

import numpy as np

from pyomo_fw.claims.proofs import gap_tolerance
from pyomo_fw.discrete.allowance import FINITE_WORK, allowance_for
from pyomo_fw.discrete.attempt import Heuristic, IntegerResult, IntegerTask
from pyomo_fw.discrete.heuristics.catalogue import heuristics_for, needs_relaxation
from pyomo_fw.discrete.heuristics.polyhedral.relaxation import better_guide, is_exact
from pyomo_fw.discrete.rays import follow_open_integers, look_behind_switches
from pyomo_fw.discrete.relaxation import relaxed_optimum, seeds_around
from pyomo_fw.discrete.state import IntegerState
from pyomo_fw.discrete.turns import EXHAUSTIVE_WORK, Turns
from pyomo_fw.discrete.worker import IntegerWorker
from pyomo_fw.search.budget import Budget
from pyomo_fw.search.parallel.runners import Runner
from pyomo_fw.solution import Point
from pyomo_fw.support.arrays import Vector
from pyomo_fw.tree.prover import Prover

LEAST_TASK = 5e3
TASK_WORK_PER_INTEGER = 600.0
MOST_TASK = 4e5
TASK_SHARE = 0.1  # of all the work so far: that of a task, within those limits
MOST_PENDING = 2  # tasks
MOST_CUT_POINTS = 16  # the latest, at which a master problem is linearised
MOST_PROOF_POINTS = 60  # the same, where it gives a bound
OTHER_REFERENCE = 0.25  # the chance of another reference solution than the best
RANK_BIAS = 4  # the power of a uniform number that draws its rank


class Scheduler:
    def __init__(self, state: IntegerState, prover: Prover) -> None:
        self.state = state
        self.prover = prover
        self.search = state.search
        self.problem = state.problem
        self.budget = Budget(self.search, allowance_for(state))
        self.random = np.random.default_rng(self.search.options.seed)
        self.turns = Turns(state, heuristics_for(state.tools))
        self.relaxed = self.search.start
        self.seeds: list[Vector] = []  # around the relaxed optimum, once that has been sought
        self.cut_points: list[Vector] = []
        self.work_at_last_ray = 0.0
        self.is_budget_spent = False
        self.needs_patience = False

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
        self.seeds = seeds_around(self.state.tools, self.relaxed, self.random)
        counter = search.counter()
        if (guide := better_guide(self.state.tools, self.relaxed, counter)) is not None:
            self.turns.follow(guide)
        search.spend(counter)

    def _take_turns(self) -> None:
        pending: deque[IntegerTask] = deque()
        with Runner(self.search, IntegerWorker) as runner:
            for number in itertools.count():
                self.search.clock.check()
                if self._is_over():
                    return
                running = {task.heuristic for task in pending}
                pending.append(self._task(self.turns.choose(running), number))
                runner.submit(pending[-1])
                if len(runner) >= self._most_pending():
                    self._record(pending.popleft(), runner.next_result())
                    self._give_the_tree_its_turn()

    def _most_pending(self) -> int:
        """A second task knows nothing of the first, so it is worth a second core, or answers that repeat."""
        options = self.search.options
        is_alone = self.turns.goes_by_the_clock and options.workers == 1 and options.executor is None
        return MOST_PENDING if self.state.archive.optima and self.seeds and not is_alone else 1

    def _is_over(self) -> bool:
        """Until there is a feasible point, every heuristic is given a task, whatever has been spent."""
        self.budget.allowance = allowance_for(self.state)
        if self.state.is_settled or not self.turns.of:
            return True
        may_end = self.turns.tasks > 0 and bool(self.state.incumbents or not self.turns.untried)
        self.is_budget_spent = may_end and self.budget.is_spent()
        if not self.is_budget_spent or self.prover.must_go_on:
            return False
        self.turns.keep_only_finite()
        return not self.turns.of or self.search.work > FINITE_WORK * self.search.options.effort

    def _give_the_tree_its_turn(self) -> None:
        """In a convex model outer approximation proves too, so it keeps an equal share."""
        primal_bound = self.state.primal_bound
        self.prover.take_turn(is_leading=self.is_budget_spent and not self.problem.convex)
        if self.state.primal_bound < primal_bound - gap_tolerance(self.problem, self.state.primal_bound):
            self.budget.note_gain()

    def _task(self, heuristic: Heuristic, number: int) -> IntegerTask:
        state = self.state
        if heuristic.needs_relaxation and not self.seeds:
            self._relax()
        account = self.turns.of[heuristic.name]
        proves = heuristic.is_exhaustive and (self.problem.convex is True or is_exact(state.tools))
        work = max(LEAST_TASK + TASK_WORK_PER_INTEGER * len(self.problem.integers), TASK_SHARE * self.search.work)
        work = min(work, MOST_TASK) * (EXHAUSTIVE_WORK if heuristic.is_exhaustive else 1.0)
        if heuristic.is_exhaustive:  # a tree that is cut short is lost
            work = max(work, min(EXHAUSTIVE_WORK * account.allowed_work, self.search.work))
            account.allowed_work = work
        return IntegerTask(
            heuristic=heuristic.name,
            number=number,
            clock=self.search.clock,
            work=work,
            relaxed=self.relaxed,
            reference=self._reference(wants_best=proves),
            primal_bound=state.primal_bound,
            seeds=tuple(self.seeds),
            cut_points=self._cut_points(MOST_PROOF_POINTS if proves else MOST_CUT_POINTS),
            tried=frozenset(() if state.is_rugged else state.tried),  # a second search may do better
            turn=account.tasks,
            memory=account.memory,
            needs_patience=self.needs_patience,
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
        if has_gained or has_halved_gap:
            self.budget.note_gain()
        if has_gained and self._may_have_ray and self.search.work > 2 * self.work_at_last_ray:
            follow_open_integers(state)
            self.work_at_last_ray = self.search.work
        self.needs_patience |= result.needs_patience
        state.is_rugged |= result.is_rugged
        self.cut_points = [*self.cut_points, *result.cut_points][-MOST_PROOF_POINTS:]
        self.turns.note(task.heuristic, result, has_gained=has_gained or has_halved_gap)
