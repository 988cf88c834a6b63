"""Outer approximation (Duran and Grossmann, 1986): master problems and fixed-integer subproblems take turns.

Over the whole of a problem that is proven convex, it gives a bound.
"""

import math

from pyomo_fw.claims.integer.mip import by_outer_approximation
from pyomo_fw.discrete.attempt import Attempt, Heuristic
from pyomo_fw.discrete.heuristics.polyhedral.relaxation import is_exact
from pyomo_fw.discrete.master.problem import Request, solve_master
from pyomo_fw.discrete.mip import Answer
from pyomo_fw.discrete.tools import Tools
from pyomo_fw.solution import Point
from pyomo_fw.support.arrays import Vector

MOST_ROUNDS = 12  # in one task
MOST_IDLE_ROUNDS = 4  # in a row that neither find a better point nor raise the bound
BOUND_GAIN = 0.01  # of the gap, which counts as raising it
MOST_SUBPROBLEMS = 2  # for the points of one master problem
MIXTURE = 0.3  # at most, of the way from the reference solution to the relaxed optimum: the first centre
PART_WORK = 1.2e5  # of a master problem in which some variables are fixed


def approximate(attempt: Attempt) -> None:
    Rounds(attempt, attempt.tools.polytope.lower, attempt.tools.polytope.upper).run()


class Rounds:
    """Within these bounds. Only if they are the problem's own does a bound count."""

    def __init__(self, attempt: Attempt, lower: Vector, upper: Vector) -> None:
        tools = attempt.tools
        relaxed = attempt.task.relaxed
        x = relaxed if attempt.reference is None else attempt.reference.x
        self.attempt = attempt
        self.problem = tools.problem
        # Functions whose cuts are not trusted are linearised here alone.
        self.centre = x + MIXTURE * max(attempt.random.uniform(-1, 1), 0.0) * (relaxed - x)
        self.lower = lower
        self.upper = upper
        self.is_restricted = bool((lower > tools.polytope.lower).any() or (upper < tools.polytope.upper).any())
        self.proves = self.problem.convex is True and not self.is_restricted
        self.is_binary = tools.is_binary
        self.may_exclude = self.is_binary and not self.proves
        self.excluded = [attempt.reference.x] if attempt.reference is not None and self.may_exclude else []
        self.is_wary = False
        self.dual_bound = -math.inf

    def run(self) -> None:
        attempt = self.attempt
        idle_rounds = 0
        for _ in range(MOST_ROUNDS):
            reference = attempt.reference
            dual_bound = self.dual_bound
            cutoff = self._cutoff()
            answer = self._solve_master(cutoff)
            if not (answer.points or self.is_wary or self.problem.convex or attempt.primal_bound < math.inf):
                self.is_wary = True  # some cut that was trusted may be wrong
                continue
            if not answer.points or (answer.report is not None and answer.report.dual_bound >= cutoff):
                return
            new = self._solve_subproblems(answer.points)
            if attempt.reference is not None and attempt.reference is not reference:
                self.centre = attempt.reference.x
            elif new and not self.is_binary:  # with no way to exclude a point, the linearisation must move
                self.centre = new[0].x
            has_risen = self.dual_bound - dual_bound > BOUND_GAIN * (attempt.primal_bound - self.dual_bound)
            is_idle = attempt.reference is reference and not has_risen and attempt.primal_bound < math.inf
            idle_rounds = idle_rounds + 1 if is_idle else 0
            would_repeat = not (new or self.is_binary or self.problem.convex)
            if would_repeat or idle_rounds == MOST_IDLE_ROUNDS or not attempt.has_work_left:
                return

    def _cutoff(self) -> float:
        """Near a reference solution, it is enough to beat that."""
        attempt = self.attempt
        is_local = self.is_restricted and attempt.reference_value < math.inf
        return attempt.cutoff(attempt.reference_value if is_local else attempt.primal_bound)

    def _solve_master(self, cutoff: float) -> Answer:
        attempt = self.attempt
        cuts = attempt.tools.cuts
        linearisations = attempt.linearisations()
        request = Request(
            lower=self.lower,
            upper=self.upper,
            most_work=PART_WORK if self.is_restricted else attempt.task.work,
            centre=cuts.at(self.centre),
            excluded=self.excluded,
            cutoff=cutoff,
            is_wary=self.is_wary,
            wants_proof=self.proves,
        )
        answer = solve_master(cuts, linearisations, request, attempt.counter)
        if self.proves and answer.report is not None:
            proof = by_outer_approximation(self.problem, answer.report)
            attempt.result.proofs.append(proof)
            self.dual_bound = max(self.dual_bound, proof.bound)
        return answer

    def _solve_subproblems(self, points: list[Vector]) -> list[Point]:
        """For the master's best points that are new. Their solutions get cuts, and the very best is excluded."""
        attempt = self.attempt
        best = attempt.tools.subproblems.rounded(points[-1])
        new = [attempt.submit(x) for x in points[::-1][:MOST_SUBPROBLEMS] if attempt.is_new(x)]
        attempt.result.cut_points += [point.x for point in new]
        if not (new and new[0].feasible and self.is_restricted):  # those cuts alone may not cut it off
            attempt.result.cut_points.append(best)
        if self.may_exclude:
            self.excluded.append(best)
        return new


def _has_trusted_cuts(tools: Tools) -> bool:
    return not (tools.problem.is_pure_integer and tools.problem.is_quadratic) and tools.cuts.seem_convex()


OUTER_APPROXIMATION = Heuristic(
    name="outer",
    run=approximate,
    suits=lambda tools: not is_exact(tools),
    is_favoured=_has_trusted_cuts,
    is_exhaustive=True,
)
