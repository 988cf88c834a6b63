"""A local optimum without integrality, from which the primal heuristics start, and the first points for cuts."""

from functools import partial

import numpy as np

from pyomo_fw.discrete.master.problem import SEEDS
from pyomo_fw.discrete.subproblem.solver import PATIENCE
from pyomo_fw.discrete.tools import Tools
from pyomo_fw.local.interior.method import FIRST_MU
from pyomo_fw.local.start import centred
from pyomo_fw.search.archive import standing
from pyomo_fw.solution import Status
from pyomo_fw.support.arrays import Vector
from pyomo_fw.work import WorkCounter

FAR = 1e6  # a relaxed optimum with a larger integer is looked for again, within the search box
SEED_RATIO = 0.5  # of the distances of two seeds from the relaxed optimum, toward random points


def relaxed_optimum(tools: Tools, start: Vector, random: np.random.Generator, counter: WorkCounter) -> Vector:
    """The start, if no optimum is found."""
    polytope = tools.polytope
    solve = partial(tools.subproblems.solve_within, counter=counter, patience=PATIENCE, mu=FIRST_MU)
    found = solve(polytope.lower, polytope.upper, _well_inside(tools, start))
    if found is not None and not found.feasible:  # a dive from it would be wasted
        other = solve(polytope.lower, polytope.upper, tools.sampler.uniform(random, 1)[0])
        found = min(found, other or found, key=standing)
    if found is not None and not np.abs(found.x[tools.is_integer]).max() < FAR:
        box = tools.sampler.box(random)  # an integer times a binary near 0 can drift off at no cost
        found = solve(*box, start)
    is_found = found is not None and found.status is not Status.UNBOUNDED and np.isfinite(found.x).all()
    return found.x if found is not None and is_found else start


def _well_inside(tools: Tools, start: Vector) -> Vector:
    """A variable without a value is kept from its bounds, and from 0, where its products have no gradient."""
    evaluator = tools.local.evaluator
    x = centred(evaluator, start)
    return np.where(np.isnan(tools.problem.start) & evaluator.is_curved & (x == 0), tools.polytope.clip(x + 1), x)


def seeds_around(tools: Tools, relaxed: Vector, random: np.random.Generator) -> list[Vector]:
    """The points at which every master problem is linearised."""
    shares = SEED_RATIO ** np.arange(SEEDS - 1)[:, None]
    ways = tools.sampler.uniform(random, SEEDS - 1) - relaxed
    return [relaxed, *(relaxed + shares * ways)]
