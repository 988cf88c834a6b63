"""Performs the tasks of the integer search, in any thread or process."""

from contextlib import suppress

from pyomo_fw.discrete.attempt import Attempt, IntegerResult, IntegerTask
from pyomo_fw.discrete.heuristics.catalogue import named
from pyomo_fw.discrete.tools import Tools
from pyomo_fw.local.solver import LocalSolver
from pyomo_fw.regions.region import EmptyRegion, OracleFailed
from pyomo_fw.search.parallel.worker import TASK_WORK
from pyomo_fw.support.threads import quiet_arithmetic
from pyomo_fw.work import LimitReached


class IntegerWorker:
    def __init__(self, local: LocalSolver) -> None:
        self.tools = Tools(local)

    def perform(self, task: IntegerTask) -> IntegerResult:
        attempt = Attempt(self.tools, task)
        heuristic = named(task.heuristic)
        began = task.clock.elapsed()
        # The scheduler looks at the clock itself.
        with quiet_arithmetic(), suppress(LimitReached, EmptyRegion, OracleFailed):
            heuristic.run(attempt)
        attempt.result.work = attempt.counter.work + TASK_WORK
        attempt.result.seconds = task.clock.elapsed() - began
        attempt.result.steps = attempt.counter.steps
        return attempt.result
