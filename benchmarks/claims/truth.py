"""What evaluation alone can show of a case: which points are feasible, and which are better than an answer."""

import functools
import math

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.calculus.derivatives import differentiate

from benchmarks.claims.arithmetic import enclose, evaluate, size_of_terms
from benchmarks.claims.case import Case

# Violations are relative to the size of the constraint's terms. Between these two, either verdict is accepted.
CLEARLY_VIOLATED = 1e-5  # a thousand times the solvers' default tolerance; terms count as at least 1
CLEARLY_SATISFIED = 1e-10  # a hundredth of it, even after the worst rounding; terms count as at most 1
# A descent must show at each of these distances, so an answer that is merely very near a kink or a bound passes.
RADII = (1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
# Relative to the objective where that is over 1. A thousand times the solvers' `acceptable_tol`.
CLEAR_SLOPE = 1e-3
# From one radius to the next a slope of first order stays, and that at a saddle or a maximum falls to a tenth.
LASTING_SLOPE = 0.5
NEARLY_ACTIVE = 1e-4
INDEPENDENT = 1e-3  # the least singular value of normals of unit length
DIRECTIONS = 120
GRID_SIDE = {1: 20_001, 2: 201, 3: 37}
CANDIDATES = 40  # the best of a grid in plain doubles, which are then evaluated with care


class Truth:
    """Of a `plain` case. Objective values are signed so that less is better."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._model = case.model()
        self._lower, self._upper = case.box()
        self._objective = case.sign * self._model.objective.expr
        self._constraints = [
            (-math.inf if c.lb is None else c.lb, c.body, math.inf if c.ub is None else c.ub)
            for c in self._model.constraints.values()
        ]
        self._points = np.array(case.points, float).reshape(-1, len(case.variables))

    def value(self, x: np.ndarray) -> float:
        """The best that rounding could make of the objective at x."""
        self._load(x)
        try:
            in_pyomo = float(pyo.value(self._objective, exception=False))
        except (ArithmeticError, TypeError, ValueError):
            in_pyomo = math.nan
        return float(np.fmin(enclose(self._objective, x[None]).low[0], in_pyomo))

    def is_clearly_infeasible(self, x: np.ndarray) -> bool:
        if np.any(np.maximum(self._lower - x, x - self._upper) > CLEARLY_VIOLATED * np.maximum(1, abs(x))):
            return True
        for lower, body, upper in self._constraints:
            low, _, high = (float(part[0]) for part in enclose(body, x[None]))
            allowed = CLEARLY_VIOLATED * max(1, size_of_terms(body, x[None])[0])
            if not (low <= upper + allowed and high >= lower - allowed):
                return True
        return False

    def is_clearly_feasible(self, x: np.ndarray) -> bool:
        return bool(self._worst_values(x[None], CLEARLY_SATISFIED)[0] < math.inf)

    @functools.cached_property
    def best(self) -> float:
        """A value that feasible points are known to reach or approach, or infinity."""
        if self._case.optimum is not None:
            return self._case.sign * self._case.optimum
        if self._case.bounded is False:
            return -math.inf
        grid = self._grid()
        values = evaluate(self._objective, grid)
        is_candidate = np.isfinite(values)
        for lower, body, upper in self._constraints:
            bodies = evaluate(body, grid)
            is_candidate &= (lower <= bodies) & (bodies <= upper)
        leaders = grid[is_candidate][np.argsort(values[is_candidate])[:CANDIDATES]]
        return float(self._worst_values(np.vstack([leaders, self._points])).min(initial=math.inf))

    def descent(self, x: np.ndarray) -> float | None:
        """The slope at which feasible points next to x are better, if it is clear and of first order."""
        x = np.where(np.isnan(x), np.clip(0, self._lower, self._upper), x)  # such a variable appears nowhere
        value = self.value(x)
        slopes = []
        if not math.isfinite(value):
            return None
        lengths = np.minimum(1, self._upper - self._lower)
        steps = self._directions(x) * lengths
        for radius in RADII:
            probes = np.clip(x.astype(np.longdouble) + radius * steps, self._lower, self._upper)
            probes = probes[np.any(abs(probes - x) > radius * lengths / 2, axis=1)]  # a bound stops the others short
            slopes.append(float(value - self._worst_values(probes).min(initial=math.inf)) / radius)
            if not slopes[-1] > CLEAR_SLOPE * max(1, abs(value)):
                return None
        return slopes[-1] if slopes[-1] > LASTING_SLOPE * slopes[-2] else None

    def descent_along_equations(self, x: np.ndarray) -> float | None:
        """The slope on the surface of the active constraints, if it is clear. No probe of `descent` stays on it."""
        x = np.where(np.isnan(x), np.clip(0, self._lower, self._upper), x)
        self._load(x)
        variables = list(self._model.x.values())
        sides = [*self._constraints, *zip(self._lower, variables, self._upper, strict=True)]
        try:
            active = [
                body
                for lower, body, upper in sides
                if not lower + NEARLY_ACTIVE < pyo.value(body) < upper - NEARLY_ACTIVE
            ]
            rows = np.array([differentiate(body, wrt_list=variables) for body in (self._objective, *active)], float)
        except (ArithmeticError, TypeError, ValueError):
            return None
        gradient = rows[0]
        normals = rows[1:]
        lengths = np.linalg.norm(normals, axis=1, keepdims=True)
        if not (np.isfinite(rows).all() and np.all(lengths > INDEPENDENT)):
            return None
        _, singular_values, basis = np.linalg.svd(normals / lengths)
        if singular_values.min(initial=1) < INDEPENDENT:
            return None  # the tangents need not follow the surface
        slope = float(np.linalg.norm(basis[len(normals) :] @ gradient))
        return slope if slope > CLEAR_SLOPE * max(1, abs(self.value(x)), np.linalg.norm(gradient)) else None

    def _load(self, x: np.ndarray) -> None:
        for variable, number in zip(self._model.x.values(), x.tolist(), strict=True):
            variable.set_value(number, skip_validation=True)

    def _worst_values(self, points: np.ndarray, tolerance: float = 0.0) -> np.ndarray:
        """The worst that rounding could make of the objective, or infinity at a point that may not be feasible."""
        _, exact, worst = enclose(self._objective, points)
        counts = np.isfinite(exact) & ~np.isnan(worst)
        counts &= ~np.any((points < self._lower) | (points > self._upper), axis=1)
        for lower, body, upper in self._constraints:
            low, _, high = enclose(body, points)
            allowed = tolerance and tolerance * np.minimum(1, size_of_terms(body, points))
            counts &= (low >= lower - allowed) & (high <= upper + allowed)
        return np.where(counts, worst, math.inf)

    def _directions(self, x: np.ndarray) -> np.ndarray:
        n = len(x)
        scattered = np.random.default_rng(0).normal(size=(DIRECTIONS * (n > 1), n))
        directions = np.vstack([np.eye(n), -np.eye(n), scattered, self._points - x])
        lengths = abs(directions).max(axis=1, keepdims=True)
        return directions / np.where(lengths > 0, lengths, 1)

    def _grid(self) -> np.ndarray:
        n = len(self._lower)
        if n not in GRID_SIDE or not np.isfinite(self._upper - self._lower).all():
            return np.empty((0, n))
        axes = np.linspace(self._lower, self._upper, GRID_SIDE[n]).T
        return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, n)
