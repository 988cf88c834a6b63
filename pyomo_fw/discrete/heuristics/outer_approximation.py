"""Outer approximation (Duran and Grossmann, 1986): master problems and fixed-integer subproblems take turns.

Over the whole of a problem that is proven convex, it gives a bound.
"""

import math

import numpy as np

from pyomo_fw.claims.integer.mip import by_outer_approximation
from pyomo_fw.discrete.attempt import Attempt, Heuristic
from pyomo_fw.discrete.heuristics.polyhedral.relaxation import is_exact
from pyomo_fw.discrete.master.problem import Request, solve_master
from pyomo_fw.discrete.mip import Answer
from pyomo_fw.discrete.tools import Tools
from pyomo_fw.search.archive import standing
from pyomo_fw.solution import Point
from pyomo_fw.support.arrays import Matrix, Vector

MOST_ROUNDS = 12  # in one task
MOST_IDLE_ROUNDS = 4  # in a row that neither find a better point nor raise the bound
BOUND_GAIN = 0.01  # of the gap, which counts as raising it
MOST_SUBPROBLEMS = 2  # for the points of one master problem
MIXTURE = 0.3  # at most, of the way from the reference solution to the relaxed optimum: the first centre
BOX_WORK = 1.2e5  # of a master problem in which some variables are fixed


def approximate(attempt: Attempt) -> None:
    polytope = attempt.tools.polytope
    x = attempt.task.relaxed if attempt.reference is None else attempt.reference.x
    Rounds(attempt, np.array([polytope.lower, polytope.upper]), x, attempt.cutoff(attempt.primal_bound)).run()


class Rounds:
    """Within a box, from a point x of it. Only if the box is the whole does a bound count."""

    def __init__(self, attempt: Attempt, box: Matrix, x: Vector, cutoff: float) -> None:
        tools = attempt.tools
        relaxed = attempt.task.relaxed
        self.attempt = attempt
        self.problem = tools.problem
        # Functions whose cuts are not trusted are linearised here alone.
        self.centre = x + MIXTURE * max(attempt.random.uniform(-1, 1), 0.0) * (relaxed - x)
        self.box = box
        self.cutoff = cutoff
        self.is_restricted = bool((box != [tools.polytope.lower, tools.polytope.upper]).any())
        self.proves = self.problem.convex is True and not self.is_restricted
        self.is_binary = tools.is_binary
        self.may_exclude = self.is_binary and not self.proves
        self.excluded = [x] if self.may_exclude and not (attempt.is_new(x) or (x[tools.is_integer] % 1).any()) else []
        self.is_wary = False
        self.dual_bound = -math.inf

    def run(self) -> None:
        attempt = self.attempt
        idle_rounds = 0
        for _ in range(MOST_ROUNDS):
            dual_bound = self.dual_bound
            cutoff = self.cutoff
            answer = self._solve_master(cutoff)
            if not (answer.points or self.is_wary or self.problem.convex or attempt.primal_bound < math.inf):
                self.is_wary = True  # some cut that was trusted may be wrong
                continue
            if not answer.points or (answer.report is not None and answer.report.dual_bound >= cutoff):
                return
            new = self._solve_subproblems(answer.points)
            best = min(new, key=standing, default=None)
            has_gained = best is not None and (best is attempt.reference or (best.feasible and best.value < cutoff))
            if best is not None and has_gained:
                self.centre = best.x
                self.cutoff = min(cutoff, attempt.cutoff(best.value)) if best.feasible else cutoff
            elif new and not self.is_binary:  # with no way to exclude a point, the linearisation must move
                self.centre = new[0].x
            has_risen = self.dual_bound - dual_bound > BOUND_GAIN * (attempt.primal_bound - self.dual_bound)
            is_idle = not (has_gained or has_risen) and attempt.primal_bound < math.inf
            idle_rounds = idle_rounds + 1 if is_idle else 0
            would_repeat = not (new or self.is_binary or self.problem.convex)
            if would_repeat or idle_rounds == MOST_IDLE_ROUNDS or not attempt.has_work_left:
                return

    def _solve_master(self, cutoff: float) -> Answer:
        attempt = self.attempt
        cuts = attempt.tools.cuts
        linearisations = attempt.linearisations()
        request = Request(
            lower=self.box[0],
            upper=self.box[1],
            most_work=BOX_WORK if self.is_restricted else attempt.task.work,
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
