"""Proof by exhaustion, where the constraints leave the integers few values."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pyomo_fw.bounding.propagation import tightened
from pyomo_fw.claims.checker import Checker
from pyomo_fw.claims.evaluation import screening_work
from pyomo_fw.claims.proofs import Basis, Proof
from pyomo_fw.problem import Problem
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.solution import Point, Status
from pyomo_fw.support.arrays import Indices, Mask, Matrix, Vector
from pyomo_fw.support.compiled import kernel
from pyomo_fw.support.deadline import Deadline
from pyomo_fw.tolerances import LINEAR_FEASIBLE, MOST_FORGIVEN, relative_excess

MOST_POINTS = 200_000  # where they are cheapest to evaluate; it is also the most work
NODES_PER_POINT = 20  # that the listing may visit
BATCH = 20_000  # points between two looks at the deadline
PYTHON_BATCH = 10  # the same, with the user's own functions


@dataclass(frozen=True, eq=False)
class Census:
    proof: Proof
    points: Matrix  # the best one if all variables are integers; otherwise each value of those that may be feasible


def can_enumerate(problem: Problem) -> bool:
    """Whether `take_census` would settle the problem by itself."""
    return problem.is_pure_integer and listed_points(problem, problem.start, _most_points(problem)) is not None


def take_census(checker: Checker, start: Vector, most_subproblems: int, deadline: Deadline) -> Census | None:
    """None if there are too many values. Continuous variables keep those of the start, for a solver to find."""
    problem = checker.problem
    is_decided = _is_decided_by_integers(problem)
    is_screened = problem.is_pure_integer or is_decided.any()
    points = listed_points(problem, start, _most_points(problem) if is_screened else most_subproblems)
    if points is None:
        return None
    misses = np.full(len(points), np.inf)
    values = np.full(len(points), np.nan)
    length = PYTHON_BATCH if problem.calls_python else BATCH
    is_complete = True
    for first in range(0, len(points), length):
        batch = slice(first, first + length)
        misses[batch] = _misses(problem, points[batch], is_decided)
        if problem.is_pure_integer:
            values[batch] = problem.objective.values(points[batch])
        if deadline.has_passed:
            is_complete = False
            break
    is_possible = misses <= MOST_FORGIVEN
    if not is_possible.any():
        least_violating = points[np.argsort(misses, kind="stable")[:1]]
        return Census(Proof(math.inf, Basis.ENUMERATION) if is_complete else Proof(), least_violating)
    if not problem.is_pure_integer:
        return Census(Proof(), points[is_possible]) if is_possible.sum() <= most_subproblems else None
    census = _least_feasible(checker, points[is_possible], values[is_possible], deadline)
    return census if is_complete else Census(Proof(), census.points)


def _least_feasible(checker: Checker, points: Matrix, values: Vector, deadline: Deadline) -> Census:
    """The checker's rule is finer than the screening. A point that it nearly accepts leaves infeasibility in doubt."""
    doubtful = np.flatnonzero(~np.isfinite(values))[:1].tolist()
    for k in np.argsort(values, kind="stable").tolist():
        if not math.isfinite(values[k]):
            continue
        point = Point(points[k], values[k], Status.STALLED)
        if checker.is_feasible(point):
            return Census(Proof(float(values[k]), Basis.ENUMERATION), points[[k]])
        if checker.judge(point).point.feasible:
            doubtful.insert(0, k)
        if deadline.has_passed:
            return Census(Proof(), points[[k]])
    return Census(Proof(), points[doubtful[:1]]) if doubtful else Census(Proof(math.inf, Basis.ENUMERATION), points[:1])


def _most_points(problem: Problem) -> int:
    return int(MOST_POINTS / max(screening_work(problem), 1.0))


def _is_decided_by_integers(problem: Problem) -> Mask:
    """The nonlinear constraints that hold no continuous variable that can move."""
    if problem.nonlinear is None:
        return np.zeros(0, bool)
    tape = problem.nonlinear.tape
    is_moving = ~problem.is_integer & (problem.polytope.lower < problem.polytope.upper)
    row = np.repeat(np.arange(tape.count), np.diff(tape.jacobian_pattern[0]))
    is_decided = np.bincount(row, is_moving[tape.jacobian_columns], tape.count) == 0
    # The pattern has only what has a slope, and the condition of an `Expr_if` has none.
    return is_decided & (problem.is_pure_integer or not (tape.has_kinks or tape.calls))


def _misses(problem: Problem, points: Matrix, is_decided: Mask) -> Vector:
    nonlinear = problem.nonlinear
    if nonlinear is None or not is_decided.any():
        return np.zeros(len(points))
    excess = relative_excess(nonlinear.tape.values_at_each(points), nonlinear.lower, nonlinear.upper)
    return np.nan_to_num(excess[:, is_decided], nan=np.inf).max(axis=1)


def listed_points(problem: Problem, start: Vector, most: int) -> Matrix | None:
    """The values of the integers that no linear constraint rules out. None if there are more than so many."""
    polytope = problem.polytope
    found = tightened(polytope, problem.is_integer, polytope.lower, polytope.upper, takes_every_cut=True)
    if found is None:
        return np.empty((0, polytope.size))
    lower, upper = found.bounds
    moving = np.flatnonzero(problem.is_integer & (lower < upper))
    if not np.isfinite(upper - lower)[moving].all():
        return None
    columns = sparse.csc_array(polytope.matrix[:, moving])
    entries = columns.indptr.astype(np.int64), columns.indices.astype(np.int64), np.array(columns.data, float)
    listed = np.empty((most, len(moving)))
    count = _list(*entries, lower[moving], upper[moving], _room(polytope.within(lower, upper)), listed)
    if count < 0:
        return None
    points = np.tile(np.where(problem.is_integer, lower, polytope.clip(start)), (count, 1))
    points[:, moving] = listed[:count]
    return points


def _room(polytope: Polytope) -> Matrix:
    """By how much each constraint can hold, at its lower side and at its upper, with a generous tolerance."""
    matrix = polytope.matrix
    ends = matrix.data * np.array([polytope.lower[matrix.indices], polytope.upper[matrix.indices]])
    least, most, size = (
        np.bincount(polytope.row_of_entry, terms, polytope.row_count)
        for terms in (ends.min(axis=0), ends.max(axis=0), np.abs(ends).max(axis=0, where=np.isfinite(ends), initial=0))
    )
    return (
        np.array([most - polytope.row_lower, polytope.row_upper - least]) + MOST_FORGIVEN + 100 * LINEAR_FEASIBLE * size
    )


@kernel
def _list(start: Indices, row: Indices, entry: Vector, lower: Vector, upper: Vector, room: Matrix, out: Matrix) -> int:
    """Depth first. Each variable that is given a value uses up room. Gives the number of points, or -1."""
    x = lower - 1  # below its bound, a variable has no value yet
    count = 0
    depth = 0
    for _ in range(NODES_PER_POINT * (len(out) + len(x))):
        if depth == len(x):
            if count == len(out):
                return -1
            for j in range(len(x)):
                out[count, j] = x[j]
            count += 1
            depth -= 1
        if depth < 0:
            return count
        is_first = x[depth] < lower[depth]
        is_past = x[depth] == upper[depth]
        width = upper[depth] - lower[depth]
        step = 0.0 if is_first else -width if is_past else 1.0
        fits = not is_past
        for k in range(start[depth], start[depth + 1]):
            room[0, row[k]] += entry[k] * step
            room[1, row[k]] -= entry[k] * step
            if is_first or is_past:  # between no value and the lower bound
                room[int(entry[k] < 0), row[k]] += abs(entry[k]) * (width if is_past else -width)
            fits &= room[0, row[k]] >= 0 and room[1, row[k]] >= 0
        x[depth] = lower[depth] - 1 if is_past else x[depth] + 1
        depth += 1 if fits else -1 if is_past else 0
    return -1
