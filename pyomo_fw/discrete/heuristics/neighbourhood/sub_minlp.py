"""Sub-MINLP search (Berthold, Heinz, Pfetsch and Vigerske, 2011): a box is searched by a short tree on local optima."""

import numpy as np

from pyomo_fw.discrete.attempt import Attempt, Guide, Heuristic
from pyomo_fw.discrete.heuristics.neighbourhood.walk import walk_on
from pyomo_fw.discrete.subproblem.backtracking import BacktrackingDive
from pyomo_fw.discrete.subproblem.nodes import Nodes
from pyomo_fw.support.arrays import Mask, Matrix, Vector

TREE_SHARE = 0.3  # of the task's work, for one tree
LEAST_TREE_WORK = 2e4
WHOLE_TREE = 0.25  # the chance of a tree over the whole problem, where that is small, once a feasible point is known


def search_by_trees(attempt: Attempt) -> None:
    nodes = attempt.tools.subproblems.nodes
    is_free = np.ones(attempt.tools.polytope.size, bool)
    while nodes and attempt.has_work_left and (attempt.primal_bound == np.inf or attempt.random.random() < WHOLE_TREE):
        _branch(attempt, nodes, attempt.task.relaxed, is_free, attempt.cutoff(attempt.reference_value))
    walk_on(search_box, attempt)
    attempt.result.is_futile |= not attempt.counter.steps  # no box has both held a point and been small enough


def search_box(attempt: Attempt, box: Matrix, centre: Vector, cutoff: float) -> bool:
    """The free part must be small enough for compiled runs."""
    part = attempt.tools.subproblems.part(box[0], box[1], attempt.counter)
    if part is None or not part.is_free.any():
        return True
    return part.nodes is not None and _branch(attempt, part.nodes, part.clip(centre), part.is_free, cutoff)


def _branch(attempt: Attempt, nodes: Nodes, x: Vector, is_free: Mask, cutoff: float) -> bool:
    """The variables that are not free keep their values in x. True if the tree is finished."""
    tools = attempt.tools
    random = attempt.random

    def offer(values: Vector) -> float:
        nonlocal cutoff
        start = x.copy()
        start[is_free] = values
        if (point := attempt.submit(start)).feasible:
            cutoff = min(cutoff, attempt.cutoff(point.value))
        return cutoff

    start = x if tools.problem.convex or random.random() < 0.5 else tools.sampler.uniform(random, 1, x)[0]
    polytope = nodes.problem.polytope
    if tools.problem.has_open_integers:
        polytope = polytope.within(*_stand_in_bounds(attempt, x)[:, is_free])
    dive = BacktrackingDive(nodes, polytope, tools.is_integer[is_free], start[is_free])
    dive.search(cutoff, offer, random, attempt.counter, max(TREE_SHARE * attempt.task.work, LEAST_TREE_WORK))
    return not dive.open


def _stand_in_bounds(attempt: Attempt, x: Vector) -> Matrix:
    """For the integers that have none: a relaxation may drift off along one, and never branch on it."""
    tools = attempt.tools
    is_open = tools.is_integer & np.isinf(tools.polytope.upper - tools.polytope.lower)
    lower, upper = tools.sampler.box(attempt.random, x if attempt.random.random() < 0.5 else None)
    return np.where(is_open, [np.floor(lower), np.ceil(upper)], [[-np.inf], [np.inf]])


SUB_MINLP = Heuristic(
    name="tree",
    run=search_by_trees,
    suits=lambda tools: not tools.problem.calls_python,
    is_favoured=lambda tools: tools.subproblems.nodes is not None,
    follows=Guide.LOCAL_OPTIMA,
)
