"""Which primal heuristic is next, by stride scheduling (Waldspurger and Weihl, 1995).

Each has a weight, and a pass that grows by its work over that weight. The one that would end its next task at the
least pass goes next, so a costly one waits until the cheap ones have had as much.
"""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass

from pyomo_fw.discrete.attempt import Guide, Heuristic, IntegerResult
from pyomo_fw.discrete.heuristics.polyhedral.relaxation import is_exact
from pyomo_fw.discrete.state import IntegerState

FAVOUR = 8.0  # the weight of a heuristic that suits the problem well, where others have 1
REWARD = 3.0  # more weight, for a task that gains
FADING = 0.8  # of what rewards have added, with each task
EXHAUSTIVE_WORK = 3.0  # times that of another task, for an exhaustive heuristic. Its tasks also grow so.


@dataclass(kw_only=True)
class Account:
    heuristic: Heuristic
    is_favoured: bool
    reward: float = 0.0
    passed: float = 0.0
    tasks: int = 0
    allowed_work: float = 0.0  # of its latest task
    spent_work: float = 0.0
    memory: object = None


class Turns:
    """Until there is an incumbent, the first turns go in order, and only what is sure to find one is favoured."""

    def __init__(self, state: IntegerState, heuristics: Sequence[Heuristic]) -> None:
        self.state = state
        self.of = {each.name: Account(heuristic=each, is_favoured=each.is_favoured(state.tools)) for each in heuristics}
        self.untried = list(self.of)
        # A search that only the clock ends cannot repeat anyway, and the work of HiGHS is a poor guess at its time.
        self.goes_by_the_clock = state.search.options.effort == math.inf and state.search.clock.is_limited
        self.is_solvable = state.problem.convex or is_exact(state.tools)  # by an exhaustive heuristic alone
        self.tasks = 0
        self.mean_work = 0.0

    def choose(self, running: Container[str]) -> Heuristic:
        is_in_reach = self.is_solvable and any(
            each.heuristic.is_exhaustive and each.is_favoured for each in self.of.values()
        )
        is_due = bool(self.untried) and self.of[self.untried[0]].heuristic.is_constructive and not is_in_reach
        if is_due or (self.untried and not self.state.incumbents):
            name = self.untried[0]
        else:
            free = [name for name, each in self.of.items() if not (each.heuristic.is_exhaustive and name in running)]
            name = min(free or self.of, key=lambda name: self._next_pass(self.of[name], is_running=name in running))
        if name in self.untried:
            self.untried.remove(name)
        return self.of[name].heuristic

    def note(self, name: str, result: IntegerResult, *, has_gained: bool) -> None:
        work = 1e6 * result.seconds if self.goes_by_the_clock else result.work
        self.tasks += 1
        self.mean_work += (work - self.mean_work) / self.tasks
        if result.is_futile:
            self.of.pop(name, None)
        if (account := self.of.get(name)) is None:
            return
        if result.deserves_favour is not None:
            account.is_favoured = result.deserves_favour
        account.reward = FADING * account.reward + REWARD * (has_gained and bool(self.state.incumbents))
        account.passed += work / self._weight(account)
        account.tasks += 1
        account.spent_work = work
        account.memory = result.memory

    def follow(self, guide: Guide) -> None:
        """Those that follow it have the next first turns. Those of the linear relaxation are favoured already."""
        self.untried.sort(key=lambda name: self.of[name].heuristic.follows is not guide)
        for account in self.of.values() if guide is Guide.LOCAL_OPTIMA else ():
            account.is_favoured = account.heuristic.follows is guide or account.heuristic.is_finite

    def keep_only_finite(self) -> None:
        self.of = {name: each for name, each in self.of.items() if each.heuristic.is_finite}
        self.untried = [name for name in self.untried if name in self.of]

    def _weight(self, account: Account) -> float:
        if not (self.state.incumbents or (account.heuristic.is_exhaustive and self.is_solvable)):
            return 1.0
        return (FAVOUR if account.is_favoured else 1.0) + account.reward

    def _next_pass(self, account: Account, *, is_running: bool) -> float:
        work = account.spent_work or self.mean_work * (EXHAUSTIVE_WORK if account.heuristic.is_exhaustive else 1.0)
        return account.passed + (1 + is_running) * work / self._weight(account)
