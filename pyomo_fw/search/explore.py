"""Spend a budget of work on runs, shared among the sources of starts by what each has yielded for its work."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_fw.local.active_set.batch import Limits
from pyomo_fw.search.budget import Allowance, Budget
from pyomo_fw.search.confirmations import Confirmations
from pyomo_fw.search.parallel.runners import Runner
from pyomo_fw.search.parallel.worker import TASK_WORK, Result, Task
from pyomo_fw.search.population import Member, Population
from pyomo_fw.search.search import LISTING_WORK, Search
from pyomo_fw.search.starts.sources import FRESH
from pyomo_fw.search.tuning import LONG_DROUGHT, TUNINGS
from pyomo_fw.search.yields import Yields
from pyomo_fw.solution import Point, Status
from pyomo_fw.support.arrays import Vector

FEWEST_RUNS = 3  # the budget always holds the work of this many runs
DROUGHT = 200  # runs in a row that find nothing better
DROUGHT_PER_VARIABLE = 10
COSTLY_DROUGHT = 3  # where runs are costly: a gain that is to come mostly comes by then
COSTLY_FAILURES = 8  # runs, while none has reached an optimum
COSTLY_LEAST_WORK = 5e4  # so much work is spent in any case, since nobody would notice the wait
SLOW_RUN = 4  # times the mean work of a run; a slower one is abandoned unless it leads
SLOW_RUN_EXTRA = 2e3  # work on top of that, so that cheap runs are never abandoned
MOST_RUN_SHARE = 0.5  # of the budget, for one run
LEAST_TASK = 1500.0  # work of a batch
TASK_SHARE = 0.04  # of all the work so far: that of a batch, within the two limits
MOST_TASK = 4e4
MOST_NUMBERS = 200_000  # in the starts of a batch
FIRST_QUEUE = 4  # pending tasks
QUEUE_WORK = 2e6  # for which the queue grows by one
LONGEST_QUEUE = 64
MOST_CENTRES = 16  # of the best optima, and of the latest starts, that `interior` mixes
MOST_KNOWN = 32  # optima that a task is told of
MOST_KNOWN_NUMBERS = 20_000  # in their vectors
FILING_SHARE = 0.1  # of the work: past it, only a new best optimum is finished and filed
FREE_FILING = 4e3  # work on top of that share
BEST_REWARD = 2  # for a new best value; the k-th best earns a k-th of it
MEMBER_REWARD = 3  # for taking a member of the population all the way to the best value
RESTART_CHANCE = 0.5  # that a task draws afresh for the sake of a free place in the population


class Exploration:
    """Task k is chosen from the results of the tasks a fixed number before it, however many workers there are."""

    def __init__(self, search: Search, sources: Sequence[str]) -> None:
        self.search = search
        self.archive = search.archive
        self.tuning = TUNINGS[search.local.pace]
        self.budget = Budget(search, self._allowance())
        self.confirmations = Confirmations(self.budget)
        self.yields = Yields(sources)
        self.random = np.random.default_rng(search.options.seed)
        self.starts: deque[Vector] = deque([search.start], maxlen=MOST_CENTRES)
        self.known = deque([*search.problem.known, *search.local.second_starts(search.start)])
        assert self.archive.best is not None
        self.population = Population(self.archive, np.maximum(np.abs(self.archive.best.x), 1.0))
        for optimum in self.archive.optima:
            self.population.offer(optimum, None)
        self.submitted = 0
        self.filing_work = 0.0
        self.unfiled: Point | None = None  # better than all that are filed, but without its last digits

    def run(self, most_work: float = math.inf) -> None:
        search = self.search
        pending = deque[tuple[Task, Member | None]]()
        search.clock.check()
        with Runner(search) as runner:
            while not (search.is_settled or search.work >= most_work or self._is_over()):
                while len(runner) < min(FIRST_QUEUE + search.work // QUEUE_WORK, LONGEST_QUEUE):
                    pending.append(self._next_task())
                    runner.submit(pending[-1][0])
                self._file(*pending.popleft(), runner.next_result())
                if not self._defers_filing():
                    self._file_the_deferred()
                search.clock.check()
                search.between_tasks()
        self._file_the_deferred()
        self._finish_the_leader()

    def _allowance(self) -> Allowance:
        search = self.search
        work = self.tuning.usual_work(search.problem, search.work / search.runs)
        allowance = Allowance(work=work, fewest_runs=FEWEST_RUNS, is_extensible=True, failed_runs=math.inf)
        if self.tuning.has_costly_runs:
            return replace(
                allowance,
                least_work=COSTLY_LEAST_WORK,
                drought=COSTLY_DROUGHT,
                drought_per_optimum=1,
                failed_runs=COSTLY_FAILURES,
            )
        factor = self.tuning.drought_factor if search.problem.nonlinear is None else LONG_DROUGHT
        return replace(allowance, drought=factor * (DROUGHT + DROUGHT_PER_VARIABLE * len(search.start)))

    def _is_over(self) -> bool:
        return self.budget.is_spent() or self.confirmations.suffice()

    def _defers_filing(self) -> bool:
        """Where finishing a run costs more than screening many starts, only some gains are finished."""
        return bool(self.archive.optima) and self.filing_work > self.tuning.filing_share * self.search.work

    def _file_the_deferred(self) -> None:
        point = self.unfiled
        self.unfiled = None
        before = self.search.work
        if point is not None and self.archive.values and point.value < self.archive.values[0]:
            self.search.run_from(point.x, "resumed")
            self.filing_work += self.search.work - before

    def _finish_the_leader(self) -> None:
        """If the best point is that of an abandoned run. Should it need too much work again, it has stalled."""
        search = self.search
        archive = self.archive
        leader = self.archive.unfinished
        if leader is None or leader.status is not Status.ITERATION_LIMIT or not archive.unfinished_leads():
            return
        steps = search.steps
        search.run_from(leader.x, "resumed", self.budget.work)
        if archive.unfinished is not None and search.steps - steps < search.options.max_iter and archive.optima:
            archive.unfinished = replace(archive.unfinished, status=Status.STALLED)

    def _file(self, task: Task, parent: Member | None, result: Result) -> None:
        search = self.search
        lowest = result.lowest
        reward = 0.0
        search.spend(result)
        self.filing_work += result.filing_work
        for run in result.runs:
            rank = search.record(run)
            reward += 0.0 if rank is None else BEST_REWARD / (1 + rank)
            if run.point is self.archive.unfinished and self.archive.unfinished_leads():
                reward += MEMBER_REWARD * self.population.offer(run.point, parent)
        if parent is not None and parent.point is task.reference:
            self.population.charge(parent, result.count)
        if lowest is not None:
            if not result.runs:
                search.announce(lowest)
            if task.source in FRESH:
                self.starts.append(lowest.start)
            if lowest.point.status is Status.OPTIMAL:
                reward += MEMBER_REWARD * self.population.offer(lowest.point, parent)
                best = self._primal_bound()
                if task.filing_cutoff == -math.inf and lowest.point.value < best - self.archive.margin(best):
                    self.unfiled = lowest.point
                    reward = reward + BEST_REWARD
        if self.budget.note_runs(result.count, self._primal_bound()):
            self.confirmations.count = 0
        if task.source in FRESH:
            self.confirmations.note(result.values, self._primal_bound())
        self.yields.note(task.source, reward, result.work, result.count)

    def _primal_bound(self) -> float:
        return min([*self.archive.values[:1], math.inf if self.unfiled is None else self.unfiled.value])

    def _next_task(self) -> tuple[Task, Member | None]:
        search = self.search
        optima = self.archive.optima
        best = self.archive.best
        assert best is not None
        self.submitted += 1
        run_work = self.budget.work_of_a_run
        most_work = min(SLOW_RUN * run_work + SLOW_RUN_EXTRA, self.budget.work * MOST_RUN_SHARE)
        if self.known:
            x = self.known.popleft()
            limits = Limits(most_work=most_work if x is search.start else math.inf)
            reference = Point(x, math.nan, Status.STALLED)
            return Task(
                source="known", number=self.submitted, reference=reference, clock=search.clock, limits=limits
            ), None
        source = self._choose_source()
        member = self.population.draw(self.random)
        reference = best if member is None else member.point
        others = []
        target = -math.inf
        if source in ("interior", "random"):
            others = [point.x for point in optima[:MOST_CENTRES]] + list(self.starts)
        parent = None if source in FRESH else member
        if parent is not None:
            target = self.population.threshold(parent)
        tally = self.yields.of[source]
        work = min(max(LEAST_TASK, TASK_SHARE * search.work), MOST_TASK)
        each = max(tally.work - TASK_WORK * tally.tasks, tally.runs) / tally.runs if tally.runs else run_work
        count = math.ceil(min(work / each, MOST_NUMBERS / len(reference.x), self.tuning.most_starts))
        values = tuple(self.archive.values[:MOST_KNOWN])
        known = tuple(optima[: min(MOST_KNOWN, 1 + MOST_KNOWN_NUMBERS // len(reference.x))])
        filing_cutoff = values[-1] if len(values) == MOST_KNOWN else math.inf
        if values and self.filing_work > FILING_SHARE * search.work + FREE_FILING:
            filing_cutoff = values[0] - self.archive.margin(values[0])
        if self._defers_filing():
            filing_cutoff = -math.inf
        cutoff = max(self.population.cutoff(parent), filing_cutoff if search.work < LISTING_WORK else -math.inf)
        task = Task(
            source=source,
            number=self.submitted,
            reference=reference,
            clock=search.clock,
            others=tuple(others),
            count=count,
            limits=Limits(most_work=most_work, total_work=2 * work, target=target, cutoff=cutoff),
            filing_cutoff=filing_cutoff,
            known_values=values,
            optima=known,
            has_rivals=tally.tasks > 0,  # rivals would hide the poorer optima, which are listed too
        )
        return task, parent

    def _choose_source(self) -> str:
        wants_fresh = self.population.has_room and self.random.random() < RESTART_CHANCE
        return self.yields.choose(self.random, FRESH if wants_fresh else ())
