"""One way to call each of the methods with second derivatives, and the ranking of their endings."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from pyomo_fw.functions.function import Expansion
from pyomo_fw.local.active_set.engine import Engine
from pyomo_fw.local.active_set.subproblem.choose import TooLarge
from pyomo_fw.local.interior.barrier_problem import objective_weight
from pyomo_fw.local.interior.face import is_saddle, solve_on_face
from pyomo_fw.local.interior.method import FIRST_MU, InteriorPoint, push_for, pushed_inside
from pyomo_fw.local.iterate import Evaluator, Iterate
from pyomo_fw.local.newton.bilinear import BlockSteps
from pyomo_fw.local.newton.ending import Ending, is_feasible, is_solution
from pyomo_fw.local.newton.square import FREE_STEPS, SquareNewton
from pyomo_fw.options import Options
from pyomo_fw.solution import Status
from pyomo_fw.support.arrays import Mask, Vector
from pyomo_fw.support.economy import lazy
from pyomo_fw.tolerances import NEARLY
from pyomo_fw.work import LimitReached, WorkCounter, status_of

NEARBY_MU = 1e-4  # the first barrier parameter of a run that is to stay near its start
POLISHING_STEPS = 3  # on the face that a run ends at
WARM_STEPS = 8  # on the face that a warm start suggests
FINISHING_WORK = 3e5  # after block steps, or as much as they took
SADDLE_MU = 1e-6  # of the run from beside a saddle; any more would lead back to it
MOST_SADDLES = 3  # that one run leaves
SADDLE_STEP = 1e-2  # the length of the random step that does so, in each variable's scale
LEAST_GAIN = 1e-9  # relative, for which the point beyond a saddle is preferred
FAILURES = (Status.STALLED, Status.LOCALLY_INFEASIBLE, Status.ITERATION_LIMIT)
_CUTS = (Status.TIME_LIMIT, Status.INTERRUPTED)


class NewtonMethods:
    """Each ends with a status, also at a limit, and at a feasible point if it has met one."""

    def __init__(self, evaluator: Evaluator, options: Options) -> None:
        self.evaluator = evaluator
        self.options = options
        self.polytope = evaluator.polytope

    @lazy
    def engine(self) -> Engine:
        return Engine(self.evaluator, self.options)

    def square(self, x: Vector, counter: WorkCounter) -> Ending | None:
        """Newton's method from the start, with care and then boldly; and from inside the bounds, where the Jacobian is
        less often singular."""
        inside = pushed_inside(x, self.polytope.lower, self.polytope.upper, push_for(FIRST_MU))
        attempts = [(x, 0), (x, FREE_STEPS)] + [(inside, FREE_STEPS)] * (not np.array_equal(inside, x))

        def is_at_saddle(here: Iterate, duals: Vector) -> bool:
            return is_saddle(here, duals, objective_weight(here), counter)

        for first, free_steps in attempts:
            start = self._defined_near(first, counter)
            if start is not None:
                newton = SquareNewton(start, self.options, counter, is_at_saddle)
                try:
                    if ending := newton.run(free_steps):
                        return ending
                except (LimitReached, KeyboardInterrupt) as stop:
                    return Ending(newton.here, status_of(stop))
        return None

    def warm(self, x: Vector, duals: Vector, counter: WorkCounter) -> Ending | None:
        """From the solution of a similar problem: on its face if that leads anywhere, or else from late on the path."""
        start = self.evaluator.at(self.polytope.clip(x), counter)
        if not start.is_defined():
            return None
        ending = solve_on_face(start, duals, objective_weight(start), WARM_STEPS, self.options, counter)
        ending = ending or self.interior(x, counter, NEARBY_MU, duals)
        return None if ending is None or ending.status in FAILURES else ending

    def active_set(
        self, start: Iterate, counter: WorkCounter, origin: Expansion, is_singular: Mask | None = None
    ) -> Ending:
        try:
            ending = self.engine.descend(start, counter, origin, is_singular)
        except TooLarge:
            stalled = Ending(self.engine.here(), Status.STALLED)
            return self.better(self.interior(stalled.here.x, counter, NEARBY_MU) or stalled, stalled)
        return self.never_lost(ending, self.engine.best_feasible())

    def interior(
        self, x: Vector, counter: WorkCounter, mu: float = FIRST_MU, duals: Vector | None = None
    ) -> Ending | None:
        """None if some function is undefined all around the start."""
        ending, may_be_saddle = self._follow_path(x, counter, mu, duals)
        for attempt in range(MOST_SADDLES):
            if ending is None or not may_be_saddle:
                break
            here = ending.here
            x = here.x + SADDLE_STEP * here.scale * np.random.default_rng(attempt).uniform(-1, 1, len(x))
            other, may_be_saddle = self._follow_path(x, counter, SADDLE_MU, ending.duals)
            if (
                other is None
                or other.status in FAILURES
                or other.status in _CUTS
                or not other.here.value < here.value - LEAST_GAIN * abs(here.value)
            ):
                break
            ending = other
        return ending

    def blocks(self, start: Iterate, side: Mask, first_cost: float, counter: WorkCounter) -> Ending:
        """Linear programs reach a good vertex. Unless their multipliers show it to be optimal, Newton steps finish."""
        steps = BlockSteps(start, side, self.options.constr_viol_tol, counter)
        before = counter.work
        try:
            steps.descend(first_cost)
            if ending := self._with_multipliers_of(steps, counter):
                return ending
            reached = Ending(steps.best_feasible or steps.here, Status.STALLED)
            with counter.at_most(work=max(FINISHING_WORK, counter.work - before)):
                reached = self.better(reached, self.interior(steps.here.x, counter, NEARBY_MU) or reached)
        except (LimitReached, KeyboardInterrupt) as stop:
            return Ending(steps.best_feasible or steps.here, status_of(stop))
        if reached.status is Status.OPTIMAL:  # at a degenerate vertex, the path's multipliers are needlessly huge
            steps.here = reached.here
            with suppress(LimitReached, KeyboardInterrupt):
                return self._with_multipliers_of(steps, counter) or reached
        return reached

    def _with_multipliers_of(self, steps: BlockSteps, counter: WorkCounter) -> Ending | None:
        here = steps.here
        for duals in steps.multipliers():
            weight = objective_weight(here)
            if is_solution(here, duals, self.options) and not is_saddle(here, duals, weight, counter):
                return Ending(here, Status.OPTIMAL, duals)
            if polished := solve_on_face(here, duals, weight, POLISHING_STEPS, self.options, counter):
                return polished
        return None

    def better(self, first: Ending, second: Ending) -> Ending:
        """Of two attempts at one run. A limit that has ended the second ends the run."""
        best = min(first, second, key=self._rank)
        cut = next((each.status for each in (first, second) if each.status in _CUTS), None)
        return best._replace(status=cut) if cut and best.status in FAILURES else best

    def _rank(self, ending: Ending) -> tuple[bool, bool, float]:
        is_infeasible = ending.status is not Status.OPTIMAL and bool(
            ending.here.violated(NEARLY * self.options.constr_viol_tol).any()
        )
        is_unfinished = ending.status not in (Status.OPTIMAL, Status.UNBOUNDED)
        return is_unfinished, is_infeasible, ending.here.violation() if is_infeasible else ending.here.value

    def _follow_path(
        self, x: Vector, counter: WorkCounter, mu: float, duals: Vector | None
    ) -> tuple[Ending | None, bool]:
        """The ending, and whether it is a saddle."""
        x = pushed_inside(x, self.evaluator.domain_lower, self.polytope.upper, push_for(mu))
        start = self._defined_near(x, counter)
        if start is None:
            return None, False
        method = InteriorPoint(start, self.options, counter, mu, duals)
        status = _until_limit(method.run)
        ending = method.ending._replace(status=status)
        problem = self.evaluator.problem
        if status in (Status.OPTIMAL, Status.STALLED) and problem.has_objective and ending.duals is not None:
            arguments = ending.here, ending.duals, method.problem.weight
            try:
                polished = solve_on_face(*arguments, POLISHING_STEPS, self.options, counter)
                if polished is not None:
                    return polished, False
                if status is Status.OPTIMAL and not problem.convex:
                    return ending, is_saddle(*arguments, counter)
            except (LimitReached, KeyboardInterrupt):
                pass  # the point is good as it is
        return self.never_lost(ending, method.best_feasible.x if method.best_feasible else None), False

    def _defined_near(self, x: Vector, counter: WorkCounter) -> Iterate | None:
        """Within the bounds alone. A function is most often undefined on one of them, or at 0."""
        polytope = self.polytope
        random = np.random.default_rng(0)
        x = polytope.clip(x)
        width = polytope.upper - polytope.lower
        for reach in (0.0, 1e-8, 1e-4, 1e-2, 1e-1):
            away = reach * np.minimum(width, 1.0) * polytope.inward(x) * random.uniform(0.5, 1.0, len(x))
            if (point := self.evaluator.at(x + away, counter)).is_defined():
                return point
        return None

    def never_lost(self, ending: Ending, feasible: Vector | None) -> Ending:
        here = ending.here
        tolerance = self.options.constr_viol_tol
        if feasible is None or ending.status is Status.UNBOUNDED or not here.violated(tolerance).any():
            return ending
        has_ended = ending.status in (Status.OPTIMAL, Status.STALLED, Status.LOCALLY_INFEASIBLE)
        if has_ended and (here.violation() <= NEARLY * tolerance or is_feasible(here, self.options)):
            return ending  # the checker will accept it, or hand it back to be finished
        here = Iterate(self.evaluator, self.evaluator.problem.objective.at(feasible))
        return Ending(here, Status.STALLED if has_ended else ending.status)


def _until_limit(run: Callable[[], Status]) -> Status:
    try:
        return run()
    except (LimitReached, KeyboardInterrupt) as stop:
        return status_of(stop)
