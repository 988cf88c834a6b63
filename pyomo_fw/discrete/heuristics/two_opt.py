"""1-opt and 2-opt local search (Berthold, 2006): one integer steps, or two step in opposite ways."""

import itertools

import numpy as np
from scipy import sparse

from pyomo_fw.discrete.attempt import Attempt, Guide, Heuristic
from pyomo_fw.discrete.subproblem.multipliers import with_multipliers
from pyomo_fw.discrete.tools import Tools
from pyomo_fw.solution import Point
from pyomo_fw.support.arrays import Indices, Matrix, Sparse, Vector
from pyomo_fw.tolerances import MOST_FORGIVEN, relative_excess

NEIGHBOURS = 200  # that are screened at once
TRIED_NEIGHBOURS = 4  # of those, whose subproblems are solved
BY_MULTIPLIERS = 0.7  # the chance that they are ranked by the reference solution's multipliers
PAIRED = 0.6  # the chance that a second integer steps
LINKED = 0.8  # the chance that it shares a constraint with the first
MULTIPLIERS_WORK = 3e3
MULTIPLIERS_WORK_PER_ENTRY = 2.0


def search_locally(attempt: Attempt) -> None:
    tools = attempt.tools
    if attempt.reference is None:
        attempt.submit(tools.sampler.uniform(attempt.random, 1)[0])
    slopes: dict[Point, Vector] = {}
    while attempt.has_work_left and (reference := attempt.reference) is not None:
        candidates = _neighbours(attempt, reference.x)
        attempt.counter.spend(1000 + NEIGHBOURS * (0.01 * tools.polytope.size + tools.problem.objective.work / 2))
        if tools.problem.is_pure_integer:
            candidates = candidates[_best_first(tools, candidates)]
        elif reference.feasible and attempt.random.random() < BY_MULTIPLIERS:
            if reference not in slopes:
                slopes = {reference: _slopes(attempt, reference)}
            candidates = candidates[np.argsort(candidates @ slopes[reference], kind="stable")]
        for x in itertools.islice(attempt.screened(candidates), TRIED_NEIGHBOURS):
            attempt.submit(x)
            if attempt.reference is not reference or not attempt.has_work_left:
                break


def _neighbours(attempt: Attempt, x: Vector) -> Matrix:
    """Half of the steps have length 1, and the others have lengths that are even on a logarithmic scale."""
    random = attempt.random
    polytope = attempt.tools.polytope
    integers = attempt.tools.problem.integers
    is_used = x[integers] > polytope.lower[integers]
    first = random.choice(integers[is_used] if is_used.any() and random.random() < 0.5 else integers, NEIGHBOURS)
    way = np.where(x[first] <= polytope.lower[first], 1.0, random.choice([-1.0, 1.0], NEIGHBOURS))
    way[x[first] >= polytope.upper[first]] = -1.0
    longest = np.minimum(polytope.upper - polytope.lower, np.abs(x) + 10)[first]
    lengths = np.floor(np.maximum(longest, 1.0) ** np.maximum(random.uniform(-1, 1, (2, NEIGHBOURS)), 0.0))
    second = _partners(attempt, first)
    points = np.tile(x, (NEIGHBOURS, 1))
    rows = np.arange(NEIGHBOURS)
    points[rows, first] += way * lengths[0]
    points[rows, second] -= way * lengths[1] * (random.random(NEIGHBOURS) < PAIRED) * (second != first)
    return polytope.clip(points)


def _partners(attempt: Attempt, variables: Indices) -> Indices:
    """For each integer variable, one that shares a random constraint with it, or else any."""
    random = attempt.random
    integers = attempt.tools.problem.integers
    by_row, by_column = attempt.tools.derived(_links_both_ways)
    partners = random.integers(len(integers), size=len(variables))
    counts = np.diff(by_column.indptr)[variables]
    linked = np.flatnonzero((counts > 0) & (random.random(len(variables)) < LINKED))
    rows = by_column.indices[by_column.indptr[variables[linked]] + random.integers(counts[linked])]
    partners[linked] = by_row.indices[by_row.indptr[rows] + random.integers(np.diff(by_row.indptr)[rows])]
    return integers[partners]


def _links_both_ways(tools: Tools) -> tuple[Sparse, Sparse]:
    return tools.links[:, tools.problem.integers], sparse.csc_array(tools.links)


def _slopes(attempt: Attempt, point: Point) -> Vector:
    """Of the optimal value in each integer: the multipliers of the bounds that fix it."""
    tools = attempt.tools
    attempt.counter.spend(MULTIPLIERS_WORK + MULTIPLIERS_WORK_PER_ENTRY * tools.links.nnz)
    fixed = tools.problem.with_integers_fixed(point.x)
    slopes = with_multipliers(fixed, tools.local.evaluator, point, attempt.counter.clock).bound_duals
    return np.zeros(len(point.x)) if slopes is None else slopes * tools.is_integer


def _best_first(tools: Tools, points: Matrix) -> Indices:
    """Those that may be feasible by their values, and then the others by their violations."""
    polytope = tools.polytope
    nonlinear = tools.problem.nonlinear
    excess = relative_excess(points @ polytope.rows.T, polytope.row_lower, polytope.row_upper)
    violations = excess.max(axis=1, initial=0.0)
    if nonlinear is not None:
        excess = relative_excess(nonlinear.tape.values_at_each(points), nonlinear.lower, nonlinear.upper)
        violations = np.maximum(violations, excess.max(axis=1))
    values = tools.problem.objective.values(points)
    violations = np.where(np.isfinite(values), violations, np.inf)
    return np.lexsort((values, np.where(violations <= MOST_FORGIVEN, 0.0, violations)))


TWO_OPT = Heuristic(name="steps", run=search_locally, follows=Guide.LOCAL_OPTIMA)
