"""Fractional diving (Bonami and Goncalves, 2012): round some of the integers, and solve for the rest again.

The roundings are propagated through all the constraints. A run is then only drawn toward them, by an exact penalty, so
it stays feasible, and shows which of them cannot hold. The others are fixed.
"""

import math

import numpy as np

from pyomo_fw.bounding.domain import fix
from pyomo_fw.bounding.factorable.kept import reading_of
from pyomo_fw.bounding.factorable.restriction import propagated
from pyomo_fw.bounding.program import Program
from pyomo_fw.discrete.attempt import Attempt, Guide, Heuristic
from pyomo_fw.discrete.heuristics.neighbourhood.boxes import KINDS, box_around
from pyomo_fw.discrete.mip import Request, solve_mip
from pyomo_fw.discrete.tools import Tools
from pyomo_fw.solution import Point
from pyomo_fw.support.arrays import Mask, Matrix, Vector
from pyomo_fw.tolerances import INTEGRAL, NEARLY

SOLVES = 4  # about, in a dive that meets no resistance
MOST_SETBACKS = 3  # solves that fail, or in which most of the variables resist once more
PENALTY = 0.1  # of the objective's value, relaxed or rounded, for each unit by which an integer misses its rounding
STIFFENING = 3.0  # of that penalty, each time that the integer has resisted
ARRIVED = 1e-3  # a run that is cut short may end so far from a rounding or a constraint that holds
CLOSE_MU = 1e-3  # the first barrier parameter, which keeps a run near the optimum before it
AS_AT_FIRST = 0.25  # the chance that a later dive is from the relaxed optimum too
FROM_THE_ROOT = 0.15  # the chance that a dive near the reference solution frees every integer
FREED = 0.3  # of the integers, in any other
FIXING_WORK = 30.0  # of Python
FIXING_WORK_PER_COLUMN = 0.002


def dive(attempt: Attempt) -> None:
    """The first dive is from the relaxed optimum. Later ones are near the reference solution, and round with noise."""
    polytope = attempt.tools.polytope
    noise = attempt.random.uniform(0, 0.5) if attempt.task.turn else 0.0
    if attempt.reference is None or not attempt.task.turn or attempt.random.random() < AS_AT_FIRST:
        _Dive(attempt, np.array([polytope.lower, polytope.upper]), attempt.task.relaxed, noise).run()
    else:
        box, x = _beginning_near(attempt, attempt.reference)
        if (point := attempt.tools.subproblems.solve_within(box[0], box[1], x, attempt.counter)) is not None:
            _Dive(attempt, box, point.x, noise).run()


def _beginning_near(attempt: Attempt, reference: Point) -> tuple[Matrix, Vector]:
    tools = attempt.tools
    random = attempt.random
    x = reference.x
    box = box_around(attempt, reference, KINDS["cluster"], 1.0 if random.random() < FROM_THE_ROOT else FREED)
    is_drawn = (tools.is_integer & (box[0] < box[1])) | (random.random() < 0.5)
    return box, np.where(is_drawn, tools.sampler.uniform(random, 1, x)[0], x)


def _alternatives(tools: Tools) -> Mask:
    """The binaries that stand in a constraint of the form `one of these is 1`."""
    polytope = tools.polytope
    matrix = polytope.matrix
    is_unfit = (matrix.data != 1) | ~(tools.is_integer & (polytope.lower == 0))[matrix.indices]
    is_choice = (polytope.row_lower == 1) & (polytope.row_upper == 1) & (polytope.largest_by_row(1.0 * is_unfit) == 0)
    return np.bincount(matrix.indices, is_choice[polytope.row_of_entry], polytope.size) > 0


class _Dive:
    def __init__(self, attempt: Attempt, box: Matrix, x: Vector, noise: float) -> None:
        tools = attempt.tools
        form = reading_of(tools.problem).form
        assert form is not None
        self.attempt = attempt
        self.box = box
        self.noise = noise
        self.domain = propagated(form, box, math.inf, NEARLY * tools.local.options.constr_viol_tol)
        self.point = tools.subproblems.judged(x)
        sizes = np.abs([self.point.value, tools.problem.objective.at(tools.subproblems.rounded(x)).value])
        self.penalty = PENALTY * sizes[np.isfinite(sizes)].max(initial=tools.problem.least_term)
        self.resisted = np.zeros(len(x), int)  # how often
        self.other_sides = np.zeros(len(x))  # of the roundings that were last resisted

    @property
    def bounds(self) -> Matrix:
        return np.where(self.attempt.tools.is_integer, self.domain.bounds[:, : len(self.point.x)], self.box)

    def run(self) -> None:
        attempt = self.attempt
        if self.domain.is_empty or not np.isfinite(self.point.x).all():
            return
        roundings = self._roundings()
        batch = math.ceil(len(roundings) / SOLVES)
        solves = setbacks = 0
        while roundings and setbacks < MOST_SETBACKS:
            if self.point.feasible and self.point.value >= attempt.cutoff(attempt.primal_bound):
                return
            roundings = dict(list(roundings.items())[:batch])
            solves += 1
            if 2 * self._draw_toward(roundings) < len(roundings):
                setbacks += 1
                batch = math.ceil(batch / 2)
            elif solves > SOLVES and not attempt.has_work_left:
                batch *= 2
            roundings = self._roundings(batch)
        self._round_the_rest()

    def _round_the_rest(self) -> None:
        x = np.clip(self.point.x, *self.bounds)
        for j, integer in self._roundings().items():
            self._fix(j, integer)
        x = self.attempt.tools.subproblems.rounded(np.clip(x, *self.bounds))
        if self.attempt.tools.subproblems.may_fix(x):
            self.attempt.submit(x)
        else:
            _repair(self.attempt, x)

    def _roundings(self, most: float = math.inf) -> dict[int, float]:
        """Of fractional variables, the surest first. Propagation allows them together, and none follows from others."""
        before = self.domain.bounds.copy()
        x = self.point.x
        roundings: dict[int, float] = {}
        for j, wanted in self._wishes():
            if len(roundings) >= most:
                break
            if self.domain.bounds[0, j] < self.domain.bounds[1, j]:
                for integer in (wanted, wanted + math.copysign(1.0, x[j] - wanted)):
                    if self._fix(j, integer):
                        roundings[j] = self.domain.bounds[0, j]
                        break
        self.domain.bounds[:] = before
        return roundings

    def _wishes(self) -> list[tuple[int, float]]:
        """Rounding up comes first, since it settles more. Among alternatives, rounding down settles nothing."""
        tools = self.attempt.tools
        x = self.point.x
        lower, upper = self.bounds
        is_fractional = np.abs(x - np.clip(np.round(x), lower, upper)) > INTEGRAL
        free = np.flatnonzero(tools.is_integer & (lower < upper) & is_fractional)
        noisy = x + self.noise * self.attempt.random.uniform(-1, 1, len(x)) * np.minimum(2 * (x % 1), 1.0)
        wanted = np.where(tools.derived(_alternatives), 1.0, np.round(noisy))
        wanted = np.clip(np.where(self.resisted, self.other_sides, wanted), lower, upper)
        doubts = np.abs(wanted - noisy) - 0.5 * (wanted > x) - self.resisted
        order = free[np.argsort(doubts[free], kind="stable")]
        return list(zip(order.tolist(), wanted[order].tolist(), strict=True))

    def _draw_toward(self, roundings: dict[int, float]) -> int:
        """Fixes those that hold. Gives their number, with that of the variables that resist for the first time."""
        attempt = self.attempt
        x = self.point.x
        variables = list(roundings)
        integers = np.array(list(roundings.values()))
        ways = np.sign(x[variables] - integers)
        bounds = self.bounds
        bounds[(ways < 0).astype(int), variables] = integers  # so that the distance is linear
        cost = np.zeros(len(x))
        cost[variables] = self.penalty * STIFFENING ** self.resisted[variables] * ways
        point = attempt.tools.subproblems.solve_within(bounds[0], bounds[1], x, attempt.counter, mu=CLOSE_MU, cost=cost)
        if point is None or point.violation == math.inf or point.violation > max(self.point.violation, ARRIVED):
            return 0
        self.point = point
        holds = np.array([abs(self.point.x[j] - k) < ARRIVED and self._fix(j, k) for j, k in roundings.items()])
        self.resisted[variables] += ~holds
        self.other_sides[variables] = integers + ways
        return int((holds | (self.resisted[variables] == 1)).sum())

    def _fix(self, j: int, integer: float) -> bool:
        """False, and nothing changes, if propagation then leaves no point."""
        domain = self.domain
        before = domain.bounds.copy()
        work = domain.work
        fix(domain, j, integer)
        self.attempt.counter.spend(domain.work - work + FIXING_WORK + FIXING_WORK_PER_COLUMN * before.size)
        if has_failed := domain.is_empty:
            domain.bounds[:] = before
            domain.is_empty = False
        return not has_failed


def _repair(attempt: Attempt, x: Vector) -> None:
    """The integer point of the linear constraints that is nearest to x, in the variables that are on a bound."""
    tools = attempt.tools
    rounded = tools.subproblems.rounded(x)
    cost = np.where(tools.is_integer, (rounded <= tools.polytope.lower) * 1.0 - (rounded >= tools.polytope.upper), 0.0)
    program = Program(tools.polytope, tools.is_integer, cost)
    request = Request(most_work=attempt.task.work / 2, is_one_of_many=True)
    for point in solve_mip(program, request, attempt.counter).points[-1:]:
        if attempt.is_new(point):
            attempt.submit(np.where(tools.is_integer, point, x))


FRACTIONAL_DIVING = Heuristic(
    name="dive",
    run=dive,
    suits=lambda tools: reading_of(tools.problem).form is not None,
    follows=Guide.LOCAL_OPTIMA,
)
