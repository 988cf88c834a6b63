"""The same tree, in which linear programs only narrow the box, and ADMM gives the bound and the split."""

import math

import numpy as np

from pyomo_fw.bounding.factorable.draft import Draft
from pyomo_fw.bounding.factorable.layout import lay_out
from pyomo_fw.bounding.relaxation.moments import Moments
from pyomo_fw.claims.tree.quadratic import QuadraticLeaves
from pyomo_fw.problem import Problem
from pyomo_fw.support.arrays import Vector
from pyomo_fw.tree.node.branching import MARGIN
from pyomo_fw.tree.node.candidates import NARROWEST
from pyomo_fw.tree.semidefinite.splitting import Splitting
from pyomo_fw.tree.state import RETIRING, SPLITTING, State
from pyomo_fw.tree.tree import Tree

MOST_VARIABLES = 250
MOST_FACTORS = 800
BLOCK = 20  # steps between two bounds
OVERHEAD = 4  # the work of a bound, or of setting up a node, in steps
WINDOW = 5  # blocks, over which the bound's gain is measured
LEAST_GAIN = 0.15  # of the gap, in that window
MOST_BLOCKS = 200  # at one node
IMPLIED_EMPHASIS = 0.1  # on a bound that follows from the constraints
CONSTANT_EMPHASIS = 0.5  # on the factor 1, against all the others together. With less, the scale of the matrix swings.


def suits_semidefinite(problem: Problem) -> bool:
    polytope = problem.polytope
    is_inequality = polytope.row_lower != polytope.row_upper
    sides = np.isfinite([polytope.row_lower, polytope.row_upper])[:, is_inequality].sum()
    is_small = polytope.size <= MOST_VARIABLES and 2 * polytope.size + sides <= MOST_FACTORS
    return problem.is_quadratic and not problem.convex and bool(is_small)


class SemidefiniteTree(Tree):
    def __init__(self, problem: Problem, tolerance: float) -> None:
        polytope = problem.polytope
        draft = Draft(polytope.lower, polytope.upper, problem.is_integer)
        draft.objective = {draft.new_column(): 1.0}  # of which the linear programs know nothing
        form = lay_out(draft, polytope)
        assert form is not None
        super().__init__(form, tolerance)
        self.quadratic = QuadraticLeaves(problem, self.leaves)
        self.state.tightens_variables = polytope.row_count > 0
        self.state.choose = self._bound_and_choose
        self.is_own_bound = np.isfinite([polytope.lower, polytope.upper])  # the model's, or that of some split
        self.splitting: Splitting | None = None
        self.moments: Moments | None = None
        self.node = 0  # that those are set up for
        self.bounds: list[float] = []  # after each block of steps at that node

    def _bound_and_choose(self, state: State) -> None:
        if self.node != state.node_count:
            self._begin_node(state)
        moments = self.moments
        splitting = self.splitting
        if moments is None or splitting is None:
            state.step = RETIRING
            return
        splitting.iterate(BLOCK)
        state.own_work += (BLOCK + OVERHEAD) * splitting.step_work
        if not math.isfinite(splitting.residual):
            self.splitting = None
            return
        self.bounds.append(self.quadratic.offer(moments, *splitting.multipliers()))
        state.x[: moments.size] = state.start[:] = moments.point(splitting.products[0])
        state.has_start = True
        splitting.separate()
        if self._has_stalled(splitting.value):
            self._choose(state, moments, splitting)

    def _begin_node(self, state: State) -> None:
        self.node = state.node_count
        self.bounds = []
        self.moments = self.quadratic.moments()
        if self.moments is not None:
            self.splitting = self.splitting or Splitting(len(self.moments.factors))
            self.splitting.begin(self.moments, self._emphasis(self.moments, state.x[: self.moments.size]))
            state.own_work += OVERHEAD * self.splitting.step_work

    def _emphasis(self, moments: Moments, vertex: Vector) -> Vector:
        emphasis = np.ones(len(moments.factors))
        emphasis[1 : 1 + 2 * moments.size] = np.where(self.is_own_bound, 1.0, IMPLIED_EMPHASIS).ravel()
        place = (vertex - moments.lower) / np.where(moments.widths > 0, moments.widths, 1.0)
        factors = emphasis * (moments.factors @ np.append(1.0, place))
        emphasis[0] = CONSTANT_EMPHASIS * max(float(np.linalg.norm(factors[1:])), 1.0)
        return emphasis

    def _has_stalled(self, value: float) -> bool:
        """The relaxation's value is nearer to the bound than to the cutoff, and the bound hardly rises."""
        if len(self.bounds) <= 2 * WINDOW:
            return False
        best = max(self.bounds)
        gap = self.leaves.cutoff - best if self.leaves.cutoff < math.inf else abs(best)
        has_converged = value - best < gap / 2 or len(self.bounds) > MOST_BLOCKS
        return has_converged and not best - max(self.bounds[:-WINDOW]) > LEAST_GAIN * gap

    def _choose(self, state: State, moments: Moments, splitting: Splitting) -> None:
        """The variable whose products are furthest from those of a point, as the objective weighs them."""
        products = splitting.products[: 1 + moments.size, : 1 + moments.size]
        errors = np.abs((products - np.outer(products[0], products[0])) * moments.cost).sum(axis=1)[1:]
        is_wide = moments.widths > NARROWEST * (1 + np.abs(moments.lower))
        if not is_wide.any():
            state.step = RETIRING
            return
        j = state.split_column = int(np.where(is_wide, errors, -1.0).argmax())
        state.split_value = moments.lower[j] + moments.widths[j] * min(max(products[0, 1 + j], MARGIN), 1 - MARGIN)
        state.is_solved = state.is_fractional = False
        self.is_own_bound[:, j] = True
        state.step = SPLITTING
