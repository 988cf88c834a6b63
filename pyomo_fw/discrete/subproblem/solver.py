"""Local runs within narrower bounds. With every integer fixed, that is the fixed-integer subproblem."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_fw.bounding.big_m import big_m_ratio
from pyomo_fw.bounding.factorable.kept import reading_of
from pyomo_fw.bounding.factorable.restriction import propagated
from pyomo_fw.bounding.program import Program
from pyomo_fw.bounding.propagation import tightened
from pyomo_fw.claims.evaluation import Evaluation
from pyomo_fw.discrete.subproblem.nodes import Nodes, fits
from pyomo_fw.discrete.subproblem.restriction import restricted
from pyomo_fw.discrete.subproblem.twins import without_twins
from pyomo_fw.errors import UndefinedFunction
from pyomo_fw.events import ignore
from pyomo_fw.functions.function import Function, Sum, parts_of
from pyomo_fw.functions.quadratic import Quadratic
from pyomo_fw.local.interior.method import FIRST_MU
from pyomo_fw.local.solver import LocalSolver
from pyomo_fw.options import Options
from pyomo_fw.problem import Problem
from pyomo_fw.regions.region import EmptyRegion, OracleFailed
from pyomo_fw.search.archive import standing
from pyomo_fw.search.explore import Exploration
from pyomo_fw.search.search import Search
from pyomo_fw.search.starts.mix import sources_for
from pyomo_fw.solution import Point, Status
from pyomo_fw.support.arrays import Mask, Matrix, Vector
from pyomo_fw.support.economy import lazy
from pyomo_fw.tolerances import CANCELLED, HUGE_CONSTRAINT, LARGEST_INTEGER, NEARLY
from pyomo_fw.work import LimitReached, WorkCounter

MOST_STEPS = 200  # of one solve
LEAST_WORK = 1e5  # that one solve may take
WORK_PER_ENTRY = 60.0  # more for each variable and constraint
RESTRICTION_WORK = 300.0  # of Python, in narrowing the bounds
SOLVER_WORK = 3000.0  # of Python, in building a smaller problem and its solver
WARM_MU = 1e-2  # the first barrier parameter
PATIENCE = 3  # times those limits, for a run that much depends on


class Part:
    """The problem within narrower bounds, in the variables that those leave free. It is built only when asked for."""

    def __init__(self, whole: Problem, options: Options, bounds: Matrix, is_needed: Mask, counter: WorkCounter) -> None:
        self.whole = whole
        self.options = options
        self.is_needed = is_needed
        self.counter = counter
        self.lower = bounds[0]
        self.upper = bounds[1]
        self.is_free = bounds[0] < bounds[1]

    def clip(self, x: Vector) -> Vector:
        return np.clip(x, self.lower, self.upper)

    @lazy
    def problem(self) -> Problem:
        self.counter.work += SOLVER_WORK
        return without_twins(restricted(self.whole, self.lower, self.upper, self.is_needed))

    @lazy
    def local(self) -> LocalSolver:
        return LocalSolver(self.problem, self.options)

    @lazy
    def nodes(self) -> Nodes | None:
        may_suit = self.is_free.any() and fits(int(self.is_free.sum()), int(self.is_needed.sum()))
        return Nodes(self.local) if may_suit and Nodes.suit(self.local) else None


def _nonlinear_big_m(problem: Problem) -> float:
    """The largest weight that an integer has in a sum."""
    if problem.nonlinear is None:
        return 0.0
    graph = problem.nonlinear.tape.graph
    return float(np.abs(graph.weight[np.isin(graph.operand, problem.integers)]).max(initial=0.0))


def _with_cost(objective: Function, cost: Vector) -> Function:
    if isinstance(objective, Quadratic):
        return Quadratic(objective.constant, objective.linear + cost, objective.hessian)
    return Sum(Quadratic(0.0, cost, sparse.csr_array((len(cost), len(cost)))), *parts_of(objective))


class Subproblems:
    def __init__(self, local: LocalSolver) -> None:
        problem = self.problem = local.problem
        self.relaxed_problem = replace(problem, integers=problem.integers[:0])  # it is spared the test for big Ms
        self.options = local.options
        self.polytope = problem.polytope
        self.nodes = Nodes(local) if Nodes.suit(local) else None
        self.is_integer = problem.is_integer
        self.has_big_m = max(big_m_ratio(self.polytope, self.is_integer), _nonlinear_big_m(problem)) > HUGE_CONSTRAINT
        constraints = self.polytope.row_count + (problem.nonlinear.tape.count if problem.nonlinear else 0)
        self.most_work = LEAST_WORK + WORK_PER_ENTRY * (self.polytope.size + constraints)
        self.value_work = RESTRICTION_WORK + 0.02 * self.polytope.matrix.nnz + problem.objective.work
        self.propagation_work = self.value_work / 3

    def rounded(self, x: Vector) -> Vector:
        return self.polytope.clip(np.where(self.is_integer, np.round(x) + 0.0, x))

    def key(self, x: Vector) -> bytes:
        """Names the integers' values."""
        return self.rounded(x)[self.is_integer].tobytes()

    def fixing(self, x: Vector, is_fixed: Mask) -> tuple[Vector, Vector]:
        return np.where(is_fixed, x, self.polytope.lower), np.where(is_fixed, x, self.polytope.upper)

    def may_fix(self, x: Vector) -> bool:
        """False if propagation shows that the linear constraints leave no point at these integers."""
        return tightened(self.polytope, self.is_integer, *self.fixing(x, self.is_integer)) is not None

    def solve_fixed(self, x: Vector, counter: WorkCounter, *, is_patient: bool = False) -> Point:
        """The integers of x, rounded, with the best continuous values near its own. It is OPTIMAL if it is feasible.

        With patience, a run that is cut short is followed by a longer one, from the model's own values.
        """
        x = self.rounded(x)
        if (box := self._forced_by_integers(x, counter)) is None:
            return self.judged(x)
        steps = counter.steps
        point = self.solve_within(box[0], box[1], x, counter) or self.judged(x)
        tolerance = self.options.constr_viol_tol
        if is_patient and point.violation > tolerance and counter.steps - steps >= MOST_STEPS:
            start = np.where(np.isnan(self.problem.start), point.x, self.problem.start)
            other = self.solve_within(box[0], box[1], start, counter, PATIENCE, FIRST_MU)
            if other is not None:
                point = min(point, other, key=lambda each: (each.violation > tolerance, standing(each)))
        return point

    def _forced_by_integers(self, x: Vector, counter: WorkCounter) -> Matrix | None:
        """Bounds that also fix what the nonlinear constraints then force, or None if those leave no point.

        A small problem is solved sooner than that is found out.
        """
        box = np.array(self.fixing(x, self.is_integer))
        if self.nodes or self.problem.nonlinear is None or (form := reading_of(self.problem).form) is None:
            return box
        domain = propagated(form, box, math.inf, NEARLY * self.options.constr_viol_tol)
        counter.spend(RESTRICTION_WORK + domain.work)
        lower, upper = domain.bounds[:, : form.size]
        is_forced = upper - lower <= CANCELLED * np.maximum(np.abs(x), 1.0)
        return None if domain.is_empty else np.where(is_forced, np.clip(0.0, lower, upper), box)

    def part(self, lower: Vector, upper: Vector, counter: WorkCounter) -> Part | None:
        """None if the linear constraints leave no point."""
        counter.spend(self.value_work)
        problem = self.problem
        if self.has_big_m:
            program = Program.feasibility(problem).fixing(lower, self.is_integer & (lower == upper))
            problem = replace(problem, polytope=program.polytope)
        found = tightened(problem.polytope, self.is_integer, lower, upper)
        return None if found is None else Part(problem, self.options, *found, counter)

    def solve_within(
        self,
        lower: Vector,
        upper: Vector,
        start: Vector,
        counter: WorkCounter,
        patience: float = 1.0,
        mu: float = WARM_MU,
        cost: Vector | None = None,
    ) -> Point | None:
        """One local run that ignores integrality. None if the linear constraints leave no point.

        A linear cost is added to the objective for the run, but not to the value of its point.
        """
        if (part := self.part(lower, upper, counter)) is None:
            return None
        if cost is not None:
            part.whole = replace(part.whole, objective=_with_cost(part.whole.objective, cost), has_objective=True)
        x = part.clip(start)
        is_free = part.is_free
        status = None
        # In place, a fixed integer's M would still set the scale.
        nodes = None if self.has_big_m or cost is not None else self.nodes
        if is_free.any() and nodes and (point := nodes.solve(part.lower, part.upper, x, counter)):
            x = point.x
        elif is_free.any():
            most_steps = min(patience * MOST_STEPS, self.options.max_iter)
            own = WorkCounter(counter.clock, most_steps, patience * self.most_work)
            part.local.restart(counter.clock)
            with suppress(UndefinedFunction, EmptyRegion, OracleFailed, LimitReached):
                point = part.local.run(x[is_free], own, mu)
                x[is_free] = point.x
                status = point.status
            counter.work = counter.work + own.work
            counter.steps = counter.steps + own.steps
        point = self.judged(x)
        return Point(x, point.value, Status.UNBOUNDED) if status is Status.UNBOUNDED else point

    def search_fixed(self, x: Vector, counter: WorkCounter, work: float, seed: int, *, is_patient: bool) -> Point:
        """As `solve_fixed`, but a feasible point is followed by the search of a continuous model."""
        point = self.solve_fixed(x, counter, is_patient=is_patient)
        box = self._forced_by_integers(point.x, counter) if point.status is Status.OPTIMAL else None
        if box is None or (part := self.part(box[0], box[1], counter)) is None or not part.is_free.any():
            return point
        x = part.clip(point.x)
        options = replace(self.options, seed=seed, effort=1.0, workers=1, executor=None)
        search = Search(replace(part.problem, start=x[part.is_free]), options, ignore)
        search.clock = counter.clock
        with suppress(UndefinedFunction, EmptyRegion, OracleFailed, LimitReached):
            search.run_from(x[part.is_free], "known", self.most_work)
            Exploration(search, sources_for(search.local)).run(search.work + work)
        counter.work = counter.work + search.work
        counter.steps = counter.steps + search.steps
        if not search.archive.optima:
            return point
        x[part.is_free] = search.archive.optima[0].x
        other = self.judged(x)
        return other if other.feasible and other.value < point.value else point

    def judged(self, x: Vector) -> Point:
        if np.abs(x[self.is_integer]).max() > LARGEST_INTEGER:
            return Point(x=x, value=math.nan, status=Status.LOCALLY_INFEASIBLE, feasible=False, violation=math.inf)
        is_integral = not (x[self.is_integer] % 1).any()
        here = Evaluation(self.problem if is_integral else self.relaxed_problem, x)
        tolerance = self.options.constr_viol_tol
        violation = float(here.violations.max(initial=0.0))
        if here.is_feasible(tolerance) or (here.is_nearly_feasible(tolerance) and not self.problem.is_pure_integer):
            return Point(x=x, value=here.value, status=Status.OPTIMAL, feasible=True, violation=violation)
        is_defined = math.isfinite(here.value + violation)
        return Point(
            x=x,
            value=here.value,
            status=Status.LOCALLY_INFEASIBLE,
            feasible=False,
            violation=violation if is_defined else math.inf,
        )
