"""A problem's factorable form is read once, for the tree and for all the heuristics."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

from pyomo_fw.bounding.factorable.form import Factorable
from pyomo_fw.bounding.factorable.layout import lay_out
from pyomo_fw.bounding.factorable.reading import draft_of
from pyomo_fw.problem import Problem
from pyomo_fw.support.economy import collector_paused


class Reading(NamedTuple):
    form: Factorable | None  # None if a coefficient has overflowed
    black_boxes: list[str]  # the functions that it knows nothing of


_READINGS: WeakKeyDictionary[Problem, Reading] = WeakKeyDictionary()


def reading_of(problem: Problem) -> Reading:
    if problem not in _READINGS:
        with collector_paused():
            draft = draft_of(problem)
            _READINGS[problem] = Reading(lay_out(draft, problem.polytope), list(draft.black_boxes.values()))
    return _READINGS[problem]
