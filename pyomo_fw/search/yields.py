"""Sharing a search's work among its sources, by what each has yielded for its work."""

from collections.abc import Container, Sequence
from dataclasses import dataclass

import numpy as np

PRIOR_TASKS = 3  # mean tasks added to each source's work, so that early luck counts for little


@dataclass
class Yield:
    reward: float = 1.0
    work: float = 0.0
    tasks: int = 0
    runs: int = 0


class Yields:
    def __init__(self, sources: Sequence[str]) -> None:
        self.of = {source: Yield() for source in sources}
        self.untried = list(self.of)

    def note(self, source: str, reward: float, work: float, runs: int) -> None:
        if tally := self.of.get(source):
            tally.reward = tally.reward + reward
            tally.work = tally.work + work
            tally.tasks = tally.tasks + 1
            tally.runs = tally.runs + runs

    def drop(self, source: str) -> None:
        self.of.pop(source, None)

    def choose(self, random: np.random.Generator, preferred: Container[str] = ()) -> str:
        """Each in turn. Then each gets a share of the work that follows its reward for each unit of work."""
        if self.untried:
            return self.untried.pop(0)
        sources = [source for source in self.of if source in preferred] or list(self.of)
        mean = (sum(each.work for each in self.of.values()) + 1) / (sum(each.tasks for each in self.of.values()) + 1)
        weights = [
            tally.reward / (tally.work + PRIOR_TASKS * mean) * (tally.tasks + 1) / (tally.work + mean)
            for tally in map(self.of.__getitem__, sources)
        ]
        point = random.random() * sum(weights)
        for source, weight in zip(sources, weights, strict=True):
            if (point := point - weight) < 0:
                return source
        return sources[-1]
