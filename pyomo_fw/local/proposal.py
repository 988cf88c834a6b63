"""The quadratic model at one iterate, the steps it proposes inside a trust region, and the points they lead to."""

import math
from dataclasses import dataclass

import numpy as np

from pyomo_fw.arrays import Mask, Vector
from pyomo_fw.local.iterate import Iterate
from pyomo_fw.local.penalty import Penalty
from pyomo_fw.local.start import nearest
from pyomo_fw.local.subproblem.choose import Chooser
from pyomo_fw.local.subproblem.model import Request, Step
from pyomo_fw.local.subproblem.nearest import least_change

TO_OPEN_BOUND = 0.99
DRIFT = 1e-9  # from the linear rows, beyond which a trial point is projected back
TOLERATED = 0.1  # violation of a linearised row, as a share of what a step of the same length could change it by


@dataclass(frozen=True, eq=False)
class Proposal:
    step: Step
    length: float  # the largest change of a variable, in its unit
    predicted: float  # the fall in merit that the model promises
    relief: float  # the part of that which is due to the linearised rows
    unmet: Vector  # by how much each of those is still violated


class QuadraticModel:
    """Linear rows and bounds are kept exactly. Nonlinear rows are linearised and elastic, so a step always exists."""

    def __init__(self, here: Iterate, duals: Vector, penalty: Penalty, choose: Chooser, is_open: Mask) -> None:
        """Variables with `is_open` approach their bounds and never reach them: a function is undefined there."""
        self.here, self.penalty, self.choose, self.is_open = here, penalty, choose, is_open
        self.evaluator, self.polytope, self.meter = here.evaluator, here.evaluator.polytope, choose.meter
        self.gradient, self.lagrangian = here.objective.gradient, here.lagrangian(duals)
        penalty.measure(here)
        self.meter.spend(60 + 3 * self.evaluator.work)
        slope = float(np.abs(self.gradient * here.unit).max())
        self.subproblem = choose(self.lagrangian, here.jacobian, here.unit, slope)

    def propose(self, radius: float, gradient: Vector | None = None) -> Proposal:
        """The step for the true gradient, or for another."""
        here = self.here
        step = self.subproblem.solve(self._request(here, radius, self.gradient if gradient is None else gradient))
        move = step.move
        change = float(self.gradient @ move) + 0.5 * self.subproblem.curvature(move)
        length, relief, unmet = float(np.abs(move / here.unit).max()), 0.0, here.excess
        if here.sweep is not None:
            unmet = self.evaluator.excess(here.activity + here.jacobian @ move)
            error = 1e-9 * (here.magnitudes @ np.abs(move)) + 100 * here.rounding + 1e-14
            unmet[unmet <= error[self.evaluator.linear_count :]] = 0.0
            relief = float(self.penalty.prices @ (here.excess - unmet))
        return Proposal(step, length, relief - change, relief, unmet)

    def propose_with_steering(self, radius: float) -> Proposal:
        """Raise the price of rows that the step gives up on, until feasibility is plainly its first concern."""
        while True:
            proposal = self.propose(radius)
            if not proposal.unmet.any() or proposal.relief > 2 * abs(self.gradient @ proposal.step.move):
                return proposal
            # Dependent rows have linearisations that disagree slightly. Insisting on them makes multipliers explode.
            given_up = proposal.unmet > TOLERATED * proposal.length * self.penalty.row_slopes
            if not self.penalty.raise_on(given_up, 10.0):
                return proposal

    def trial(self, proposal: Proposal, wanted: float) -> Iterate:
        """The proposed point or, if its merit is above `wanted`, a correction of it for the rows' curvature."""
        point = self._evaluate(self.here.x, proposal.step.move)
        merit = self.penalty.merit(point)
        if point.sweep is None or not (wanted < merit < math.inf and proposal.length > 0 and point.is_defined()):
            return point
        corrected = self._evaluate(point.x, self._correction(point, proposal))
        return corrected if self.penalty.merit(corrected) < merit else point

    def _correction(self, point: Iterate, proposal: Proposal) -> Vector:
        """A Gauss-Newton step back to the rows. Its gradient only holds what was active in the proposal in place."""
        step, unit = proposal.step, point.unit
        held = self.gradient + self.lagrangian.hessian_product(step.move) - step.duals @ self.here.jacobian
        is_at_bound = (point.x == self.polytope.lower) | (point.x == self.polytope.upper)
        gradient = step.duals @ point.jacobian + np.where(is_at_bound, held, 0.0)
        stiffness = max(abs(proposal.predicted), 1e-300) / (max(proposal.length, 1e-16) * unit) ** 2
        solver = least_change(stiffness, point.jacobian, unit, self.meter, self.choose.correction_memory)
        self.meter.spend(60 + 2 * self.evaluator.work)
        return solver.solve(self._request(point, proposal.length, gradient)).move

    def _request(self, point: Iterate, radius: float, gradient: Vector) -> Request:
        reach, share = radius * point.unit, np.where(self.is_open, TO_OPEN_BOUND, 1.0)
        lower = np.maximum(share * (self.polytope.lower - point.x), -reach)
        upper = np.minimum(share * (self.polytope.upper - point.x), reach)
        return Request(gradient, lower, upper, *point.row_room, self.penalty.for_all_rows())

    def _evaluate(self, origin: Vector, move: Vector) -> Iterate:
        x = self.polytope.moved(origin, move)
        if not self.polytope.holds(x, DRIFT) and self.polytope.holds(origin, DRIFT):
            x = nearest(self.polytope, x, self.meter)
            x = x if self.polytope.holds(x, DRIFT) else origin
        return self.evaluator.at(x, self.meter)
