"""Each primal heuristic gets one turn alone on a model, to see which of them solve it."""

from unittest import mock

from pyomo_fw.bounding.factorable.kept import Reading
from pyomo_fw.discrete import scheduler
from pyomo_fw.discrete.heuristics.catalogue import HEURISTICS
from pyomo_fw.discrete.heuristics.polyhedral import relaxation
from tests.discrete.answers import solve
from tests.tree.answers import without_tree


def after_one_turn(heuristic, model):
    """The solution, or None if the heuristic does not suit the model. A tiny effort leaves only the first turn."""
    suits = []

    def alone(tools):
        suits.append(heuristic.suits(tools))
        return [heuristic] * bool(suits[0])

    with mock.patch.multiple(scheduler, heuristics_for=alone, MOST_PENDING=1), without_tree():
        solution = solve(model, effort=1e-9)
    assert suits, "the model is linear or small enough to enumerate, so it gets no heuristic"
    return solution if suits[0] else None


def points_of_each(model):
    """As for a model that has no factorable form, as one with a Python function has none."""
    with mock.patch.object(relaxation, "reading_of", lambda _: Reading(None, [])):
        solutions = {heuristic: after_one_turn(heuristic, model) for heuristic in HEURISTICS}
    return {heuristic: solution.points[0] for heuristic, solution in solutions.items() if solution is not None}


def those_that_reach(value, model):
    """The heuristics that end at a feasible point with this value, which is the model's known minimum."""
    points = points_of_each(model)
    margin = 1e-6 * max(abs(value), 1)
    assert not [point for point in points.values() if point.feasible and point.value < value - margin]
    return [heuristic for heuristic, point in points.items() if point.feasible and point.value <= value + margin]
