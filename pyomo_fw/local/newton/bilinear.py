"""Block-coordinate steps for a bilinear model, which is a linear program once one side of its products is fixed.

Plain alternation stops where neither side can gain alone. So the fixed side is moved by the linearisation of the whole
model, within a trust region, and the other side then answers exactly: the distributed recursion of refinery planning.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pyomo_fw.functions.assembly import HessianPattern
from pyomo_fw.functions.operations import Op
from pyomo_fw.local.iterate import Evaluator, Iterate
from pyomo_fw.problem import Problem
from pyomo_fw.regions.polyhedron import Polyhedron
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.regions.region import EmptyRegion, OracleFailed, Ray
from pyomo_fw.support.arrays import Mask, Vector
from pyomo_fw.tolerances import CANCELLED, NEARLY
from pyomo_fw.work import WorkCounter

# Costs of violation, as multiples of the objective's largest slope.
FIRST_COST = 1.0
MOST_COST = 1e6
MULTIPLIER_COSTS = (1e2, 1e4)
COST_GROWTH = 1.3  # after a step that gains and is still infeasible
STALLED_COST_GROWTH = 3.0  # and after one that does not gain
FIRST_RADIUS = 0.5  # in each variable's width, or its scale if it has none
SMALL_RADIUS = 1e-2  # the least while the cost still grows, or once nothing is promised
LAST_RADIUS = 1e-6
GROWTH = 1.5  # of the radius, after a step that is taken
SHRINKAGE = 0.3  # after one that is not
LEAST_RATIO = 0.1  # of the gain to the promise; a step that gains less is taken, but counts as a failure
MOST_STEPS = 80


def smaller_side(problem: Problem) -> Mask | None:
    """Variables that make the problem linear once they are fixed. None unless the other factors would do so too."""
    nonlinear = problem.nonlinear
    form = problem.objective.quadratic
    size = problem.polytope.size
    if nonlinear is None or form is None or not np.isin(nonlinear.tape.graph.op, (Op.SUM, Op.PRODUCT)).all():
        return None
    pattern = HessianPattern(nonlinear.tape)
    root, start, column = nonlinear.tape.pattern
    gradients = sparse.csr_array((np.ones(len(column), bool), column, start), shape=(len(root), size))
    left, right = pattern.long_products
    products = pattern.direct() + gradients[left].T @ gradients[right] + (sparse.csr_array(form.hessian) != 0)
    # In the bipartite double cover, a variable is joined to its own copy exactly if it lies on an odd cycle.
    products = products + products.T
    _, labels = connected_components(sparse.block_array([[None, products], [products, None]]), directed=False)
    own = labels[:size]
    opposite = labels[size:]
    if (own == opposite).any():
        return None
    counts = np.bincount(own, minlength=labels.max() + 1)
    is_smaller = (counts[own] < counts[opposite]) | ((counts[own] == counts[opposite]) & (own < opposite))
    return is_smaller & (counts[opposite] > 0)


class BlockSteps:
    """One descent on the objective plus a cost for violating the nonlinear constraints. `here` is where it stands."""

    def __init__(self, start: Iterate, side: Mask, tolerance: float, counter: WorkCounter) -> None:
        self.here = start
        self.side = side
        self.tolerance = tolerance
        self.counter = counter
        self.evaluator: Evaluator = start.evaluator
        self.slope = float(np.abs(start.objective.gradient).max()) or 1.0
        self.cost = MOST_COST * self.slope
        self.predicted_merit = math.inf  # at the answer of the latest program
        self.best_feasible: Iterate | None = None
        self.latest_program: Polyhedron | None = None

    def descend(self, first_cost: float = FIRST_COST) -> None:
        """The start satisfies the linear constraints. While violations are cheap, the steps can change which products
        are 0, and so leave the start's own optimum."""
        self._seek_feasibility()
        self.cost = first_cost * self.slope
        self.here = self._best_within(self.here, 0.0) or self.here
        radius = FIRST_RADIUS
        for _ in range(MOST_STEPS):
            self.counter.count_step()
            moved = self._best_within(self.here, radius)
            promise = self._merit(self.here) - self.predicted_merit
            trial = moved and self._best_within(moved, 0.0)
            gain = -np.inf if trial is None else self._merit(self.here) - self._merit(trial)
            if trial is not None and gain > 0:
                self.here = trial
                self.counter.arrive(trial.objective)
            self.counter.report("blocks", self.here.value, self.here.violation(), 0.0, radius)
            negligible = CANCELLED * abs(self._merit(self.here))
            has_gained = gain > max(LEAST_RATIO * promise, negligible)
            radius = min(radius * (GROWTH if has_gained else SHRINKAGE), 1.0)
            if not self._note_if_feasible(self.here) and self.cost < MOST_COST * self.slope:
                self.cost *= COST_GROWTH if has_gained else STALLED_COST_GROWTH
                self.here = self._best_within(self.here, 0.0) or self.here
                radius = max(radius, SMALL_RADIUS)
            elif radius < (SMALL_RADIUS if promise <= negligible else LAST_RADIUS):
                return

    def multipliers(self) -> Iterator[Vector]:
        """Of the linearisation here. This lowers the cost, since a degenerate program makes them as large as that."""
        for cost in MULTIPLIER_COSTS:
            self.cost = cost * self.slope
            if self._best_within(self.here, SMALL_RADIUS) is not None and self.latest_program is not None:
                yield self.latest_program.latest_row_duals()

    def _seek_feasibility(self) -> None:
        """One step at the full cost, so that a limit may still leave a feasible point."""
        exact = self._best_within(self.here, 0.0)
        if exact is None or self._note_if_feasible(exact):
            return
        if moved := self._best_within(exact, FIRST_RADIUS):
            self._note_if_feasible(self._best_within(moved, 0.0))

    def _note_if_feasible(self, point: Iterate | None) -> bool:
        if point is None or point.violation() > NEARLY * self.tolerance:
            return False
        if self.best_feasible is None or point.value < self.best_feasible.value:
            self.best_feasible = point
        return True

    def _merit(self, point: Iterate) -> float:
        return point.value + self.cost * float(point.excess.sum())

    def _best_within(self, here: Iterate, radius: float) -> Iterate | None:
        """By the linearisation, with the side held within the radius and two elastic variables for each constraint."""
        evaluator = self.evaluator
        polytope = self.evaluator.polytope
        jacobian = here.sparse_jacobian
        width = polytope.upper - polytope.lower
        reach = np.where(self.side, radius * np.where(np.isfinite(width), width, here.scale), np.inf)
        count = len(here.excess)
        offset = jacobian @ here.x - here.activity
        elastic = sparse.eye_array(len(offset), count, k=-evaluator.linear_count, format="csr")
        matrix = sparse.hstack([jacobian, elastic, -elastic], format="csr")
        matrix.eliminate_zeros()
        lower = np.append(polytope.clip(here.x - reach), np.zeros(2 * count))
        upper = np.append(polytope.clip(here.x + reach), np.full(2 * count, np.inf))
        linearised = Polytope(
            lower=lower,
            upper=upper,
            matrix=matrix,
            row_lower=evaluator.row_lower + offset,
            row_upper=evaluator.row_upper + offset,
        )
        program = Polyhedron(linearised, has_noise=True)
        program.restart(self.counter.clock)
        try:
            if self.latest_program is not None:
                program.take_basis(self.latest_program)
            vertex = program.minimize(np.append(here.objective.gradient, np.full(2 * count, self.cost)))
        except (EmptyRegion, OracleFailed):
            return None
        finally:
            self.counter.spend(program.work + 1000)
        self.latest_program = program
        if isinstance(vertex, Ray):
            return None
        change = here.objective.gradient @ (vertex[: polytope.size] - here.x)
        self.predicted_merit = here.value + float(change + self.cost * vertex[polytope.size :].sum())
        return evaluator.at(vertex[: polytope.size], self.counter)
