"""Python's side of a compiled run: allocating its state, filling the slots, and reading where it has ended."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from pyomo_fw.functions.function import Expansion
from pyomo_fw.functions.preallocated import Functions, Sweep
from pyomo_fw.local.active_set import entries, sqp
from pyomo_fw.local.active_set import state as outcomes
from pyomo_fw.local.active_set.approach import quasi_newton, vertex_steps
from pyomo_fw.local.active_set.batch import Batch, Limits, Starts, run_all
from pyomo_fw.local.active_set.gradient_sampling import KinkDescent
from pyomo_fw.local.active_set.merit import INITIAL, WINDOW
from pyomo_fw.local.active_set.slots import compiled_functions, projection
from pyomo_fw.local.active_set.slots.python_functions import PythonSlots
from pyomo_fw.local.active_set.state import (
    Known,
    Merit,
    Position,
    State,
    Structure,
    Termination,
    TrialStep,
    TrustRegion,
)
from pyomo_fw.local.active_set.subproblem import reduced_gradient
from pyomo_fw.local.active_set.subproblem.program import QuadraticProgram, Step
from pyomo_fw.local.active_set.subproblem.tableau import Tableau
from pyomo_fw.local.active_set.trust_region import FIRST_RADIUS, FIRST_SPARSE_RADIUS
from pyomo_fw.local.divergence import ADRIFT, has_diverged, is_at_pole
from pyomo_fw.local.iterate import Evaluator, Iterate
from pyomo_fw.local.newton.ending import Ending
from pyomo_fw.options import Options
from pyomo_fw.solution import Point, Status
from pyomo_fw.support.arrays import Mask, Vector
from pyomo_fw.support.economy import lazy
from pyomo_fw.support.records import enter
from pyomo_fw.work import LimitReached, WorkCounter, status_of

T = TypeVar("T")

CHECK_WORK = 1e4  # between two looks at the clock, each of which needs the GIL
CALL_WORK = 60.0  # of Python, around one compiled call
# The work of compiled functions: for each node and operand of a tape, and for each entry of a matrix.
LEAST_WORK = 0.2
NODE_WORK = 3e-3
OPERAND_WORK = 7e-4
BATCHED_SHARE = 0.25  # of those two, for a batched objective; a Jacobian's rows are still put together node by node
MATRIX_WORK = 1e-4
HESSIAN_SWEEPS = 4.0  # a Hessian costs so many evaluations
HESSIAN_PASSES = 8.0  # and so many passes over its matrix
STATUSES = {
    outcomes.OPTIMAL: Status.OPTIMAL,
    outcomes.REJOINED: Status.OPTIMAL,
    outcomes.STALLED: Status.STALLED,
    outcomes.LOCALLY_INFEASIBLE: Status.LOCALLY_INFEASIBLE,
    outcomes.UNBOUNDED: Status.UNBOUNDED,
    outcomes.ITERATION_LIMIT: Status.ITERATION_LIMIT,
}


class Engine:
    """The compiled Frank-Wolfe and SQP steps on one problem. Each thread needs its own."""

    def __init__(self, evaluator: Evaluator, options: Options) -> None:
        self.evaluator = evaluator
        self.options = options
        problem = evaluator.problem
        size = evaluator.polytope.size
        constraints = problem.nonlinear.tape if problem.nonlinear else None
        self.functions = Functions.of(problem.objective, constraints, size) if evaluator.is_dense else None
        self.python = PythonSlots(evaluator)
        self.known: Sequence[Point] = ()  # a run that comes to one of these ends there
        self.loaded: Sequence[Point] = ()

    @lazy
    def state(self) -> State:
        evaluator = self.evaluator
        python = self.python
        structure = self._structure()
        size = evaluator.polytope.size
        rows = len(evaluator.row_lower)
        linear = evaluator.linear_count
        is_dense = evaluator.is_dense
        if self.functions is None:
            functions = Functions.none()
            evaluate = python.evaluate
            differentiate = python.differentiate
            expand = python.expand
        else:
            functions = self.functions
            evaluate, differentiate, expand = compiled_functions.kernels_for(functions)
        state = State(
            structure=structure,
            functions=functions,
            here=self._position(functions),
            trial=self._position(functions),
            spare=self._position(functions),
            duals=np.zeros(rows),
            origin=np.zeros(size),
            best_feasible=np.zeros(size),
            region=TrustRegion(
                first_radius=FIRST_RADIUS if is_dense else FIRST_SPARSE_RADIUS,
                is_open=np.zeros(2 * size, bool),
                is_singular=np.zeros(2 * size, bool),
            ),
            merit=Merit(
                parameters=np.zeros(rows), balanced=np.zeros(rows), initial=INITIAL, recent_gains=np.zeros(WINDOW)
            ),
            termination=Termination(),
            trial_step=TrialStep(unmet=np.zeros(rows)),
            known=Known(),
            tableau=Tableau.of(size, structure.start, structure.column, size) if is_dense else Tableau.empty(),
            program=QuadraticProgram.blank(size, rows),
            step=Step.blank(size, rows),
            side_step=Step.blank(size, rows),
            vectors=np.zeros((4, size)),
            row_vector=np.zeros(rows),
            is_violated=np.zeros(rows, bool),
            evaluate=evaluate,
            differentiate=differentiate,
            expand=expand,
            multiply=compiled_functions.multiply if is_dense else python.multiply,
            solve=reduced_gradient.minimize if is_dense else python.solve,
            project=projection.project if is_dense and linear else python.project,
            check=python.check,
            watch=python.watch,
        )
        if is_dense:  # Frank-Wolfe steps and projections are compiled too
            linear_start = structure.start[: linear + 1]
            state.oracle = Tableau.of(size, linear_start, structure.column, 0)
            state.linear_program = QuadraticProgram.blank(size, linear)
            state.direction = np.zeros(size)
            if linear:
                state.projector = Tableau.of(size, linear_start, structure.column, 1)
                state.projection = QuadraticProgram.blank(size, linear)
        return state

    def _structure(self) -> Structure:
        evaluator = self.evaluator
        options = self.options
        problem = self.evaluator.problem
        polytope = self.evaluator.polytope
        start, _, column = evaluator.jacobian_pattern
        if self.functions is None:
            evaluation_work = evaluator.work / 2 + CALL_WORK / 4
            hessian_work = CALL_WORK + 3 * evaluator.work
        else:
            tapes = self.functions.objective, self.functions.constraints
            sweeps = [NODE_WORK * len(tape.op) + OPERAND_WORK * len(tape.operand) for tape in tapes]
            sweep_work = sweeps[0] * (BATCHED_SHARE if tapes[0].is_batched else 1.0) + sweeps[1]
            evaluation_work = LEAST_WORK + sweep_work + MATRIX_WORK * self.functions.matrix.size
            hessian_work = LEAST_WORK + HESSIAN_SWEEPS * sum(sweeps) + HESSIAN_PASSES * MATRIX_WORK * polytope.size**2
        return Structure(
            lower=polytope.lower,
            upper=polytope.upper,
            row_lower=evaluator.row_lower,
            row_upper=evaluator.row_upper,
            row_norms=polytope.row_norms,
            start=start,
            column=column,
            least_scale=evaluator.least_scale,
            is_curved=evaluator.is_curved,
            linear_count=evaluator.linear_count,
            has_nonlinear_constraints=problem.nonlinear is not None,
            is_dense=evaluator.is_dense,
            is_exact=problem.is_quadratic,
            is_convex=bool(problem.convex),
            has_objective=problem.has_objective,
            least_term=problem.least_term,
            tol=options.tol,
            acceptable_tol=options.acceptable_tol,
            constr_viol_tol=options.constr_viol_tol,
            violation_noise=evaluator.violation_noise,
            evaluation_work=evaluation_work,
            hessian_work=hessian_work,
        )

    def _position(self, functions: Functions) -> Position:
        size = self.evaluator.polytope.size
        rows = len(self.evaluator.row_lower)
        linear = self.evaluator.polytope.matrix.data
        jacobian = np.zeros(len(self.evaluator.jacobian_pattern[2]))
        jacobian[: len(linear)] = linear
        return Position(
            x=np.zeros(size),
            scale=np.zeros(size),
            activity=np.zeros(rows),
            excess=np.zeros(rows),
            objective_sweep=Sweep.of(functions.objective),
            constraint_sweep=Sweep.of(functions.constraints),
            gradient=np.zeros(size),
            jacobian=jacobian,
            terms=np.zeros(rows),
            row_slopes=np.zeros(rows),
        )

    @contextmanager
    def counting(self, counter: WorkCounter) -> Iterator[State]:
        """The state, with the counter's work and limits."""
        state = self.state
        counter.spend(CALL_WORK)
        self.python.begin(counter, 0.0 if self.functions is None else CHECK_WORK)
        state.work = counter.work
        state.steps = counter.steps
        state.next_check = counter.work + self.python.interval
        state.most_work = counter.most_work
        state.most_steps = counter.most_steps
        if self.known is not self.loaded:
            self.loaded = self.known
            state.known.count = len(self.known)
            if self.known:
                state.known.values = [p.value for p in self.known]  # type: ignore[assignment]
                state.known.points = [p.x for p in self.known]  # type: ignore[assignment]
        state.is_watched = counter.on_step is not None or counter.on_iteration is not None
        try:
            yield state
        finally:
            counter.work = max(state.work, counter.work)
            counter.steps = state.steps

    def call(self, kernel: Callable[..., T], start: Iterate, counter: WorkCounter, *arguments: object) -> T:
        """A kernel of the state, from a point at which every function is defined."""
        self.state.here.x[:] = start.x
        self.python.iterates[self.state.here] = start
        with self.counting(counter) as state:
            enter(entries.arrive, state)
            return enter(kernel, state, *arguments)

    def here(self) -> Iterate:
        """Where the latest call has ended."""
        if self.functions is None:
            return self.python.iterate_at(self.state.here)
        return Iterate(self.evaluator, self.evaluator.problem.objective.at(self.state.here.x.copy()))

    def approach(self, start: Iterate, counter: WorkCounter) -> None:
        self.state.outcome = outcomes.STALLED  # so that no step is reported as one of SQP
        self.call(vertex_steps.approach, start, counter)

    def descend(self, start: Iterate, counter: WorkCounter, origin: Expansion, is_singular: Mask | None) -> Ending:
        """SQP. `origin` is where the run began. `is_singular` marks lower and upper bounds with untrue gradients."""
        state = self.state
        state.origin[:] = origin.x
        state.origin_value = origin.value
        state.best_feasible_value = np.inf
        state.region.is_singular[:] = False if is_singular is None else is_singular.ravel()
        state.duals[:] = 0.0
        try:
            self.call(sqp.descend, start, counter)
        except (LimitReached, KeyboardInterrupt) as stop:
            return Ending(self.here(), status_of(stop), state.duals.copy())
        finally:
            state.region.is_singular[:] = False
        if state.outcome == outcomes.REJOINED:
            raise Rejoined(self.known[state.known.rejoined])
        return self.conclude(Ending(self.here(), STATUSES[state.outcome], state.duals.copy()), origin.x, counter)

    @lazy
    def batch(self) -> Batch:
        problem = self.evaluator.problem
        polytope = self.evaluator.polytope
        state = self.state
        batch = Batch(
            most_steps=self.options.max_iter,
            has_approach=problem.nonlinear is None,
            to_vertex=vertex_steps.find_vertex,
            descend=sqp.descend,
        )
        if batch.has_approach and not polytope.row_count and polytope.size >= quasi_newton.FEWEST_VARIABLES:
            memory = quasi_newton.MEMORY
            batch.approach = quasi_newton.approach
            state.pairs = np.zeros((2 * memory, polytope.size))
            state.pair_weights = np.zeros((2, memory))
        elif batch.has_approach:
            batch.approach = vertex_steps.approach
        return batch

    def run_all(
        self, starts: Starts, reference: Vector, limits: Limits, radius: float, penalty: float, counter: WorkCounter
    ) -> None:
        """Fill `batch`. Each run begins with this radius, and with this multiple of the balanced penalty parameters."""
        batch = self.batch
        count, size = starts.points.shape
        if len(batch.values) < count:
            batch.ends = np.empty((2 * count, size))
            batch.duals = np.empty((2 * count, len(self.state.duals)))
            batch.values, batch.violations = np.zeros((2, 2 * count))
            batch.is_feasible = np.zeros(2 * count, bool)
            batch.outcomes = np.zeros(2 * count, np.int64)
        batch.starts = np.array(starts.points)
        batch.reference = reference
        batch.count = 0
        batch.costs = starts.points[:0] if starts.costs is None else starts.costs
        batch.shares = np.ones(count) if starts.shares is None else starts.shares
        batch.most_work = limits.most_work
        batch.total_work = limits.total_work
        batch.target = limits.target
        self.state.known.cutoff = limits.cutoff
        with self.counting(counter) as state:
            state.region.first_radius = radius
            state.merit.initial = penalty
            try:
                enter(run_all, state, batch)
            finally:
                state.steps = counter.steps + batch.steps
                state.known.cutoff = np.inf
                state.region.first_radius = FIRST_RADIUS
                state.merit.initial = INITIAL

    def best_feasible(self) -> Vector | None:
        """Of the latest descent."""
        return self.state.best_feasible.copy() if self.state.best_feasible_value < np.inf else None

    def conclude(self, ending: Ending, origin: Vector, counter: WorkCounter) -> Ending:
        """Where Newton steps have stalled, the cause may be a pole or a kink, or that the run has drifted far off."""
        here = ending.here
        status = ending.status
        if status is Status.STALLED:
            descent = KinkDescent(here, self.options.acceptable_tol, counter)
            try:
                if is_at_pole(here, origin, counter):
                    return ending._replace(status=Status.UNBOUNDED)
                if not here.has_nonlinear_constraints:
                    status = descent.run()
                    status = Status.UNBOUNDED if is_at_pole(descent.here, origin, counter) else status
            except (LimitReached, KeyboardInterrupt) as stop:
                status = status_of(stop)
            if not here.has_nonlinear_constraints:
                ending = Ending(here=descent.here, status=status, duals=descent.duals, bundle=descent.bundle)
        has_failed = status in (Status.STALLED, Status.LOCALLY_INFEASIBLE)
        is_adrift = has_failed and has_diverged(self.evaluator.polytope, origin, ending.here.x, ADRIFT)
        return ending._replace(status=Status.UNBOUNDED if is_adrift else status)


class Rejoined(Exception):
    """A run has come to one of the optima that its engine remembers."""

    def __init__(self, optimum: Point) -> None:
        self.optimum = optimum
