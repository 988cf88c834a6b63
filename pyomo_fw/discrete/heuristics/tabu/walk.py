"""Compiled tabu search over whole numbers, for a polynomial under linear constraints.

Choices, cardinalities and assignments are kept by swaps. Other constraints are penalised, with weights that rise while
they are violated. Tenures are random, and a move that has long been possible is forced (Taillard, 1991).
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pyomo_fw.discrete.heuristics.tabu.polynomial import Polynomial
from pyomo_fw.regions.closed_form.birkhoff import Birkhoff
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.support.arrays import Indices, Mask, Matrix, Vector
from pyomo_fw.support.compiled import kernel, subroutine
from pyomo_fw.support.lehmer import MODULUS, next_random
from pyomo_fw.support.records import UNSET, Record
from pyomo_fw.tolerances import LARGEST_INTEGER, LINEAR_FEASIBLE
from pyomo_fw.work import WorkCounter

MOST_VARIABLES = 3000  # since the Hessian is dense
MOST_PAIRS = 2000  # swaps that one iteration compares; of more, a random share
FEW_ENTRIES = 8  # for each variable, in the penalised constraints; with more, only single steps are compared
CHUNK_WORK = 2e4  # between two looks at the clock
OPERATIONS_PER_WORK = 250.0
RISE = 1.1  # of a violated constraint's weight in one iteration
FALL = 0.98  # of all the weights in a feasible one
PATIENCE_DECADES = (-0.3, 2.0)  # the range of log10 of a walk's patience, over the number of choices
TENURE_DECADES = (-1.7, -0.5)  # likewise for its tenure
ASSIGNMENT_TENURES = (0.3, 1.2)  # the range of the tenure over the order of an assignment
FORGOTTEN = 5  # times the square of the number of choices: the iterations after which a move is forced


class Walk(Record):
    hessian: Matrix
    lower: Vector
    upper: Vector
    start: Indices  # the penalised constraints, by columns
    row: Indices
    entry: Vector
    first_single: Indices  # the same by rows, in the variables that may move alone
    single: Indices
    single_entry: Vector
    row_lower: Vector
    row_upper: Vector
    first_term: Indices  # each variable's monomials, and each monomial's variables
    term: Indices
    first_member: Indices
    member: Indices
    coefficients: Vector
    singles: Indices  # the variables that may move alone
    pairs: Matrix  # those of which one may rise as the other falls, if this is no assignment
    cells: Matrix  # the variables of an assignment, by rows and columns
    x: Vector = UNSET
    slopes: Vector = UNSET  # the gradient, with each monomial taken as linear in each variable
    activity: Vector = UNSET
    misses: Vector = UNSET
    weights: Vector = UNSET
    penalties: Matrix = UNSET  # what a step of each variable alone, up and down, adds to the weighted misses
    violations: Matrix = UNSET  # and to their number
    weight: float = 0.0  # a factor on them all
    violated: int = 0
    free_from: Matrix = UNSET  # the iteration from which each variable may fall again, and rise
    tenure: float = 0.0
    value: float = 0.0  # less that at the start
    best: Vector = UNSET
    best_value: float = 0.0
    iteration: int = 0
    patience: float = 0.0  # iterations without a new best point, after which the walk goes back to that
    last_at_best: int = 0  # the latest iteration at that point
    number: int = 0  # random
    move: Indices  # the best so far in this iteration: variables that rise and fall in turn, or -1
    move_cost: float = 0.0
    operations: float = 0.0


class Tabu:
    def __init__(self, polynomial: Polynomial, polytope: Polytope) -> None:
        self.polynomial = polynomial
        self.polytope = polytope
        matrix = polytope.matrix
        birkhoff = Birkhoff.recognise(polytope) if polytope.row_count > 2 else None
        self.cells = birkhoff.cells if birkhoff is not None and birkhoff.total == 1 else np.empty((0, 0))
        self.is_kept, pairs, is_single = self._choices()
        penalised = sparse.csc_array(matrix[np.flatnonzero(~self.is_kept)])
        singles = np.flatnonzero(is_single & (polytope.lower < polytope.upper))
        if 0 < penalised.nnz <= FEW_ENTRIES * polytope.size and len(singles) ** 2 <= 20 * MOST_PAIRS:
            pairs.append(_pairs_of(singles))
        by_row = sparse.csr_array(penalised[:, singles])
        by_variable = sparse.csc_array(polynomial.members)
        hessian = polynomial.form.hessian
        self.walk = Walk(
            hessian=hessian if isinstance(hessian, np.ndarray) else hessian.toarray(),
            lower=polytope.lower,
            upper=polytope.upper,
            start=penalised.indptr,
            row=penalised.indices,
            entry=penalised.data,
            first_single=by_row.indptr,
            single=singles[by_row.indices],
            single_entry=by_row.data,
            row_lower=polytope.row_lower[~self.is_kept],
            row_upper=polytope.row_upper[~self.is_kept],
            first_term=by_variable.indptr,
            term=by_variable.indices,
            first_member=polynomial.members.indptr,
            member=polynomial.members.indices,
            coefficients=polynomial.weights,
            singles=singles,
            pairs=np.vstack([np.empty((0, 2)), *pairs]),
            cells=self.cells,
            move=np.zeros(4),
        )

    def _choices(self) -> tuple[Mask, list[Matrix], Mask]:
        """The constraints that swaps keep, those swaps, and the variables that are in none of them."""
        polytope = self.polytope
        matrix = self.polytope.matrix
        pairs = []
        is_assignment = len(self.cells) > 0
        is_kept = np.full(polytope.row_count, is_assignment)
        is_single = np.full(polytope.size, not is_assignment)
        for i in np.flatnonzero((polytope.row_lower == polytope.row_upper) & ~is_kept).tolist():
            members, entries = (part[matrix.indptr[i] : matrix.indptr[i + 1]] for part in (matrix.indices, matrix.data))
            if len(members) and (entries == entries[0]).all() and is_single[members].all():
                is_kept[i] = True
                is_single[members] = False
                pairs.append(_pairs_of(members))
        return is_kept, pairs, is_single

    def kept_near(self, point: Vector) -> Vector:
        """Integral values near a point that satisfy the constraints that swaps keep, as far as the bounds allow."""
        polytope = self.polytope
        matrix = polytope.matrix
        point = np.nan_to_num(point).clip(-LARGEST_INTEGER, LARGEST_INTEGER)  # a relaxation may have diverged
        if len(self.cells):
            return Birkhoff(self.cells.astype(np.int64)).minimize(-point)
        x = polytope.clip(np.round(point)) + 0.0
        for i in np.flatnonzero(self.is_kept).tolist():
            members = matrix.indices[matrix.indptr[i] : matrix.indptr[i + 1]]
            missing = np.round(polytope.row_upper[i] / matrix.data[matrix.indptr[i]] - x[members].sum())
            if not np.isfinite(missing):
                continue
            for j in members[np.argsort(np.sign(missing) * (x - point)[members], kind="stable")] if missing else ():
                moved = np.clip(x[j] + missing, polytope.lower[j], polytope.upper[j])
                missing = missing - (moved - x[j])
                x[j] = moved
        return x

    def search(self, x: Vector, random: np.random.Generator, work: float, counter: WorkCounter) -> Vector | None:
        """The best feasible point of a walk from x, which must satisfy the constraints that swaps keep."""
        walk = self.walk
        form, members, coefficients = self.polynomial
        size = len(x)
        missing = np.diff(members.indptr) - members @ x
        in_terms = (coefficients * (missing == 0)) @ members + (coefficients * (missing == 1)) @ members * (1 - x)
        walk.x = x.copy()
        walk.slopes = form.linear + walk.hessian @ x + in_terms
        walk.best = x.copy()
        walk.activity = (self.polytope.matrix @ x)[~self.is_kept]
        walk.misses = np.zeros(len(walk.activity))
        walk.penalties = np.zeros((2, size))
        walk.violations = np.zeros((2, size))
        walk.weights = 1 / self.polytope.row_norms[~self.is_kept]
        walk.weight = float(np.abs(walk.slopes).mean()) or 1.0
        choices = len(self.cells) or max(len(walk.singles), int((x != walk.lower).sum()))
        if len(self.cells):
            walk.tenure = 1 + choices * random.uniform(*ASSIGNMENT_TENURES)
            walk.patience = np.inf
        else:
            walk.tenure = 1 + choices * 10 ** random.uniform(*TENURE_DECADES)
            walk.patience = choices * 10 ** random.uniform(*PATIENCE_DECADES)
        walk.free_from = np.zeros((2, size))
        walk.value = 0.0
        walk.best_value = np.inf
        walk.iteration = 0
        walk.last_at_best = 0
        walk.number = int(random.integers(1, MODULUS))
        limit = counter.work + work
        while counter.work < limit and not counter.clock.has_passed:
            _advance(walk, OPERATIONS_PER_WORK * min(CHUNK_WORK, work))
            counter.work += walk.operations / OPERATIONS_PER_WORK
        counter.steps += walk.iteration
        return walk.best.copy() if walk.best_value < np.inf else None


def _pairs_of(members: Indices) -> Matrix:
    up, down = np.nonzero(~np.eye(len(members), dtype=bool))
    return np.column_stack([members[up], members[down]])


@kernel
def _advance(walk: Walk, most_operations: float) -> None:
    walk.operations = 0.0
    order = np.empty(len(walk.cells), np.int64)
    _recount(walk)
    while walk.operations < most_operations:
        _reweigh(walk)
        if walk.violated == 0 and walk.value + LINEAR_FEASIBLE * abs(walk.value) < walk.best_value:
            walk.best_value = walk.value
            walk.last_at_best = walk.iteration
            for j in range(len(walk.x)):
                walk.best[j] = walk.x[j]
        elif walk.iteration > walk.last_at_best + walk.patience and walk.best_value < np.inf:
            walk.last_at_best = walk.iteration
            for j in range(len(walk.x)):
                while walk.x[j] != walk.best[j]:
                    _change(walk, j, 1.0 if walk.x[j] < walk.best[j] else -1.0)
            _reweigh(walk)
        walk.iteration = walk.iteration + 1
        walk.move_cost = np.inf
        for j in walk.singles:
            if walk.x[j] < walk.upper[j]:
                _compare_step(walk, j, 0)
            if walk.x[j] > walk.lower[j]:
                _compare_step(walk, j, 1)
        stride = 1 + len(walk.pairs) // MOST_PAIRS
        for k in range(walk.number % stride, len(walk.pairs), stride):
            _compare_swap(walk, int(walk.pairs[k, 0]), int(walk.pairs[k, 1]), -1, -1)
        for r in range(len(order)):
            for c in range(len(order)):
                if walk.x[int(walk.cells[r, c])] > 0:
                    order[r] = c
            for s in range(r):
                cells = walk.cells
                own = order[r]
                other = order[s]
                _compare_swap(walk, int(cells[r, other]), int(cells[r, own]), int(cells[s, own]), int(cells[s, other]))
        for k in range(4 if walk.move_cost < np.inf else 0):
            if walk.move[k] >= 0:
                _change(walk, walk.move[k], 1.0 - 2 * (k % 2))
        walk.operations += 30 + len(walk.pairs) / stride


@subroutine
def _miss(walk: Walk, i: int, activity: float) -> float:
    miss = max(walk.row_lower[i] - activity, activity - walk.row_upper[i])
    return miss if miss > LINEAR_FEASIBLE * max(abs(activity), 1.0) else 0.0


@subroutine
def _count(walk: Walk, i: int, sign: float) -> None:
    """Add this constraint's share to the sums over all of them, or take it out."""
    miss = walk.misses[i] = _miss(walk, i, walk.activity[i])
    walk.violated = walk.violated + int(sign) * int(miss > 0)
    for entry in range(walk.first_single[i], walk.first_single[i + 1]):
        for down in range(2):
            after = _miss(walk, i, walk.activity[i] + (1.0 - 2 * down) * walk.single_entry[entry])
            walk.penalties[down, walk.single[entry]] += sign * walk.weights[i] * (after - miss)
            walk.violations[down, walk.single[entry]] += sign * (int(after > 0) - int(miss > 0))
    walk.operations += 2 * (1 + walk.first_single[i + 1] - walk.first_single[i])


@subroutine
def _recount(walk: Walk) -> None:
    """Afresh, so that rounding errors do not add up."""
    walk.violated = 0
    walk.penalties[:] = 0.0
    walk.violations[:] = 0.0
    for i in range(len(walk.activity)):
        _count(walk, i, 1.0)


@subroutine
def _reweigh(walk: Walk) -> None:
    if walk.violated == 0:
        walk.weight = max(walk.weight * (FALL if len(walk.activity) else 1.0), 1e-100)
        return
    for i in range(len(walk.misses)):
        if walk.misses[i] > 0:
            _count(walk, i, -1.0)
            walk.weights[i] = min(RISE * walk.weights[i], 1e100)
            _count(walk, i, 1.0)
    walk.operations += len(walk.misses) / 8


@subroutine
def _compare_step(walk: Walk, j: int, down: int) -> None:
    change = (1.0 - 2 * down) * walk.slopes[j] + 0.5 * walk.hessian[j, j]
    cost = change + walk.weight * walk.penalties[down, j]
    walk.operations += 2
    if cost <= walk.move_cost:
        is_free = walk.free_from[1 - down, j] <= walk.iteration
        if is_free or _is_record(walk, change, walk.violated + walk.violations[down, j]):
            _offer(walk, cost, -1 if down else j, j if down else -1, -1, -1)


@subroutine
def _compare_swap(walk: Walk, a: int, b: int, c: int, d: int) -> None:
    """In it a rises and b falls, and perhaps c and d too. Its monomials change as if each variable moved alone."""
    move = (a, b, c, d)
    change = 0.0
    is_free = False
    oldest = 0.0
    for k in range(4):
        if move[k] >= 0 and walk.x[move[k]] == (walk.lower[move[k]] if k % 2 else walk.upper[move[k]]):
            return
    for k in range(4):
        j = move[k]
        way = 1.0 - 2 * (k % 2)
        if j >= 0:
            change += way * walk.slopes[j] + 0.5 * walk.hessian[j, j]
            for earlier in range(k):
                if move[earlier] >= 0:
                    change += way * (1.0 - 2 * (earlier % 2)) * walk.hessian[move[earlier], j]
            if k % 2 == 0:
                is_free |= walk.free_from[1, j] <= walk.iteration
                oldest = max(oldest, walk.iteration - walk.free_from[1, j])
    cost = change
    violated = walk.violated
    for sign in (1.0, -1.0):  # it is made and taken back, since its variables may share constraints
        for k in range(2 if len(walk.activity) else 0):
            for entry in range(walk.start[move[k]], walk.start[move[k] + 1]):
                i = walk.row[entry]
                activity = walk.activity[i] + sign * (1.0 - 2 * k) * walk.entry[entry]
                if sign > 0:
                    before = _miss(walk, i, walk.activity[i])
                    after = _miss(walk, i, activity)
                    cost += walk.weight * walk.weights[i] * (after - before)
                    violated += int(after > 0) - int(before > 0)
                walk.activity[i] = activity
                walk.operations += 1
    walk.operations += 5 if c < 0 else 10
    is_record = _is_record(walk, change, violated)
    if c >= 0 and oldest > FORGOTTEN * len(walk.x) and not is_record:
        cost -= 1e100
    if (is_free or is_record) and cost <= walk.move_cost:
        _offer(walk, cost, a, b, c, d)


@subroutine
def _is_record(walk: Walk, change: float, violated: float) -> bool:
    return violated == 0 and walk.value + change < walk.best_value - LINEAR_FEASIBLE * abs(walk.best_value)


@subroutine
def _offer(walk: Walk, cost: float, a: int, b: int, c: int, d: int) -> None:
    """A move that is no worse than the best so far. Ties are broken at random."""
    walk.number = next_random(walk.number)
    if cost < walk.move_cost or walk.number % 3 == 0:
        walk.move_cost = cost
        walk.move[0] = a
        walk.move[1] = b
        walk.move[2] = c
        walk.move[3] = d


@subroutine
def _change(walk: Walk, j: int, way: float) -> None:
    slopes = walk.slopes
    curvature = walk.hessian[j]
    walk.value += way * slopes[j] + 0.5 * curvature[j]
    for k in range(len(slopes)):
        slopes[k] += way * curvature[k]
    for entry in range(walk.start[j], walk.start[j + 1]):
        _count(walk, walk.row[entry], -1.0)
        walk.activity[walk.row[entry]] += way * walk.entry[entry]
        _count(walk, walk.row[entry], 1.0)
    for term in walk.term[walk.first_term[j] : walk.first_term[j + 1]]:
        members = walk.member[walk.first_member[term] : walk.first_member[term + 1]]
        zeros = 0
        zero = -1
        for k in members:
            if k != j and walk.x[k] == 0:
                zeros = zeros + 1
                zero = k
        for k in members[: len(members) if zeros < 2 else 0]:
            if k != j and (zeros == 0 or k == zero):
                slopes[k] += way * walk.coefficients[term]
    walk.x[j] = walk.x[j] + way
    walk.number = next_random(walk.number)
    walk.free_from[int(way < 0), j] = walk.iteration + 1 + walk.tenure * (0.5 + walk.number / MODULUS)
    walk.operations += 10 + len(slopes) / 10 + 4 * (walk.first_term[j + 1] - walk.first_term[j])
