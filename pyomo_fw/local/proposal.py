"""The quadratic model at one iterate, and the steps it proposes inside a trust region."""

from dataclasses import dataclass

import numpy as np

from pyomo_fw.arrays import Mask, Vector
from pyomo_fw.local.iterate import Iterate
from pyomo_fw.local.penalty import Penalty
from pyomo_fw.local.subproblem.choose import Chooser
from pyomo_fw.local.subproblem.model import Request, Step

TO_OPEN_BOUND = 0.99


@dataclass(frozen=True, eq=False)
class Proposal:
    step: Step
    x: Vector
    length: float  # the largest change of a variable, in its unit
    change: float  # of the model of the objective
    activity: Vector  # of the linearised rows
    unmet: Mask  # the nonlinear rows whose linearisations are violated
    relief: float  # the fall in the penalty on those

    @property
    def predicted(self) -> float:
        """The fall in merit that the model promises."""
        return self.relief - self.change


class QuadraticModel:
    """Linear rows and bounds are kept exactly. Nonlinear rows are linearised and elastic, so a step always exists."""

    def __init__(self, here: Iterate, duals: Vector, penalty: Penalty, choose: Chooser) -> None:
        self.here, self.penalty, self.evaluator = here, penalty, here.evaluator
        self.unit, self.gradient = here.unit(), here.objective.gradient
        self.lagrangian = here.lagrangian(duals)
        slope = float(np.abs(self.gradient * self.unit).max())
        penalty.measure(here, self.unit, slope)
        choose.meter.spend(60 + 3 * self.evaluator.work)
        self.subproblem = choose(self.lagrangian, here.jacobian, self.unit, slope)
        self.down, self.up = self.evaluator.polytope.lower - here.x, self.evaluator.polytope.upper - here.x
        self.rounding = 1e-15 * (abs(here.jacobian) @ np.abs(here.x) + np.abs(here.activity))
        self.hard = np.full(self.evaluator.linear_count, np.inf)

    def keep_off(self, is_open: Mask) -> None:
        """Let these variables approach their bounds and not reach them: a function is undefined there."""
        share = np.where(is_open, TO_OPEN_BOUND, 1.0)
        self.down, self.up = share * self.down, share * self.up

    def propose(self, radius: float, gradient: Vector | None = None, error: Vector | float = 0.0) -> Proposal:
        """The step for the true gradient or another; `error` is what the rows' linearisations are known to miss."""
        here, evaluator, linear = self.here, self.evaluator, self.evaluator.linear_count
        reach, start = radius * self.unit, here.activity + error
        row_lower, row_upper = evaluator.row_lower - start, evaluator.row_upper - start
        if len(start):
            row_lower[np.abs(row_lower) <= self.rounding] = 0.0
            row_upper[np.abs(row_upper) <= self.rounding] = 0.0
            row_lower[:linear], row_upper[:linear] = self._kept(row_lower[:linear], row_upper[:linear])
        step = self.subproblem.solve(
            Request(
                self.gradient if gradient is None else gradient,
                *(np.maximum(self.down, -reach), np.minimum(self.up, reach)),
                *(row_lower, row_upper, np.concatenate([self.hard, self.penalty.prices])),
            )
        )
        move, polytope = step.move, evaluator.polytope
        x = here.x + move
        x = np.where(move <= polytope.lower - here.x, polytope.lower, np.minimum(x, polytope.upper))
        x = np.where(move >= polytope.upper - here.x, polytope.upper, np.maximum(x, polytope.lower))
        change = float(self.gradient @ move) + 0.5 * self.subproblem.curvature(move)
        length = float(np.abs(move / self.unit).max())
        if here.sweep is None:
            return Proposal(step, x, length, change, start, np.empty(0, bool), 0.0)
        activity = start + here.jacobian @ move
        excess = evaluator.excess(activity)
        unmet = excess > (1e-9 * (abs(here.jacobian) @ np.abs(move)) + 100 * self.rounding)[linear:] + 1e-14
        return Proposal(
            step, x, length, change, activity, unmet, float(self.penalty.prices @ (here.excess - excess * unmet))
        )

    def propose_with_steering(self, radius: float) -> Proposal:
        """Raise the price of rows that the step gives up on, until feasibility is plainly its first concern."""
        while True:
            proposal = self.propose(radius)
            if not proposal.unmet.any() or proposal.relief > 2 * abs(proposal.change):
                return proposal
            if not self.penalty.raise_on(proposal.unmet):
                return proposal

    @staticmethod
    def _kept(lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        """Bounds for linear rows that hold 0, although rounding has left the iterate a hair outside."""
        outside = np.maximum(lower, 0.0) + np.minimum(upper, 0.0)
        return lower - outside, upper - outside
