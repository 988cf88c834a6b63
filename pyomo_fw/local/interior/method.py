"""An interior-point run from start to end: the first point, the restoration phase, and when to stop."""

from collections import deque

import numpy as np

from pyomo_fw.linear_algebra import symmetric
from pyomo_fw.local.divergence import ADRIFT, DIVERGED, has_diverged
from pyomo_fw.local.interior import arithmetic
from pyomo_fw.local.interior.barrier_problem import ELASTIC_COST, BarrierPoint, BarrierProblem
from pyomo_fw.local.interior.path import Path, State
from pyomo_fw.local.iterate import Iterate
from pyomo_fw.local.newton.ending import Ending, is_feasible, is_solution
from pyomo_fw.options import Options
from pyomo_fw.solution import Status
from pyomo_fw.support.arrays import Vector
from pyomo_fw.work import WorkCounter

FIRST_MU = 0.1
PUSH = 1e-2  # kappa_1 and kappa_2 of section 3.6: how far inside its bounds a start is put
LARGEST_FIRST_MULTIPLIER = 1e3  # lambda_max of section 3.6
TRUSTED_MULTIPLIER = 1e4  # larger ones are compared with their least-squares estimate
INFLATED = 10.0  # times that estimate, past which it takes their place
DEPENDENT = 1e8  # multipliers that stay larger show constraints that are as good as dependent
RESTORED = 0.9  # kappa_resto: the share of the infeasibility at which restoration may end
ACCEPTABLE_STEPS = 10  # in a row within `acceptable_tol`, after which no more are tried
MOST_FRUITLESS_RESTORATIONS = 3  # from points that were as good as feasible
JAMMED_STEPS = 25  # in a row that do not halve the infeasibility
JAMMED_ABOVE = 1e-3  # a smaller infeasibility is never taken for a jam
AFTER_JAM = 1e-2  # call for restoration to this share of it
LEAST_MU = 1e-6  # times `tol`; mu goes below tol / 10 only while the first-order conditions ask for it
KERNELS = (*arithmetic.KERNELS, *symmetric.KERNELS)


def push_for(mu: float) -> float:
    return min(PUSH, mu)


def pushed_inside(v: Vector, lower: Vector, upper: Vector, push: float) -> Vector:
    low, high = (push * np.minimum(np.maximum(np.abs(side), 1.0), upper - lower) for side in (lower, upper))
    return np.clip(
        v, np.where(np.isfinite(lower), lower + low, lower), np.where(np.isfinite(upper), upper - high, upper)
    )


class _Progress:
    """Steps that the bounds keep cutting short can go on for ever without failing."""

    def __init__(self) -> None:
        self.thetas: deque[float] = deque(maxlen=JAMMED_STEPS)

    def is_jammed(self, theta: float, largest: float) -> bool:
        self.thetas.append(theta if largest > JAMMED_ABOVE else 0.0)
        is_jammed = len(self.thetas) == JAMMED_STEPS and 2 * min(self.thetas) > max(self.thetas)
        if is_jammed:
            self.thetas.clear()
        return is_jammed


class InteriorPoint:
    """From a point strictly inside its bounds, at which every function is defined. It may violate any constraint."""

    def __init__(
        self, start: Iterate, options: Options, counter: WorkCounter, mu: float = FIRST_MU, duals: Vector | None = None
    ) -> None:
        """A small `mu` keeps the run near its start, and `duals` are that point's multipliers."""
        self.options = options
        self.counter = counter
        self.origin = start.x
        self.problem = problem = BarrierProblem.of(start, options.constr_viol_tol)
        self.best_feasible: Iterate | None = None
        self.progress = _Progress()
        self.acceptable_steps = 0
        self.trusted_multiplier = TRUSTED_MULTIPLIER
        self.fruitless_restorations = 0
        slacks = (problem.scale * start.activity)[problem.row]
        size = problem.size
        slacks = pushed_inside(slacks, problem.lower[size:], problem.upper[size:], push_for(mu))
        here = problem.at(np.append(start.x, slacks), counter, start)
        z = np.ones(len(here.room)) if mu >= FIRST_MU else mu / here.room
        multipliers = np.zeros(len(problem.scale))
        if duals is not None:
            multipliers = -duals * problem.weight / np.where(problem.scale > 0, problem.scale, np.inf)
        self.path = Path(problem, State(here, multipliers, z), mu, options.tol / 10, counter)
        self.needs_multipliers = duals is None and len(multipliers) > 0

    @property
    def duals(self) -> Vector:
        return self.problem.duals(self.path.multipliers)

    @property
    def ending(self) -> Ending:
        """Where the run stands."""
        return Ending(self.path.here.iterate, Status.STALLED, self.duals)

    def run(self) -> Status:
        path = self.path
        if self.needs_multipliers:
            self._estimate_multipliers()
        while True:
            self._note_if_feasible(path.here)
            if status := self._ending():
                return status
            self.counter.count_step()
            has_moved = path.advance()
            if has_moved:
                self._report("interior", path)
                self._rein_in_multipliers()
            is_jammed = self.progress.is_jammed(path.here.infeasibility, path.errors.primal)
            if (is_jammed or not has_moved) and (status := self._restore(AFTER_JAM if is_jammed else RESTORED)):
                return status

    def _estimate_multipliers(self) -> None:
        path = self.path
        estimate = path.system.least_squares_multipliers(path.here, path.z)
        if estimate is not None and np.abs(estimate).max() <= LARGEST_FIRST_MULTIPLIER:
            path.move_to(path.state._replace(multipliers=estimate))

    def _rein_in_multipliers(self) -> None:
        """Huge multipliers make huge negative curvature, whose shift inflates them further while the steps shrink."""
        if self.path.system.shift and self._largest_multiplier > self.trusted_multiplier:
            self._deflate_multipliers()
            if self._largest_multiplier > DEPENDENT:
                self.path.system.take_as_degenerate()
            self.trusted_multiplier = max(INFLATED * self._largest_multiplier, TRUSTED_MULTIPLIER)

    @property
    def _largest_multiplier(self) -> float:
        return float(np.abs(self.path.multipliers).max(initial=0.0))

    def _deflate_multipliers(self) -> bool:
        """True if their least-squares estimate is far smaller, and has taken their place."""
        path = self.path
        estimate = path.system.least_squares_multipliers(path.here, path.z)
        if estimate is None or INFLATED * np.abs(estimate).max() >= self._largest_multiplier:
            return False
        path.move_to(path.state._replace(multipliers=estimate))
        return True

    def _is_at_solution(self) -> bool:
        """Dependent constraints leave multipliers that only cancel each other, and those show nothing."""
        here = self.path.here.iterate
        return is_solution(here, self.duals, self.options) or (
            self._largest_multiplier > TRUSTED_MULTIPLIER
            and self._deflate_multipliers()
            and is_solution(here, self.duals, self.options)
        )

    def _ending(self) -> Status | None:
        path = self.path
        options = self.options
        here = self.path.here.iterate
        if here is self.best_feasible and not here.evaluator.problem.has_objective:
            path.multipliers = np.zeros(len(path.multipliers))
            return Status.OPTIMAL
        error = path.errors.total(0.0)
        self.acceptable_steps = self.acceptable_steps + 1 if error <= options.acceptable_tol else 0
        is_last = self.acceptable_steps > ACCEPTABLE_STEPS or (path.tiny_steps > 1 and path.mu <= path.least_mu)
        if error <= options.tol or is_last:
            if self._is_at_solution():
                return Status.OPTIMAL
            if path.mu <= path.least_mu and path.least_mu > LEAST_MU * options.tol and error <= options.tol:
                path.least_mu = path.least_mu / 100
                self.acceptable_steps = 0
            elif is_last:
                return Status.STALLED
        far = ADRIFT if path.length < 1 and here is self.best_feasible else DIVERGED  # rounding shortens steps far out
        return Status.UNBOUNDED if has_diverged(here.evaluator.polytope, self.origin, here.x, far) else None

    def _restore(self, share: float) -> Status | None:
        """Step A-9: reduce the infeasibility until the filter accepts a point. Gives a status if none is found."""
        path = self.path
        problem = self.problem
        start = self.path.here
        if path.errors.primal <= self.options.constr_viol_tol:
            if self._is_at_solution():
                return Status.OPTIMAL
            self.fruitless_restorations += 1
            path.filter.clear()
            path.move_to(State(start, path.multipliers, path.mu / start.room))
            return Status.STALLED if self.fruitless_restorations > MOST_FRUITLESS_RESTORATIONS else None
        path.filter.begin(start.infeasibility, start.barrier_value(path.mu), 0.0)
        path.filter.augment()
        inner = self._restoration_path(start)
        while True:
            self.counter.count_step()
            has_moved = inner.advance()
            here = problem.at(inner.here.v[: len(start.v)], self.counter, inner.here.iterate)
            theta = here.infeasibility
            phi = here.barrier_value(path.mu)
            path.move_to(State(here, np.zeros(len(problem.scale)), path.mu / here.room))
            self._note_if_feasible(here)
            self._report("restoration", inner)
            if (
                theta <= share * start.infeasibility
                and path.filter.admits(theta, phi)
                and path.filter.improves(theta, phi)
            ):
                return None
            if not has_moved and inner.errors.primal > self.options.constr_viol_tol:
                inner = self._restoration_path(here, inner.mu)
            elif not has_moved or inner.errors.total(0.0) <= self.options.acceptable_tol or inner.tiny_steps > 2:
                if path.errors.primal > self.options.acceptable_tol:
                    return Status.LOCALLY_INFEASIBLE
                self.fruitless_restorations += 1
                path.filter.clear()
                return Status.STALLED if self.fruitless_restorations > MOST_FRUITLESS_RESTORATIONS else None

    def _restoration_path(self, start: BarrierPoint, mu: float | None = None) -> Path:
        """With the elastic variables at their best values for this point, (33) and (34)."""
        path = self.path
        residual = start.residual
        mu = max(path.mu, path.errors.primal) if mu is None else mu
        elastic = self.problem.elastic(start.iterate.x, mu)
        least = mu / (2 * ELASTIC_COST)
        smaller = least + least * (least / (np.hypot(residual / 2, least) + np.abs(residual) / 2))
        v = np.concatenate([start.v, smaller + np.maximum(residual, 0.0), smaller + np.maximum(-residual, 0.0)])
        here = elastic.at(v, self.counter, start.iterate)
        z = mu / here.room
        z[elastic.layout.place < len(start.v)] = np.minimum(path.z, ELASTIC_COST)
        return Path(elastic, State(here, np.zeros(len(residual)), z), mu, self.options.tol / 10, self.counter)

    def _note_if_feasible(self, point: BarrierPoint) -> None:
        here = point.iterate
        is_better = self.best_feasible is None or here.value < self.best_feasible.value
        if is_better and point.violation <= self.options.acceptable_tol:
            holds = not here.violated(self.options.constr_viol_tol).any()
            if holds or (not here.evaluator.problem.has_objective and is_feasible(here, self.options)):
                self.best_feasible = here

    def _report(self, kind: str, path: Path) -> None:
        here = path.here.iterate
        self.counter.arrive(here.objective)
        self.counter.report(kind, here.value, self.path.errors.primal, path.errors.dual, path.length)
