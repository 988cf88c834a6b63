"""The bookkeeping of the compiled tree that a proof rests on.

The tree chooses where to branch, and solves the relaxations. The splitting is done here, so the leaves always hold
every feasible point below the cutoff, and a leaf's bound rises only on multipliers that are checked here.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pyomo_fw.bounding.arithmetic.directed import add_down, add_up, divide_down
from pyomo_fw.bounding.domain import Domain, enqueue, enqueue_uses, propagate, tighten
from pyomo_fw.bounding.factorable.form import OBJECTIVE, Factorable
from pyomo_fw.bounding.relaxation.rows import Rows
from pyomo_fw.bounding.relaxation.safe_bound import Combination, is_flat, safe_bound
from pyomo_fw.claims.proofs import Basis, Proof
from pyomo_fw.support.arrays import Indices, Mask, Matrix, Vector, grown
from pyomo_fw.support.compiled import exact_subroutine
from pyomo_fw.support.records import Record
from pyomo_fw.tolerances import CANCELLED, INTEGRAL, NEARLY

FIRST_ROOM = 16  # leaves
OUTWARD = np.array([[-1.0], [1.0]])


class Leaves(Record):
    """They are numbered by their places in the arrays. The box of the current one is that of the domain."""

    domain: Domain
    combination: Combination
    propagate: Callable[[Domain], None]
    is_at_a_bound: Mask  # the columns whose other values need not be kept
    boxes: Matrix
    bound: Vector  # of each; infinite in a place that is free
    free: Indices  # a stack of places
    free_count: int
    current: int = 0
    is_probing: bool = False
    least_retired: float = math.inf
    cutoff: float = math.inf  # a point that is not below it need not be kept
    limit: float = math.inf  # the highest value of the objective's row that a point below the cutoff can have

    @staticmethod
    def of(form: Factorable, tolerance: float) -> Leaves:
        """Until there is a cutoff the constraints are widened, so that a near miss is not proven infeasible."""
        domain = Domain.of(form, tolerance)
        sizes = np.maximum(np.abs(form.sides), 1.0, where=np.isfinite(form.sides), out=np.ones(form.sides.shape))
        domain.sides = form.sides + NEARLY * tolerance * form.leeway * sizes * OUTWARD
        return Leaves(
            domain=domain,
            combination=Combination.of(Rows.of(domain)),
            propagate=propagate,
            is_at_a_bound=np.zeros(len(form.is_integer), bool),
            boxes=np.empty((FIRST_ROOM, form.bounds.size)),
            bound=np.append(-math.inf, np.full(FIRST_ROOM - 1, math.inf)),
            free=np.arange(FIRST_ROOM - 1, -1, -1),
            free_count=FIRST_ROOM - 1,
        )

    def proof(self) -> Proof:
        return Proof(min(float(self.bound.min()), self.least_retired, self.cutoff), Basis.TREE)

    def lower_cutoff(self, cutoff: float, misses: Vector | None = None) -> None:
        """Each constraint stays widened by twice what the incumbent misses it by, if that is more than rounding.

        Equations that repeat each other inexactly leave no point at all, and would prove any cutoff.
        """
        if cutoff < self.cutoff:
            domain = self.domain
            form = domain.form
            limit = math.nextafter(cutoff - form.constant, math.inf)
            if (step := form.objective_step) and abs(limit / step) < 1 / INTEGRAL:
                limit = min(limit, step * (math.floor(limit / step + INTEGRAL) + 100 * INTEGRAL))
            sides = form.sides.copy()
            if misses is not None:
                widening = 2 * np.append(misses * (misses > CANCELLED), 0.0)[form.source]
                sides += form.leeway * widening * OUTWARD
            self.cutoff = cutoff
            self.limit = limit
            domain.sides = sides
            domain.sides[1, OBJECTIVE] = limit

    def make_room(self, room: int) -> None:
        """Once every place is taken."""
        taken = len(self.bound)
        self.boxes = grown(self.boxes, room)
        self.bound = np.append(self.bound, np.full(room - taken, math.inf))
        self.free = grown(np.arange(room - 1, taken - 1, -1), room)
        self.free_count = room - taken


@exact_subroutine
def is_pruned(leaves: Leaves) -> bool:
    """The current leaf has no point below the cutoff."""
    return leaves.domain.is_empty or leaves.bound[leaves.current] >= leaves.cutoff


@exact_subroutine
def enter(leaves: Leaves, leaf: int, changed: int) -> None:
    """Make a leaf the current one, in place of one that is retired. Propagation is to begin at the changed column."""
    domain = leaves.domain
    count = domain.bounds.shape[1]
    for side in range(2):
        for j in range(count):
            domain.bounds[side, j] = leaves.boxes[leaf, side * count + j]
    leaves.current = leaf
    domain.is_empty = False
    if changed >= 0:
        enqueue_uses(domain, changed)


@exact_subroutine
def _store(leaves: Leaves, leaf: int) -> None:
    count = leaves.domain.bounds.shape[1]
    for side in range(2):
        for j in range(count):
            leaves.boxes[leaf, side * count + j] = leaves.domain.bounds[side, j]


@exact_subroutine
def _border(leaves: Leaves, j: int, value: float, side: int) -> float:
    """Of the part on this side of the value."""
    if leaves.is_at_a_bound[j]:
        return leaves.domain.bounds[side, j]
    return (np.floor(value) + side if leaves.domain.form.is_integer[j] else value) + 0.0


@exact_subroutine
def _keep_part(leaves: Leaves, j: int, value: float, side: int) -> None:
    leaves.domain.bounds[1 - side, j] = _border(leaves, j, value, side)
    enqueue_uses(leaves.domain, j)


@exact_subroutine
def split(leaves: Leaves, j: int, value: float, side: int) -> int:
    """The current leaf keeps the part below the value (side 0) or above it (side 1). Gives the leaf for the rest."""
    leaves.free_count -= 1
    other = leaves.free[leaves.free_count]
    leaves.bound[other] = leaves.bound[leaves.current]
    _store(leaves, other)
    leaves.boxes[other, side * leaves.domain.bounds.shape[1] + j] = _border(leaves, j, value, 1 - side)
    _keep_part(leaves, j, value, side)
    return other


@exact_subroutine
def begin_probe(leaves: Leaves, j: int, value: float, side: int) -> None:
    """Look into one part of the current leaf. Nothing that is offered counts, until `end_probe` has undone it."""
    _store(leaves, leaves.current)
    _keep_part(leaves, j, value, side)
    leaves.is_probing = True


@exact_subroutine
def end_probe(leaves: Leaves) -> None:
    enter(leaves, leaves.current, -1)
    leaves.is_probing = False


@exact_subroutine
def retire(leaves: Leaves) -> None:
    """The current leaf's bound counts from now on as it stands."""
    if not leaves.domain.is_empty:
        leaves.least_retired = min(leaves.least_retired, leaves.bound[leaves.current])
    leaves.bound[leaves.current] = math.inf
    leaves.free[leaves.free_count] = leaves.current
    leaves.free_count += 1


@exact_subroutine
def narrow(leaves: Leaves) -> None:
    """By propagation, with the cutoff as a constraint."""
    enqueue(leaves.domain, OBJECTIVE)
    leaves.propagate(leaves.domain)
    if leaves.bound[leaves.current] == -math.inf:
        for i in range(leaves.combination.rows.count):
            leaves.combination.multipliers[i] = 0.0
        offer_multipliers(leaves)


@exact_subroutine
def aim_at(leaves: Leaves, j: int, side: int) -> None:
    """Set the cost for the multipliers that will be offered: toward a bound of a column, or with -1 the objective."""
    form = leaves.domain.form
    cost = leaves.combination.cost
    for column in range(len(cost)):
        cost[column] = 0.0
    if j >= 0:
        cost[j] = 1.0 - 2 * side
        return
    for k in range(form.start[OBJECTIVE], form.start[OBJECTIVE + 1]):
        cost[form.column[k]] = form.entry[k]


@exact_subroutine
def offer_multipliers(leaves: Leaves) -> None:
    """For the objective. What is left below the cutoff also limits each column, by its reduced cost."""
    combination = leaves.combination
    domain = leaves.domain
    aim_at(leaves, -1, 0)
    bound = safe_bound(combination, 1.0)
    value = leaves.cutoff if bound > leaves.limit else add_down(bound, domain.form.constant)
    if value > leaves.bound[leaves.current] and not leaves.is_probing:
        leaves.bound[leaves.current] = value
    room = add_up(leaves.limit, -bound)
    for j in range(len(combination.cost) if 0 <= room < math.inf else 0):
        slope = abs(combination.reduced_cost[j]) - combination.error[j]
        side = int(combination.reduced_cost[j] > 0)
        sign = 2.0 * side - 1
        if slope * (domain.bounds[1, j] - domain.bounds[0, j]) > room and not is_flat(combination, j):
            tighten(domain, j, side, sign * add_up(sign * domain.bounds[1 - side, j], -divide_down(-room, slope)))


@exact_subroutine
def offer_multipliers_of_bound(leaves: Leaves, j: int, side: int) -> None:
    aim_at(leaves, j, side)
    tighten(leaves.domain, j, side, (1.0 - 2 * side) * safe_bound(leaves.combination, 1.0))


@exact_subroutine
def offer_ray(leaves: Leaves) -> None:
    """Multipliers that combine the rows into one that no point of the box satisfies."""
    leaves.domain.is_empty |= safe_bound(leaves.combination, 0.0) > leaves.combination.tolerated
