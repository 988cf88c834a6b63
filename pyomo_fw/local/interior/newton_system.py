"""The primal-dual Newton step (13), with the extra columns eliminated, and its inertia correction (section 3.1)."""

from typing import NamedTuple

import numpy as np

from pyomo_fw.local.interior import arithmetic
from pyomo_fw.local.interior.barrier_problem import BarrierPoint, BarrierProblem
from pyomo_fw.support.arrays import Vector
from pyomo_fw.work import WorkCounter

# The constants of Algorithm IC: delta_w is added to the Hessian, and delta_c taken from the constraints' block.
FIRST_SHIFT = 1e-4
LEAST_SHIFT = 1e-20
MOST_SHIFT = 1e20
FIRST_GROWTH = 100.0
GROWTH = 8.0
DECAY = 1 / 3
DUAL_SHIFT = 1e-8
DUAL_SHIFT_POWER = 0.25  # of mu, by which that is multiplied
UNRELATED = 1e5  # times the last shift, beyond which that says nothing
DEGENERATE_AFTER = 2  # steps in a row that needed delta_c; from then on it is always used
HABITUAL_AFTER = 3  # and that needed delta_w; then only every so many steps try to do without


class Step(NamedTuple):
    move: Vector  # of v
    change: Vector  # of the constraints' multipliers


class NewtonSystem:
    """Its stiffness and its pull are those of `scratch`."""

    def __init__(self, problem: BarrierProblem, scratch: arithmetic.Scratch, counter: WorkCounter) -> None:
        self.problem = problem
        self.scratch = scratch
        self.counter = counter
        self.scales = np.append(problem.layout.is_free[: problem.size], problem.scale)
        self.shift = 0.0
        self.last_shift = 0.0
        self.singular_steps = 0
        self.shifted_steps = 0

    def step(self, here: BarrierPoint, multipliers: Vector, mu: float) -> Step | None:
        """None if no shift gives the inertia of a minimum."""
        problem = self.problem
        self.kkt = here.iterate.kkt_system(problem.weight, problem.scale * multipliers, self.counter)
        is_singular = self.singular_steps >= DEGENERATE_AFTER
        is_habit = self.shifted_steps >= HABITUAL_AFTER and self.shifted_steps % HABITUAL_AFTER
        self.shift = self._next_shift(0.0) if is_habit else 0.0
        while self.shift <= MOST_SHIFT:
            surplus = self._factorise(self.shift, is_singular * DUAL_SHIFT * min(mu, 1.0) ** DUAL_SHIFT_POWER)
            step = self.solve(here.residual) if surplus == 0 else None
            if step is not None:
                self.last_shift = self.shift or self.last_shift
                self.shifted_steps = self.shifted_steps + 1 if self.shift else 0
                self.singular_steps = self.singular_steps + 1 if is_singular else 0
                return step
            if not is_singular and (surplus is None or surplus <= 0) and len(problem.scale):
                is_singular = True
            else:
                self.shift = self._next_shift(self.shift)
        return None

    def take_as_degenerate(self) -> None:
        self.singular_steps = DEGENERATE_AFTER

    def least_squares_multipliers(self, here: BarrierPoint, z: Vector) -> Vector | None:
        """(36)."""
        scratch = self.scratch
        layout = self.problem.layout
        self.kkt = here.iterate.kkt_system(0.0, None, self.counter)
        scratch.stiffness[:] = 1.0
        scratch.pull[:] = np.bincount(layout.place, layout.inward * z, len(here.v)) - scratch.gradient
        step = self.solve(np.zeros(len(here.residual))) if self._factorise(0.0, DUAL_SHIFT) == 0 else None
        return None if step is None else step.change

    def solve(self, residual: Vector) -> Step | None:
        """With the latest factors."""
        layout = self.problem.layout
        arithmetic.condense_side(layout, self.scratch, residual)
        solution = self.kkt.solve(self.scratch.side)
        if solution is None:
            return None
        move = np.empty(len(layout.is_free))
        arithmetic.expand_move(layout, self.scratch, solution, move)
        return Step(move, solution[self.problem.size :])

    def _factorise(self, shift: float, dual_shift: float) -> int | None:
        arithmetic.condense_diagonal(self.problem.layout, self.scratch, shift, dual_shift)
        return self.kkt.factorise(self.scales, self.scratch.shifts, self.counter)

    def _next_shift(self, shift: float) -> float:
        if shift:
            return shift * (GROWTH if self.last_shift and shift < UNRELATED * self.last_shift else FIRST_GROWTH)
        return max(DECAY * self.last_shift, LEAST_SHIFT) if self.last_shift else FIRST_SHIFT
