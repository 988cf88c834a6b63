"""One step along the central path: the barrier update, the Newton step and the line search of Algorithm A."""

import math
from typing import NamedTuple

import numpy as np

from pyomo_fw.local.interior import arithmetic
from pyomo_fw.local.interior.barrier_problem import BarrierPoint, BarrierProblem
from pyomo_fw.local.interior.filter import Filter
from pyomo_fw.local.interior.newton_system import NewtonSystem, Step
from pyomo_fw.support.arrays import Vector
from pyomo_fw.work import WorkCounter

CENTRED = 10.0  # kappa_epsilon: mu falls once the barrier problem's error is within so many times it
MU_FACTOR = 0.2  # kappa_mu of (7)
MU_POWER = 1.5  # theta_mu
TO_BOUNDARY = 0.99  # tau_min of (8)
USUAL_MULTIPLIER = 100.0  # s_max of (6)
MOST_CORRECTIONS = 4  # p_max of section 2.4
CORRECTION_GAIN = 0.99  # kappa_soc
TINY_STEP = 2e-15  # relative; it is taken without a line search, which rounding would decide (section 3.9)
TINY_BELOW = 1e-4  # the infeasibility; above it, such a step calls for restoration
SHORTEST = 1e-14  # step length
SHORTENED_STEPS = 10  # in a row, after which the watchdog begins (3.2)
WATCHED_STEPS = 8  # full ones that it risks
OFF_CENTRE = 1e4  # times mu, of the barrier problem's error
CREEPING = 0.1  # step length
CREEPING_STEPS = 10  # in a row that are off centre and shorter than that, after which mu is raised
RAISE = 1e3  # by this factor
MOST_RAISES = 3
STEP_WORK = 80.0  # beside the evaluations and the linear algebra
COLUMN_WORK = 0.025


class Errors(NamedTuple):
    """The parts of (5), but for complementarity, which depends on mu."""

    dual: float
    primal: float
    least_product: float  # of a bound's multiplier and its room
    largest_product: float
    product_scale: float

    def total(self, mu: float) -> float:
        """Large multipliers excuse large products at the end only: on the way, they would let mu fall too soon."""
        products = max(self.largest_product - mu, mu - self.least_product, 0.0)
        return max(self.dual, self.primal, products if mu else products / self.product_scale)


class State(NamedTuple):
    here: BarrierPoint
    multipliers: Vector
    z: Vector  # of the bounds


class Accepted(NamedTuple):
    point: BarrierPoint
    length: float
    step: Step  # which may have been corrected


class Path:
    def __init__(self, problem: BarrierProblem, state: State, mu: float, least_mu: float, counter: WorkCounter) -> None:
        self.problem = problem
        self.mu = self.first_mu = mu
        self.creeping_steps = 0
        self.raises = 0
        self.least_mu = least_mu
        self.counter = counter
        self.filter = Filter(state.here.infeasibility, len(problem.scale), is_restoring=not problem.weight)
        self.scratch = arithmetic.Scratch.of(problem.layout)
        self.system = NewtonSystem(problem, self.scratch, counter)
        self.length = 0.0
        self.tiny_steps = 0
        self.shortened_steps = 0
        self.watched: tuple[State, tuple[float, float, float], float, int] | None = None
        self.move_to(state)

    def move_to(self, state: State) -> None:
        problem = self.problem
        here, multipliers, z = self.here, self.multipliers, self.z = state
        self.counter.spend(STEP_WORK + COLUMN_WORK * len(here.v) + problem.evaluator.work)
        problem.fill_gradient(here, self.scratch.gradient)
        dual, of_constraints, of_bounds, least_product, largest_product = arithmetic.find_slopes(
            problem.layout, self.scratch, here.iterate.jacobian_entries, multipliers, z, here.room
        )
        mean_multiplier = (of_constraints + of_bounds) / max(len(multipliers) + len(z), 1)
        self.errors = Errors(
            dual=dual / max(mean_multiplier / USUAL_MULTIPLIER, 1.0),
            primal=here.largest_residual,
            least_product=least_product,
            largest_product=largest_product,
            product_scale=max(of_bounds / max(len(z), 1) / USUAL_MULTIPLIER, 1.0),
        )

    @property
    def state(self) -> State:
        return State(self.here, self.multipliers, self.z)

    def advance(self) -> bool:
        """False if no step is acceptable, which calls for restoration."""
        self._raise_barrier_if_creeping()
        self._update_barrier()
        layout = self.problem.layout
        here = self.here
        arithmetic.add_barrier(layout, self.scratch, self.mu, self.z, here.room)
        step = self.system.step(here, self.multipliers, self.mu)
        found = None if step is None else self._line_search(step)
        if found is None:
            return self._give_up_watching()
        there, self.length, step = found
        z = np.empty(len(self.z))
        arithmetic.step_bound_multipliers(layout, self.mu, self._fraction, step.move, here.room, there.room, self.z, z)
        self.move_to(State(there, self.multipliers + self.length * step.change, z))
        return True

    def _update_barrier(self) -> None:
        """Step A-3."""
        is_forced = self.tiny_steps > 1
        while self.least_mu < self.mu < math.inf and (is_forced or self.errors.total(self.mu) <= CENTRED * self.mu):
            superlinear = self.mu**MU_POWER if self.mu < 1 else math.inf  # a large float would raise OverflowError
            self._set_mu(max(min(MU_FACTOR * self.mu, superlinear), self.least_mu))
            is_forced = False

    def _raise_barrier_if_creeping(self) -> None:
        """If mu has fallen too soon, the point hugs the wrong bounds, and every step is cut short by one of them."""
        is_off_centre = self.mu < self.first_mu and self.errors.total(self.mu) > OFF_CENTRE * self.mu
        self.creeping_steps = self.creeping_steps + 1 if is_off_centre and self.length < CREEPING else 0
        if self.creeping_steps == CREEPING_STEPS and self.raises < MOST_RAISES:
            self.raises += 1
            self._set_mu(min(RAISE * self.mu, self.first_mu))

    def _set_mu(self, mu: float) -> None:
        self.mu = mu
        self.filter.clear()
        self.tiny_steps = self.creeping_steps = 0
        self.watched = None

    def _line_search(self, step: Step) -> Accepted | None:
        """Step A-5."""
        here = self.here
        slope, longest, size = self._survey(step)
        self.filter.begin(here.infeasibility, here.barrier_value(self.mu), slope)
        length = longest
        is_tiny = size <= TINY_STEP and self.errors.primal <= TINY_BELOW
        self.tiny_steps = self.tiny_steps + 1 if is_tiny else 0
        if self.watched is None and self.shortened_steps >= SHORTENED_STEPS:
            self.watched = self.state, (self.filter.theta, self.filter.phi, self.filter.slope), longest, WATCHED_STEPS
        if self.watched is not None:
            return self._watched_step(self._trial(length, step), length, step)
        while length >= max(self.filter.shortest_step, SHORTEST) or length == longest:
            trial = self._trial(length, step)
            if (is_tiny and trial.iterate.is_defined()) or self._accepts(length, trial):
                self.shortened_steps = 0 if length == longest else self.shortened_steps + 1
                return Accepted(trial, length, step)
            is_spoilt = (
                length == longest and here.infeasibility <= trial.infeasibility < math.inf and trial.infeasibility
            )
            if is_spoilt and (corrected := self._correct(trial, length)):
                self.shortened_steps = 0
                return corrected
            length /= 2
        return None

    def _watched_step(self, trial: BarrierPoint, length: float, step: Step) -> Accepted | None:
        """A full step, judged against the point at which the watchdog began."""
        assert self.watched is not None
        state, reference, first_length, left = self.watched
        self.filter.begin(*reference)
        self.shortened_steps = 0
        if self._accepts(first_length, trial):
            self.watched = None
        elif left and trial.infeasibility <= self.filter.most and trial.iterate.is_defined():
            self.watched = state, reference, first_length, left - 1
        else:
            return None
        return Accepted(trial, length, step)

    def _give_up_watching(self) -> bool:
        if self.watched is None:
            return False
        self.move_to(self.watched[0])
        self.watched = None
        return True

    def _correct(self, trial: BarrierPoint, first_length: float) -> Accepted | None:
        """Second-order corrections: steps A-5.5 to A-5.9."""
        residual = self.here.residual
        length = first_length
        for _ in range(MOST_CORRECTIONS):
            residual = length * residual + trial.residual  # (27)
            before = trial.infeasibility
            step = self.system.solve(residual)
            if step is None:
                break
            length = self._survey(step)[1]
            trial = self._trial(length, step)
            if self._accepts(first_length, trial):
                return Accepted(trial, length, step)
            if not trial.infeasibility <= CORRECTION_GAIN * before:
                break
        return None

    def _accepts(self, length: float, trial: BarrierPoint) -> bool:
        phi = trial.barrier_value(self.mu)
        return self.filter.accepts(length, trial.infeasibility, phi) and trial.iterate.is_defined()

    def _trial(self, length: float, step: Step) -> BarrierPoint:
        v = np.empty(len(step.move))
        arithmetic.move_inside(self.problem.layout, self.here.v, length, step.move, v)
        return self.problem.at(v, self.counter)

    def _survey(self, step: Step) -> tuple[float, float, float]:
        """The slope of phi, the longest length by the fraction-to-the-boundary rule (15), and the relative size."""
        here = self.here
        slope, share, size = arithmetic.survey_move(self.problem.layout, self.scratch, here.v, here.room, step.move)
        return slope, self._fraction / max(share, self._fraction), size

    @property
    def _fraction(self) -> float:
        """tau of (8)."""
        return max(TO_BOUNDARY, 1 - self.mu)
