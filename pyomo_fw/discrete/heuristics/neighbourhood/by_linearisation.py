"""A box is searched by outer approximation. Near the centre its cuts are good, however weak a relaxation is."""

from functools import partial

from pyomo_fw.discrete.attempt import Attempt, Heuristic
from pyomo_fw.discrete.heuristics.neighbourhood.walk import walk_on
from pyomo_fw.discrete.heuristics.outer_approximation import BOX_WORK, Rounds
from pyomo_fw.discrete.heuristics.polyhedral.relaxation import is_exact
from pyomo_fw.support.arrays import Matrix, Vector


def search_box(attempt: Attempt, box: Matrix, centre: Vector, cutoff: float) -> bool:
    before = attempt.counter.work
    Rounds(attempt, box, centre, cutoff).run()
    return attempt.counter.work - before < BOX_WORK


LINEARISED_NEIGHBOURHOODS = Heuristic(
    name="neighbourhood",
    run=partial(walk_on, search_box),
    suits=lambda tools: not is_exact(tools),
)
