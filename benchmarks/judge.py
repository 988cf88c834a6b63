"""What the point in a model is worth. Pyomo evaluates it, and nothing that a solver says is trusted."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.expr import identify_variables
from pyomo.core.expr.calculus.diff_with_pyomo import reverse_ad
from scipy.optimize import linear_sum_assignment

FEASIBLE = 1e-6  # relative to a bound that is over 1
CLOSE = 1e-4  # to the best value; relative where that is over 1
MULTIPLIERS = ("dual", "ipopt_zL_out", "ipopt_zU_out")


def objective_of(model: Any) -> Any:
    return next(model.component_data_objects(pyo.Objective, active=True))


def variables_of(model: Any) -> list[Any]:
    """The free ones that appear somewhere."""
    parts = [objective_of(model), *_rows(model)]
    return list(ComponentSet(x for part in parts for x in identify_variables(part.expr, include_fixed=False)))


def value_and_violation(model: Any) -> tuple[float, float]:
    """NaN and infinity where there is no point, or a function has no value at it."""
    held = [(x, x.value) for x in variables_of(model)]
    if any(value is None for _, value in held):
        return math.nan, math.inf
    try:
        held += [(row, float(pyo.value(row.body, exception=False))) for row in _rows(model)]
        objective = float(pyo.value(objective_of(model), exception=False))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan, math.inf
    lower = [-math.inf if part.lb is None else part.lb for part, _ in held]
    upper = [math.inf if part.ub is None else part.ub for part, _ in held]
    worst = violation(np.array([value for _, value in held], float), np.array(lower), np.array(upper))
    return objective, worst if math.isfinite(objective) else math.inf


def violation(values: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
    if not np.isfinite(values).all():
        return math.inf
    nearest = np.clip(values, lower, upper)
    return float((abs(values - nearest) / np.maximum(1, abs(nearest))).max(initial=0))


def round_to_permutation(matrix: Any) -> None:
    size = math.isqrt(len(matrix))
    weights = np.reshape([x.value for x in matrix.values()], (size, size))
    permutation = np.eye(size)[linear_sum_assignment(-weights)[1]]
    for x, value in zip(matrix.values(), permutation.ravel().tolist(), strict=True):
        x.set_value(value)


def with_multipliers(model: Any) -> Any:
    for name in MULTIPLIERS:
        if model.component(name) is None:
            model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return model


def multipliers(model: Any) -> np.ndarray:
    """Those of the rows, then the sum of each variable's two."""
    bounds = [model.ipopt_zL_out.get(x, 0) + model.ipopt_zU_out.get(x, 0) for x in variables_of(model)]
    return np.array([*(model.dual.get(row, 0) for row in _rows(model)), *bounds], float)


def stationarity(model: Any) -> float:
    """How far the loaded multipliers are from the optimality conditions, relative to the Lagrangian's largest term.

    That is the Lagrangian's gradient, or a multiplier whose sign belongs to a bound that is not active.
    """
    objective, rows, variables = objective_of(model), _rows(model), variables_of(model)
    bodies = [*(row.body for row in rows), *variables]
    weights = multipliers(model).tolist()
    gradient = ComponentMap((x, 0.0) for x in variables)
    scale = 1.0
    for function, weight in [(objective.expr, -1.0), *zip(bodies, weights, strict=True)]:
        try:
            slopes = reverse_ad(function) if weight else {}
        except (ArithmeticError, ValueError, RuntimeError):  # at a kink, or the end of a domain
            return math.nan
        for x, slope in slopes.items():
            if x in gradient:
                gradient[x] += weight * slope
                scale = max(scale, abs(weight * slope))
    errors = list(gradient.values())
    for part, body, weight in zip([*rows, *variables], bodies, weights, strict=True):
        bound = part.lb if weight * int(objective.sense) > 0 else part.ub
        errors.append(weight if bound is None else weight * min(1, abs(pyo.value(body) - bound) / max(1, abs(bound))))
    return max(map(abs, errors)) / scale


def difference(one: np.ndarray, other: np.ndarray) -> float:
    """The largest, relative to the largest entry where that is over 1."""
    return float(abs(one - other).max(initial=0) / abs(other).max(initial=1))


def _rows(model: Any) -> list[Any]:
    return list(model.component_data_objects(pyo.Constraint, active=True))
