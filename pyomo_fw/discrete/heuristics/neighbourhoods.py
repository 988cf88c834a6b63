"""Which integers a heuristic frees, while the others keep the values of the reference solution."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from pyomo_fw.discrete.attempt import Attempt
from pyomo_fw.discrete.tools import Tools
from pyomo_fw.support.arrays import Mask, Sparse, Vector
from pyomo_fw.tolerances import INTEGRAL

FEWEST_FREED = 2
UNREACHED = 1e9  # the distance of another block


def freed_integers(attempt: Attempt, reference: Vector) -> Mask:
    """By one of three rules, drawn at random. Each gives the variables priorities."""
    tools = attempt.tools
    random = attempt.random
    rule = random.integers(3)
    priorities = random.random(tools.polytope.size)  # mutation (Rothberg, 2007)
    if rule == 1:  # RINS (Danna, Rothberg and Le Pape, 2005)
        priorities += np.abs(reference - attempt.task.relaxed) > INTEGRAL
    elif rule == 2 and tools.links.nnz:
        priorities = priorities - _distances_from_a_few(attempt)
    count = math.ceil(attempt.result.share * random.uniform(0.5, 1.2) * len(tools.problem.integers))
    order = np.argsort(np.where(tools.is_integer, -priorities, np.inf), kind="stable")
    is_free = np.zeros(len(priorities), bool)
    is_free[order[: max(count, FEWEST_FREED)]] = True
    return is_free & tools.is_integer


def _distances_from_a_few(attempt: Attempt) -> Vector:
    """From a few random integers, through the constraints. In a schedule, the nearest make up a window of time."""
    tools = attempt.tools
    sources = attempt.random.choice(tools.problem.integers, attempt.random.integers(1, 3))
    distances = dijkstra(tools.derived(_graph), directed=False, indices=sources, min_only=True)
    return np.nan_to_num(distances[: tools.polytope.size], posinf=UNREACHED)


def _graph(tools: Tools) -> Sparse:
    """Of the variables, and then the constraints. A long constraint, or a variable that is in many, is a long way."""
    ways = tools.links.copy()
    ways.data = 1 / ways.data + np.bincount(ways.indices)[ways.indices]
    return sparse.block_array([[None, ways.T], [ways, None]], format="csr")
