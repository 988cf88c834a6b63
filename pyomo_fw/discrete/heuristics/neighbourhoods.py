"""Which integers a heuristic frees, while the others keep the values of the reference solution."""

import math

import numpy as np

from pyomo_fw.discrete.attempt import Attempt
from pyomo_fw.support.arrays import Mask, Vector
from pyomo_fw.tolerances import INTEGRAL

FEWEST_FREED = 2


def freed_integers(attempt: Attempt, reference: Vector) -> Mask:
    """By one of three rules, drawn at random. Each gives the variables priorities."""
    tools = attempt.tools
    random = attempt.random
    rule = random.integers(3)
    priorities = random.random(tools.polytope.size)  # mutation (Rothberg, 2007)
    if rule == 1:  # RINS (Danna, Rothberg and Le Pape, 2005)
        priorities += np.abs(reference - attempt.task.relaxed) > INTEGRAL
    elif rule == 2 and tools.links.nnz:
        priorities = _nearness_to_a_few(attempt) * (1 + priorities)
    count = math.ceil(attempt.result.share * random.uniform(0.5, 1.2) * len(tools.problem.integers))
    order = np.argsort(np.where(tools.is_integer, -priorities, np.inf), kind="stable")
    is_free = np.zeros(len(priorities), bool)
    is_free[order[: max(count, FEWEST_FREED)]] = True
    return is_free & tools.is_integer


def _nearness_to_a_few(attempt: Attempt) -> Vector:
    """Heat spreads from a few random integers, through the constraints that hold them."""
    links = attempt.tools.links
    heat = np.zeros(attempt.tools.polytope.size)
    heat[attempt.random.choice(attempt.tools.problem.integers, attempt.random.integers(1, 4))] = 1.0
    for _ in range(4):
        heat = heat + (links @ heat) @ links / max(float(heat.max()), 1.0)
    return heat
