"""A linear model goes to HiGHS. Where a big M or a penalty defeats its tolerances, branching on top of it finishes.

Each branch fixes an integer, which takes its M out of the program. So the leaves come within HiGHS's reach in the end.
"""

import math
from contextlib import suppress

import numpy as np

from pyomo_fw.bounding.program import Program
from pyomo_fw.claims.farkas import crossed_bounds
from pyomo_fw.claims.integer.mip import by_linear_constraints
from pyomo_fw.claims.integer.partition import Leaf, Partition
from pyomo_fw.claims.proofs import gap_tolerance, is_closed
from pyomo_fw.discrete.allowance import LINEAR_WORK, WORK_WITHOUT_POINT
from pyomo_fw.discrete.mip import DEFAULT_GAP, LARGEST_BIG_M, SEARCH_GAP, Answer, Request, solve_mip
from pyomo_fw.discrete.rays import look_for_linear_ray
from pyomo_fw.discrete.state import IntegerState
from pyomo_fw.events import Note
from pyomo_fw.regions.polyhedron import Polyhedron
from pyomo_fw.regions.region import EmptyRegion, OracleFailed, Ray
from pyomo_fw.search.budget import DRY
from pyomo_fw.search.search import Run
from pyomo_fw.solution import Point, Status
from pyomo_fw.support.arrays import Vector
from pyomo_fw.tolerances import INSIDE_GAP, WIDE_COSTS

NODE_WORK = 2e3  # of Python
MOST_SUBPROBLEMS = 5  # of the points of one solve, the best first, until one is feasible
GRACE = 0.5  # seconds past the time limit, in which HiGHS's last point still gets its fixed-integer subproblem


class LinearSearch:
    def __init__(self, state: IntegerState) -> None:
        self.state = state
        self.search = state.search
        self.problem = state.problem
        self.effort = state.search.options.effort
        is_limited = state.search.clock.is_limited
        self.most_work = math.inf if is_limited or state.problem.wanted_gap else self.effort * LINEAR_WORK
        # Among integers without bounds, branching may never find a point, nor run out of places to look.
        is_endless = state.problem.has_open_integers and not is_limited
        self.most_work_without_point = self.effort * WORK_WITHOUT_POINT if is_endless else math.inf
        self.program = Program.of(state.problem)
        self.partition = Partition(state.problem, state.problem.is_integer)

    def run(self) -> None:
        try:
            is_finished = self._branch_and_bound()
        finally:
            self.state.add_proof(self.partition.proof())
        if not (is_finished or self.state.is_settled):
            self.search.clock.check()
            self.search.cut = Status.ITERATION_LIMIT

    def _branch_and_bound(self) -> bool:
        """False if the budget or the clock has cut it short of an answer that HiGHS would have stopped at."""
        root = self.partition.root
        answer = self._solve(root, self.most_work)
        if answer.is_unbounded and not self.state.incumbents:
            answer = self._find_any_point()
        if self.partition.bound(root) == -math.inf and self.state.incumbents:
            look_for_linear_ray(self.state, self.program.cost)
        if not answer.is_finished:  # HiGHS gives no bound from inside its first LP, but the variables' bounds do
            polytope = self.problem.polytope
            self.partition.offer_multipliers(root, polytope.clip(np.zeros(polytope.size)), np.zeros(polytope.row_count))
        if not answer.is_finished or self.state.is_settled or self.state.has_diverged:
            return answer.is_finished
        self._settle_small_costs()
        leaves = [root] if self._needs_branching(root, answer) else []
        most_work = self.search.work + self.effort * max(WORK_WITHOUT_POINT, DRY * self.search.work)
        while leaves and self.search.work < most_work and not self.state.is_settled:
            self.search.clock.check()
            leaves += self._process(leaves.pop(), most_work - self.search.work)
        value = self.state.primal_bound
        is_within_gap = value - self.partition.proof().bound <= DEFAULT_GAP * abs(value)
        return is_within_gap or (bool(answer.points) and not self._has_leaked(answer))

    def _process(self, leaf: Leaf, most_work: float) -> list[Leaf]:
        """Gives its children, the one to take first last."""
        cutoff = self._cutoff()
        relaxation = self.partition.relaxation(leaf, cutoff)
        self.search.work += NODE_WORK
        x = None if self._is_pruned(leaf) else self._solve_relaxation(leaf, relaxation, cutoff)
        if x is not None and not self._is_pruned(leaf):
            if relaxation.big_m <= LARGEST_BIG_M:
                answer = self._solve(leaf, most_work, wants_proof=True)
                x = (answer.points or [x])[-1] if self._needs_branching(leaf, answer) else None
            elif not (x[self.problem.integers] % 1).any():
                self._submit([x])
        variable = None if x is None or self._is_pruned(leaf) else _branching_variable(relaxation, x)
        if x is None or variable is None or not math.isfinite(x[variable]):
            self.partition.retire(leaf)
            return []
        value = float(
            np.clip(x[variable], relaxation.polytope.lower[variable], relaxation.polytope.upper[variable] - 1)
        )
        down, up = self.partition.split(leaf, variable, value)
        return [up, down] if x[variable] - math.floor(value) > 0.5 else [down, up]  # a leak wants the other value

    def _cutoff(self) -> float:
        """It keeps the incumbent, which HiGHS needs as a start for its relative gap to count."""
        value = self.state.primal_bound
        return value + gap_tolerance(self.problem, value)

    def _is_pruned(self, leaf: Leaf) -> bool:
        bound = self.partition.bound(leaf)
        return bound == math.inf or is_closed(self.problem, bound, self.state.primal_bound)

    def _needs_branching(self, leaf: Leaf, answer: Answer) -> bool:
        """HiGHS's word is not believed, or its point has leaked, or the cutoff now rules out the penalties."""
        if self._is_pruned(leaf):
            return False
        if self.partition.bound(leaf) == -math.inf or answer.report is None or not answer.points:
            return True
        if self._has_leaked(answer):
            return True
        has_penalties = answer.report.program.is_penalty.any()
        return bool(has_penalties and not self.partition.relaxation(leaf, self._cutoff()).is_penalty.any())

    def _has_leaked(self, answer: Answer) -> bool:
        """With its integers rounded, HiGHS's best point is worse than it said."""
        return not is_closed(self.problem, self.program.value(answer.points[-1]), self.state.primal_bound)

    def _solve(self, leaf: Leaf, most_work: float, *, wants_proof: bool = False) -> Answer:
        program = self.program.within(leaf.lower, leaf.upper)
        answer = self._call_highs(program, most_work, wants_proof=wants_proof)
        if answer.report is not None:
            self.partition.offer_mip_report(leaf, answer.report)
            if leaf is self.partition.root and answer.report.program.big_m < program.big_m / 2:
                self.search.listener(Note("big M", "tightened by the bounds that hold at any better point"))
        self._submit(answer.points)
        return answer

    def _call_highs(self, program: Program, most_work: float, *, wants_proof: bool = False) -> Answer:
        incumbents = self.state.incumbents
        sizes = np.abs(np.append(self.program.cost, self.program.constant))
        has_wide_costs = sizes.max() >= WIDE_COSTS * sizes.min(where=sizes > 0, initial=np.inf)
        usual_gap = DEFAULT_GAP if self.search.options.effort < math.inf else SEARCH_GAP
        if (wanted := self.problem.wanted_gap) is not None:
            usual_gap = INSIDE_GAP * wanted.relative
        request = Request(
            most_work=most_work,
            cutoff=self._cutoff(),
            start=incumbents[-1].x if incumbents else None,
            relative_gap=0.0 if has_wide_costs else usual_gap,
            is_thorough=True,
            wants_proof=wants_proof,
            most_work_without_point=self.most_work_without_point,
        )
        counter = self.search.counter()
        answer = solve_mip(program, request, counter)
        self.search.spend(counter)
        return answer

    def _solve_relaxation(self, leaf: Leaf, relaxation: Program, cutoff: float) -> Vector | None:
        clock = self.search.clock
        x = None
        multipliers = None
        if not crossed_bounds(relaxation.polytope):
            x, multipliers = self._solve_lp(relaxation, wants_multipliers=True)
        solution = None if x is None or multipliers is None else (x, multipliers)
        self.partition.offer_lp_solution(leaf, relaxation, cutoff, solution, clock)
        if x is None and not self._is_pruned(leaf):  # the LP has failed, so any point will do to branch at
            return relaxation.polytope.clip(np.zeros(relaxation.polytope.size))
        return x

    def _solve_lp(self, program: Program, *, wants_multipliers: bool = False) -> tuple[Vector | None, Vector | None]:
        oracle = Polyhedron(program.polytope)
        oracle.restart(self.search.clock.extended(GRACE))
        with suppress(EmptyRegion, OracleFailed):
            vertex = oracle.minimize(program.cost)
            self.search.work += oracle.work
            if not isinstance(vertex, Ray):
                return vertex, oracle.row_duals(program.cost) if wants_multipliers else None
        return None, None

    def _submit(self, points: list[Vector]) -> None:
        for x in points[::-1][:MOST_SUBPROBLEMS]:
            point = self._with_integers_rounded(x)
            self.state.record(Run("HiGHS", x, point))
            if point.feasible or self.search.clock.has_passed:
                return

    def _with_integers_rounded(self, x: Vector) -> Point:
        """The continuous variables are solved for again, in a program that has no M left."""
        subproblems = self.state.tools.subproblems
        x = subproblems.rounded(x)
        if not self.problem.is_pure_integer:
            vertex = self._solve_lp(self.program.fixing(x, self.problem.is_integer))[0]
            x = x if vertex is None else vertex
        return subproblems.judged(x)

    def _settle_small_costs(self) -> None:
        """Beside a penalty that has to be paid, HiGHS may not have seen them. With the penalties fixed it does."""
        program = self.program
        while self.state.incumbents and program.is_penalty.any() and not self._is_pruned(self.partition.root):
            sizes = np.abs(program.cost)
            is_largest = program.is_penalty & (sizes >= sizes.max() / math.sqrt(WIDE_COSTS))
            program = program.fixing(self.state.incumbents[-1].x, is_largest)
            self._submit(self._call_highs(program, self.most_work).points)

    def _find_any_point(self) -> Answer:
        answer = self._call_highs(Program.feasibility(self.problem), self.most_work)
        self._submit(answer.points)
        if answer.report is not None:
            self.state.add_proof(by_linear_constraints(self.problem, answer.report))
        return Answer(is_finished=answer.is_finished)


def _branching_variable(relaxation: Program, x: Vector) -> int | None:
    """The integer whose rounding would move the constraints most; if all are integral, the one with the largest M."""
    polytope = relaxation.polytope
    is_free = relaxation.is_integer & (polytope.lower < polytope.upper)
    weights = is_free * (1 + abs(polytope.matrix).sum(axis=0))
    leaks = weights * np.abs(x - np.round(x))
    return int((leaks if leaks.any() else weights).argmax()) if is_free.any() else None
