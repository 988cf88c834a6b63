"""Damped Newton steps on a square system, which reach the root next to the start.

Steps are judged by the natural monotonicity test (Deuflhard, Newton Methods for Nonlinear Problems, section 3.3), which
no scaling of the equations can change.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pyomo_fw.claims.evaluation import Evaluation
from pyomo_fw.local.iterate import Iterate
from pyomo_fw.local.newton.ending import Ending, is_feasible, is_solution
from pyomo_fw.options import Options
from pyomo_fw.solution import Status
from pyomo_fw.support.arrays import Indices, Sparse, Vector, irregular
from pyomo_fw.tolerances import NEARLY
from pyomo_fw.work import WorkCounter

TO_BOUNDARY = 0.99  # each variable stops this far along the way to a bound, whatever the others do
MOST_STEPS = 100
FREE_STEPS = 12  # of a bold attempt, which are taken whenever they are defined: damping can stall at a rough start
SHORTEST = 1e-3  # damping factor
CONVERGED = 1e-9  # the error that may be left, relative to a variable
AT_ZERO = 1e-15  # the same, relative to its scale
STAGNANT = 0.7  # of a step: even at a multiple root, less than this is left after it
TINY = 1e-8  # in each variable's scale: a step that rounding may decide, and a miss of a bound that may be absorbed
MOST_HELD = 200  # variables for which that is tried
MOST_FRUITLESS = 3  # tiny steps that end at no root
LAWSON_STEPS = 3  # of reweighting, from the least squares toward the least largest residual
LEAST_SHARE = 1e-2  # in those weights
RECOVERED = 1e-3  # in each variable's scale: the most error in a solve with a Jacobian that counts as regular
TIKHONOV = 1e-14  # added to J J' where J is singular, as it is where a stream has no flow


class SquareNewton:
    """For a problem with as many equalities as free variables. Its inequalities are only checked at the end."""

    def __init__(
        self, start: Iterate, options: Options, counter: WorkCounter, is_saddle: Callable[[Iterate, Vector], bool]
    ) -> None:
        self.here = start
        self.options = options
        self.counter = counter
        self.is_saddle = is_saddle
        self.fruitless_steps = 0
        self.evaluator = start.evaluator
        self.polytope = start.evaluator.polytope
        self.free = np.flatnonzero(self.polytope.lower < self.polytope.upper)
        self.equalities = np.flatnonzero(self.evaluator.row_lower == self.evaluator.row_upper)

    def run(self, free_steps: int = FREE_STEPS) -> Ending | None:
        """None if no root was reached. The status is STALLED if dependent equations leave room to do better."""
        for step in range(MOST_STEPS):
            solve = self._factorise()
            if solve is None:
                break
            self.counter.count_step()
            move = self._move(solve, self.here)
            found = self._damped(solve, move, must_contract=step >= free_steps)
            if found is None:
                break
            self.here, damping = found
            self.counter.arrive(self.here.objective)
            self.counter.report("Newton", self.here.value, self.here.violation(), 0.0, damping)
            length = float(np.abs(move / self.here.scale).max())
            if self._is_accurate(self._move(solve, self.here), length):
                if self._is_root():
                    return self._ending()
                self.fruitless_steps += length <= TINY
                if self.fruitless_steps > MOST_FRUITLESS:
                    evaluation = Evaluation(self.evaluator.problem, self.here.x)
                    return self._ending() if evaluation.is_nearly_feasible(self.options.constr_viol_tol) else None
        return self._ending() if step < MOST_STEPS - 1 and self._is_root() else None

    def _is_root(self) -> bool:
        return is_feasible(self.here, self.options)

    def _is_accurate(self, rest: Vector, last_length: float) -> bool:
        """What is left of the way is negligible, or is rounding, which the last step did not shrink."""
        here = self.here
        rest = np.abs(rest)
        is_negligible = (rest <= CONVERGED * np.abs(here.x) + AT_ZERO * here.scale).all()
        return bool(is_negligible or STAGNANT * last_length <= (rest / here.scale).max() <= np.sqrt(TINY))

    def _factorise(self) -> Callable[..., Vector] | None:
        """Solves with the Jacobian, or with its transpose."""
        jacobian = self.here.sparse_jacobian
        if jacobian.shape != (len(self.free),) * 2:
            jacobian = jacobian[self.equalities][:, self.free]
        scale = self.here.scale[self.free]
        rows = np.repeat(np.arange(len(self.free)), np.diff(jacobian.indptr))
        entries = jacobian.data * scale[jacobian.indices]
        norms = np.zeros(len(scale))
        np.maximum.at(norms, rows, np.abs(entries))
        norms[norms == 0] = 1.0
        pattern = jacobian.indices.astype(np.intc), jacobian.indptr.astype(np.intc)
        inverse = _inverse(sparse.csc_array((entries / norms[rows], *pattern), shape=jacobian.shape), self.counter)
        if inverse is None:
            return None

        def solve(side: Vector, is_transposed: bool = False) -> Vector:
            return inverse(side * scale, "N") / norms if is_transposed else inverse(side / norms, "T") * scale

        return solve

    def _move(self, solve: Callable[..., Vector], point: Iterate) -> Vector:
        residual = self.evaluator.row_lower - point.activity
        # Between two roots that nearly coincide, a step on rounding errors alone could leap from one to the other.
        residual = np.where(np.abs(residual) <= self.here.rounding, 0.0, residual)[self.equalities]
        move = np.zeros(len(point.x))
        move[self.free] = solve(residual)
        target = point.x + move
        beyond = (self.polytope.clip(target) - target)[self.free]
        held = np.flatnonzero(beyond)
        if 0 < len(held) <= MOST_HELD and (np.abs(beyond) <= TINY * point.scale[self.free]).all():
            move[self.free] = solve(residual + self._least_residual(solve, held, beyond[held]))
        return move

    def _least_residual(self, solve: Callable[..., Vector], held: Indices, shift: Vector) -> Vector:
        """The root may lie a hair outside the bounds, as a flow of 0 does with a lower bound of 1e-12. This residual
        shifts it onto them, and is as small as can be. It is 0 if it would be far beyond the tolerance."""
        axes = np.zeros((len(held), len(self.free)))
        axes[np.arange(len(held)), held] = 1.0
        effects = np.array([solve(axis, is_transposed=True) for axis in axes])
        norms = np.abs(effects).max(axis=1)
        if not np.isfinite(norms).all():
            return np.zeros(len(self.free))
        weights = np.ones(len(self.free))
        for _ in range(LAWSON_STEPS):
            residual = weights * np.linalg.lstsq(effects / norms[:, None] * weights, shift / norms, rcond=None)[0]
            weights /= np.sqrt(np.maximum(np.abs(residual) / np.abs(residual).max(), LEAST_SHARE))
        return residual * (np.abs(residual).max() <= NEARLY * self.options.constr_viol_tol)

    def _damped(self, solve: Callable[..., Vector], move: Vector, must_contract: bool) -> tuple[Iterate, float] | None:
        here = self.here
        damping = 1.0
        length = np.linalg.norm(move / here.scale)
        fraction = max(TO_BOUNDARY, 1 - length)
        lower, upper = (here.x + fraction * (side - here.x) for side in (self.polytope.lower, self.polytope.upper))
        while damping >= SHORTEST and np.isfinite(length):
            trial = self.evaluator.at(self.polytope.clip(np.clip(here.x + damping * move, lower, upper)), self.counter)
            if trial.is_defined() and (
                not must_contract
                or length <= TINY
                or np.linalg.norm(self._move(solve, trial) / here.scale) < (1 - damping / 4) * length
            ):
                return trial, damping
            damping /= 2
        return None

    def _ending(self) -> Ending:
        here = self.here
        duals = np.zeros(len(self.here.activity))
        has_objective = here.objective.gradient.any() or here.objective.hessian_product(irregular(len(here.x))).any()
        if not has_objective or (solve := self._factorise()) is None:
            return Ending(here, Status.OPTIMAL, duals)
        duals[self.equalities] = solve(here.objective.gradient[self.free], is_transposed=True)
        return Ending(here, Status.OPTIMAL if self._is_minimum(solve, duals) else Status.STALLED, duals)

    def _is_minimum(self, solve: Callable[..., Vector], duals: Vector) -> bool:
        """A root is one if it is isolated. It need not be where the Jacobian is singular, or nearly so."""
        here = self.here
        if self._recovers_a_move(solve, TINY):
            return True
        if not is_solution(here, duals, self.options):
            return False
        return self._recovers_a_move(solve, 0.0) or not self.is_saddle(here, duals)

    def _recovers_a_move(self, solve: Callable[..., Vector], noise: float) -> bool:
        """From its effect on the equations, which has this relative error."""
        here = self.here
        free = self.free
        move = np.zeros(len(here.x))
        move[free] = here.scale[free] * irregular(len(free))
        effect = (here.sparse_jacobian @ move)[self.equalities] * (1 + noise * irregular(len(free)))
        return bool((np.abs(solve(effect) - move[free]) <= RECOVERED * here.scale[free]).all())


def _inverse(matrix: Sparse, counter: WorkCounter) -> Callable[[Vector, str], Vector] | None:
    """Solves with the matrix ("N") or with its transpose ("T"); if it is singular, in the least-squares sense."""
    size = matrix.shape[0]
    try:
        factors = splu(matrix)
        counter.spend(150 + 0.5 * size + 0.05 * factors.nnz)
        return factors.solve
    except RuntimeError:
        shift = np.sqrt(TIKHONOV) * sparse.eye_array(size)
    try:
        factors = splu(sparse.block_array([[shift, matrix], [matrix.T, -shift]], format="csc"))
    except RuntimeError:
        return None
    counter.spend(1000 + size + 0.1 * factors.nnz)

    def least_squares(side: Vector, form: str) -> Vector:
        if form == "N":
            return factors.solve(np.append(side, np.zeros(size)))[size:]
        return factors.solve(np.append(np.zeros(size), side))[:size]

    return least_squares
