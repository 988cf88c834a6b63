"""The walk from box to box. It learns which kinds pay, and how large each may be (Ropke and Pisinger, 2006).

Where none gains, one integer is forced to move, as in iterated local search (Lourenco, Martin and Stuetzle, 2003).
"""

import math
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from pyomo_fw.discrete.attempt import Attempt
from pyomo_fw.discrete.heuristics.neighbourhood.boxes import KINDS, box_around
from pyomo_fw.search.archive import standing
from pyomo_fw.search.yields import Yields
from pyomo_fw.solution import Point
from pyomo_fw.support.arrays import Matrix, Vector

FIRST_SHARE = 0.2  # of the integers, that a box frees
MOST_AT_FIRST = 50  # integers
GROWTH = 1.15  # of that share, after a box that was easy to search
SHRINKING = 0.85  # after any other
LONG_SEARCH = 3e5  # of one box. Past it the share shrinks in proportion, up to the next factor.
MOST_OVERRUN = 2.0
TOO_FEW = 0.5  # integers. A kind whose share has shrunk to less is too hard at any size.
COVERED = 3.0  # times over, that boxes have freed the integers in vain, before one is forced to move

# It submits points of the box, near the centre, that may lie below the cutoff. True if the box was easy to search.
BoxSearch: TypeAlias = Callable[[Attempt, Matrix, Vector, float], bool]


@dataclass(eq=False, kw_only=True)
class Walk:
    """What one task hands to the next."""

    best: Point
    centre: Point
    yields: Yields  # of the kinds of box
    shares: dict[str, float]
    idle_share: float = 0.0  # of the integers, summed over the boxes since the centre last moved

    def move_to(self, point: Point) -> None:
        self.centre = point
        self.best = min(self.best, point, key=standing)
        self.idle_share = 0.0


def walk_on(search_box: BoxSearch, attempt: Attempt) -> None:
    """With no point to begin at, the first box is the whole."""
    polytope = attempt.tools.polytope
    if attempt.reference is None:
        search_box(attempt, np.array([polytope.lower, polytope.upper]), attempt.task.relaxed, math.inf)
    if attempt.reference is None:
        return
    walk = attempt.result.memory = _resumed(attempt, attempt.reference)
    while attempt.has_work_left and walk.yields.of:
        _step(search_box, attempt, walk)
    attempt.result.is_futile = not walk.yields.of


def _resumed(attempt: Attempt, reference: Point) -> Walk:
    earlier = attempt.task.memory
    if earlier is None:
        problem = attempt.tools.problem
        kinds = [name for name, kind in KINDS.items() if not (kind.is_window and problem.is_pure_integer)]
        share = min(FIRST_SHARE, MOST_AT_FIRST / len(problem.integers))
        if share < FIRST_SHARE:  # only windows make the continuous part small too
            kinds.sort(key=lambda name: not KINDS[name].is_window)
        return Walk(best=reference, centre=reference, yields=Yields(kinds), shares=dict.fromkeys(kinds, share))
    walk: Walk = replace(earlier, yields=deepcopy(earlier.yields), shares=dict(earlier.shares))
    if standing(reference) < standing(walk.best):
        walk.move_to(reference)
    return walk


def _step(search_box: BoxSearch, attempt: Attempt, walk: Walk) -> None:
    name = walk.yields.choose(attempt.random)
    share = walk.shares[name]
    must_move = walk.idle_share > COVERED
    centre = walk.best if must_move and attempt.random.random() < 0.5 else walk.centre
    cutoff = attempt.cutoff(centre.value) if centre.feasible and not must_move else math.inf
    work = attempt.counter.work
    count = len(attempt.result.runs)
    box = box_around(attempt, centre, KINDS[name], share, must_move=must_move)
    was_easy = search_box(attempt, box, np.clip(centre.x, *box), cutoff)

    work = attempt.counter.work - work
    point = min((run.point for run in attempt.result.runs[count:]), key=standing, default=None)
    is_accepted = point is not None and (point.value < cutoff if point.feasible else standing(point) < standing(centre))

    walk.yields.note(name, is_accepted and not must_move, work, 1)
    overrun = min(max(work / LONG_SEARCH, 1.0), MOST_OVERRUN)
    walk.shares[name] = min(share * (GROWTH if was_easy else SHRINKING / overrun), 1.0)
    walk.idle_share += share
    if point is not None and is_accepted:
        walk.move_to(point)
    elif not was_easy and share * len(attempt.tools.problem.integers) < TOO_FEW:
        walk.yields.drop(name)
