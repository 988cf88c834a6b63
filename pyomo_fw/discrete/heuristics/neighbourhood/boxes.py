"""The kinds of neighbourhood. Each is a box around a point, in which a share of the integers is free."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from pyomo_fw.claims.evaluation import Evaluation
from pyomo_fw.discrete.attempt import Attempt
from pyomo_fw.discrete.tools import Tools
from pyomo_fw.solution import Point
from pyomo_fw.support.arrays import Indices, Matrix, Sparse, Vector
from pyomo_fw.tolerances import INTEGRAL

FEWEST_FREED = 2
MOST_ORIGINS = 3  # of a cluster
HUB = 100.0  # the length of a constraint times the uses of a variable, at which their link counts double in a window
JITTER = 0.2  # of the lengths of links, in a window
MARGIN = 2.0  # a window holds so many times the variables that are as near as its last free integer
BOX_WORK = 400.0
BOX_WORK_PER_LINK = 0.15


@dataclass(frozen=True, kw_only=True)
class Kind:
    is_scattered: bool = False  # the free integers are drawn at random (Rothberg, 2007), and not near each other
    is_induced: bool = False  # first come those that differ from the relaxed optimum (Danna and others, 2005)
    frees_unused: bool = False  # so are all that are at their lower bounds, so that any may take the place of another
    is_window: bool = False  # the continuous variables far from them are fixed, as in fix-and-optimise


KINDS = {
    "mutation": Kind(is_scattered=True),
    "RINS": Kind(is_scattered=True, is_induced=True),
    "cluster": Kind(),
    "exchange": Kind(frees_unused=True),
    "window": Kind(is_window=True),
    "exchange in a window": Kind(frees_unused=True, is_window=True),
}


def box_around(attempt: Attempt, centre: Point, kind: Kind, share: float, *, must_move: bool = False) -> Matrix:
    """The lower bounds, and the upper ones. If it must move, the box leaves out the centre's value of one integer."""
    tools = attempt.tools
    random = attempt.random
    x = centre.x
    attempt.counter.spend(BOX_WORK + BOX_WORK_PER_LINK * tools.links.nnz)
    distances = random.random(len(x)) if kind.is_scattered else _distances(attempt, centre, kind)
    if kind.is_induced:
        distances /= INTEGRAL + np.abs(x - attempt.task.relaxed)
    order = np.argsort(distances, kind="stable")
    box = np.array([tools.polytope.lower, tools.polytope.upper])
    is_candidate = tools.is_integer & (box[0] < box[1])
    if kind.frees_unused and (is_candidate & (x > box[0])).any():
        is_candidate &= x > box[0]
    places = np.flatnonzero(is_candidate[order])
    count = max(math.ceil(share * len(places)), FEWEST_FREED)
    fixed = order[places[count:]]
    if kind.is_window and count < len(places):
        far = order[math.ceil(MARGIN * places[count]) :]
        fixed = np.append(fixed, far[~tools.is_integer[far]])
    box[:, fixed] = x[fixed]
    if must_move and len(places):
        j = order[places[0]]
        if x[j] > box[0, j] and (x[j] == box[1, j] or random.random() < 0.5):
            box[1, j] = x[j] - 1
        else:
            box[0, j] = x[j] + 1
    return box


def _distances(attempt: Attempt, centre: Point, kind: Kind) -> Vector:
    """Along the constraints. A long one, or a variable that stands in many, says little of what is near.

    For a cluster the links have random lengths, so it is ragged. For a window they are all alike, so in a model over
    time the nearest variables are those of a few periods.
    """
    random = attempt.random
    size = len(centre.x)
    graph = attempt.tools.derived(_graph).copy()
    if kind.is_window:
        graph.data = (1 + graph.data / HUB) * random.uniform(1 - JITTER, 1 + JITTER, graph.nnz)
    else:
        graph.data = np.log1p(graph.data) * random.exponential(size=graph.nnz)
    origins = random.choice(_origins(attempt, centre), 1 if kind.is_window else 1 + random.integers(MOST_ORIGINS))
    distances = dijkstra(graph, directed=False, indices=origins, min_only=True)[:size]
    return np.where(distances < np.inf, distances, graph.data.sum() + random.random(size))


def _origins(attempt: Attempt, centre: Point) -> Indices:
    """The constraints that the centre violates most; or else the integers, and half of the time only those in use."""
    problem = attempt.tools.problem
    if not centre.feasible and attempt.tools.links.nnz:
        violations = np.nan_to_num(Evaluation(problem, centre.x).violations, nan=1.0)
        return len(centre.x) + np.flatnonzero(violations >= attempt.random.random() * violations.max())
    used = problem.integers[(centre.x > problem.polytope.lower)[problem.integers]]
    return used if len(used) and attempt.random.random() < 0.5 else problem.integers


def _graph(tools: Tools) -> Sparse:
    """Its nodes are the variables, and then the constraints. A link weighs the product of their degrees."""
    links = tools.links
    lengths = np.diff(links.indptr)
    weights = np.repeat(lengths, lengths) * np.bincount(links.indices)[links.indices]
    weighted = sparse.csr_array((weights.astype(float), links.indices, links.indptr), shape=links.shape)
    return sparse.csr_array(sparse.block_array([[None, weighted.T], [sparse.csr_array(links.shape), None]]))
