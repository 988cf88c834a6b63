"""Newton steps on the active face, in a trust region.

With linear rows alone every iterate is feasible and the merit is the objective. Nonlinear rows are linearised and
given elastic slacks, and the merit adds their violation at a price (Fletcher's sequential l1 method).
"""

import math

import numpy as np

from pyomo_fw.arrays import Vector
from pyomo_fw.local.escape import escape
from pyomo_fw.local.iterate import Iterate
from pyomo_fw.local.meter import Meter
from pyomo_fw.local.penalty import Penalty
from pyomo_fw.local.proposal import Proposal, QuadraticModel
from pyomo_fw.local.stationarity import is_stationary
from pyomo_fw.local.subproblem.choose import Chooser
from pyomo_fw.options import Options
from pyomo_fw.solution import Status

DIVERGED = 1e20
SMALLEST_RADIUS = 1e-14
MOST_IDLE_STEPS = 6
MOST_ESCAPES = 30


class Newton:
    """One descent, from a point that satisfies the linear rows and at which every function is defined."""

    def __init__(self, start: Iterate, options: Options, meter: Meter, gained: float = 0.0) -> None:
        """`gained` is the fall in value on the way to `start`."""
        self.here, self.options, self.meter, self.evaluator = start, options, meter, start.evaluator
        problem = self.evaluator.problem
        self.duals = np.zeros(len(start.activity))
        self.penalty, self.choose = Penalty(), Chooser(problem, meter)
        self.is_exact = problem.nonlinear is None and problem.objective.quadratic is not None
        self.radius = 1e3 if self.is_exact else 1.0 if self.evaluator.is_dense else 100.0
        self.is_open = np.zeros(len(start.x), bool)
        self.gained, self.latest_gain = gained, 0.0
        self.steps = self.idle_steps = self.escapes = 0

    def run(self) -> Status:
        while True:
            self.meter.count_step()
            status = self._step()
            self.steps += 1
            if status is not None:
                return status
            if np.abs(self.here.x).max() > DIVERGED:
                return self._diverged()

    def model(self) -> QuadraticModel:
        return QuadraticModel(self.here, self.duals, self.penalty, self.choose)

    def _step(self) -> Status | None:
        """Shrink the trust region until a step is taken. Gives a status when the descent is over."""
        model = self.model()
        if self.is_open.any():
            model.keep_off(self.is_open)
        while True:
            proposal = model.propose_with_steering(self.radius)
            is_last = proposal.step.is_solved and self._is_negligible(proposal)
            has_moved = self._try(model, proposal)
            if is_last and proposal.unmet.any() and not self._is_feasible():
                self.duals = proposal.step.duals
                return None if self._escape() else Status.LOCALLY_INFEASIBLE
            is_last |= has_moved and self.is_exact and proposal.step.is_solved and proposal.length < self.radius
            if is_last and self._has_converged(proposal.step.duals, self.options.tol):
                # The first Hessian of a problem with nonlinear rows knew nothing of their multipliers.
                is_strict = proposal.step.is_strict and (self.steps > 0 or self.here.sweep is None)
                return None if not is_strict and self._escape() else Status.OPTIMAL
            if self.radius < SMALLEST_RADIUS or self.idle_steps > MOST_IDLE_STEPS:
                return self._stalled(proposal.step.duals)
            if has_moved:
                return None

    def _is_negligible(self, proposal: Proposal) -> bool:
        tolerance, merit = self.options.tol, abs(self.penalty.merit(self.here))
        if proposal.unmet.any() and not self._is_feasible():
            return proposal.predicted <= 1e-7 * float(self.penalty.prices @ self.here.excess)
        if proposal.predicted <= 1e-4 * tolerance * merit:
            return True
        # What is left after so short a step is of the order of its square.
        return proposal.length <= 0.1 * math.sqrt(tolerance) and (
            proposal.predicted <= tolerance * max(merit, tolerance * self.gained)
            or bool((np.abs(proposal.step.move) <= tolerance * np.abs(self.here.x)).all())
        )

    def _try(self, model: QuadraticModel, proposal: Proposal) -> bool:
        """Move if the merit falls by a fair share of the promise, and set the radius by how well the model did."""
        before = self.penalty.merit(self.here)
        noise = 1e-14 * abs(before) + float(self.penalty.prices @ model.rounding[self.evaluator.linear_count :])
        promised = max(proposal.predicted, 0.0)
        trial = self.corrected_trial(model, proposal, self.radius, before - 0.25 * promised + noise)
        gain = before - self.penalty.merit(trial)
        if not (gain >= 1e-2 * promised - noise and proposal.length > 0 and trial.is_defined()):
            if math.isfinite(gain) or not self._open_bounds(model, proposal):
                self.radius = 0.25 * min(self.radius, proposal.length) if proposal.length > 0 else 0.01 * self.radius
            return False
        if gain >= 0.7 * promised - noise:
            self.radius = max(self.radius, 2.5 * proposal.length)
        elif gain < 0.25 * promised - noise:
            self.radius = 0.5 * proposal.length
        if trial.sweep is None and gain > 1.1 * promised + noise:
            trial = self._extrapolate(trial)
            gain = before - trial.value
        self.here, self.duals = trial, proposal.step.duals
        self.gained, self.latest_gain = self.gained + max(gain, 0.0), gain
        self.idle_steps = (
            0 if gain > noise or proposal.length > 1e-6 < self.radius and gain > 0 else self.idle_steps + 1
        )
        if trial.sweep is not None and not proposal.unmet.any():
            self.penalty.relax(self.duals[self.evaluator.linear_count :])
        return True

    def corrected_trial(
        self, model: QuadraticModel, proposal: Proposal, radius: float, wanted: float, gradient: Vector | None = None
    ) -> Iterate:
        """The proposed point or, if its merit is above `wanted`, a second-order correction for the rows' curvature."""
        trial = self.evaluator.at(proposal.x, self.meter)
        merit = self.penalty.merit(trial)
        if trial.sweep is not None and wanted < merit < math.inf:
            corrected = self.evaluator.at(
                model.propose(radius, gradient, trial.activity - proposal.activity).x, self.meter
            )
            if self.penalty.merit(corrected) < merit:
                return corrected
        return trial

    def _open_bounds(self, model: QuadraticModel, proposal: Proposal) -> bool:
        """Blame an undefined point on the bounds that the step reached. False if there are no new ones."""
        polytope = self.evaluator.polytope
        reached = ((proposal.x == polytope.lower) | (proposal.x == polytope.upper)) & (proposal.x != self.here.x)
        reached &= ~self.is_open
        self.is_open |= reached
        model.keep_off(reached)
        return bool(reached.any())

    def _extrapolate(self, trial: Iterate) -> Iterate:
        """Double a step that did better than promised. Newton's method alone crawls on x**4, exp(x) or 1/x."""
        polytope, x, move = self.evaluator.polytope, self.here.x, trial.x - self.here.x
        longest, length = min(polytope.longest_step(x, move), 1e3), 1.0
        while 1.2 * length < longest:
            length = min(2 * length, longest)
            further = self.evaluator.at(polytope.clip(x + length * move), self.meter)
            if not (further.value < trial.value and further.is_defined() and further.violation() <= 1e-12):
                break
            trial = further
        return trial

    def _is_feasible(self) -> bool:
        return self.here.violation() <= self.options.constr_viol_tol

    def _has_converged(self, duals: Vector, tolerance: float) -> bool:
        value_scale = max(abs(self.here.value), self.gained)
        if (self.here.sweep is None or self._is_feasible()) and is_stationary(
            self.here, duals, tolerance, value_scale, self.meter
        ):
            self.duals = duals
            return True
        return False

    def _escape(self) -> bool:
        found = escape(self) if self.escapes < MOST_ESCAPES else None
        if found is not None:
            (self.here, self.radius), self.escapes, self.idle_steps = found, self.escapes + 1, 0
        return found is not None

    def _stalled(self, duals: Vector) -> Status | None:
        tolerance = max(self.options.tol, self.options.acceptable_tol)
        has_converged = self._has_converged(duals, tolerance) or self._has_converged(self.duals, tolerance)
        if self._escape():
            return None
        return Status.OPTIMAL if has_converged else Status.STALLED if self._is_feasible() else Status.LOCALLY_INFEASIBLE

    def _diverged(self) -> Status:
        if (
            self.here.sweep is not None
            and (
                self.here.excess
                > 1e-12 * self.model().rounding[self.evaluator.linear_count :] / 1e-15 + self.options.constr_viol_tol
            ).any()
        ):
            return Status.LOCALLY_INFEASIBLE
        # An infimum that is approached and never attained, as that of 1/x, has nothing left to give out here.
        return Status.OPTIMAL if self.latest_gain <= 1e-4 * self.options.tol * self.gained else Status.UNBOUNDED
