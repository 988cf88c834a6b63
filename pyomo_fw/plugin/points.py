"""Points in terms of a Pyomo model's own components."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pyomo.core.staleflag import StaleFlagManager
from pyomo.gdp.disjunct import AutoLinkedBinaryVar

from pyomo_fw.errors import FrankWolfeError
from pyomo_fw.solution import Point, split_by_bound
from pyomo_fw.support.arrays import Vector
from pyomo_fw.translate.components import is_on
from pyomo_fw.translate.translator import Translation

MULTIPLIERS = ("dual", "rc", "ipopt_zL_out", "ipopt_zU_out")


class Target:
    """The components that a point is loaded into.

    A copy of it is None, so that results can be pickled without the model, whose rules often cannot be.
    """

    def __init__(self, translation: Translation) -> None:
        model = translation.model
        self.variables = translation.variables
        self.columns = translation.columns
        # The hidden ones come after the user's.
        self.integers = [self.variables[column] for column in model.integers if column < len(self.variables)]
        self.constraints = translation.components.constraints
        self.suffixes = translation.components.suffixes
        self._sign = -1.0 if model.maximize else 1.0
        self._lower = model.lower[: len(self.variables)]
        self._upper = model.upper[: len(self.variables)]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()

    def multipliers(self, point: Point, suffix: str) -> list[tuple[int, float]]:
        """By constraint for `dual`, and by variable for the others. Scripts expect the zeros too."""
        if suffix == "dual":
            count = len(self.constraints)  # the hidden ones follow, and have no component
            return list(enumerate(_or_zeros(point.row_duals, count)[:count].tolist()))
        duals = _or_zeros(point.bound_duals, len(self.variables))
        if suffix == "rc":
            return list(enumerate(duals.tolist()))
        of_lower, of_upper = split_by_bound(duals, self._sign < 0)
        bounds, own = (self._lower, of_lower.tolist()) if suffix == "ipopt_zL_out" else (self._upper, of_upper.tolist())
        return [(column, own[column]) for column, bound in enumerate(bounds.tolist()) if math.isfinite(bound)]

    def values(self, point: Point) -> list[Any]:
        """True or False for a Boolean variable, or None if a relaxation leaves it in between."""
        pairs = zip(self.variables, point.x.tolist(), strict=True)
        return [_truth(value) if variable.is_logical_type() else value for variable, value in pairs]

    def load_values(self, point: Point) -> None:
        StaleFlagManager.mark_all_as_stale()
        for variable, value in zip(self.variables, self.values(point), strict=True):
            if not variable.fixed:  # it may have been since the solve
                variable.set_value(value, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)

    def load_multipliers(self, point: Point) -> None:
        for name, suffix in self.imports().items():
            owners = self.constraints if name == "dual" else self.variables
            suffix.clear()
            for position, multiplier in self.multipliers(point, name):
                suffix[owners[position]] = multiplier

    def imports(self) -> dict[str, Any]:
        """The outermost suffix that asks for each kind of multiplier."""
        wanted = (suffix for suffix in reversed(self.suffixes) if is_on(suffix.import_enabled))
        return {suffix.local_name: suffix for suffix in wanted if suffix.local_name in MULTIPLIERS}


class Values(Mapping[Any, float]):
    """The value of each free variable at one point. `numpy.asarray` gives them in the order of iteration."""

    def __init__(self, target: Target | None, x: Vector) -> None:
        self._target = target
        self._x = x

    def __getitem__(self, variable: Any) -> float:
        column = attached(self._target).columns.get(id(variable))
        if column is None:
            raise KeyError(getattr(variable, "name", variable))
        return float(self._x[column])

    def __iter__(self) -> Iterator[Any]:
        return iter(attached(self._target).variables)

    def __len__(self) -> int:
        return len(self._x)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Values) and np.array_equal(self._x, other._x)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Vector:
        return np.array(self._x, dtype)

    def __repr__(self) -> str:
        return f"Values({np.array2string(self._x, threshold=10)})"


class Optimum:
    """One of the distinct points that a solve ended with: an entry of `results.optima`.

    Attributes:
        value (float): The objective's value at the point.
        status (str): How the run that found it ended, such as "optimal" or "stalled".
        x (Mapping): The value of each free variable, as in `optimum.x[model.flow]`.
    """

    def __init__(self, target: Target | None, point: Point) -> None:
        self._target = target
        self._point = point
        self.value = float(point.value)
        self.status = point.status.value
        self.x = Values(target, point.x)

    def load(self) -> None:
        """Put the point into the model's variables, and its multipliers into the model's suffixes."""
        target = attached(self._target)
        target.load_values(self._point)
        target.load_multipliers(self._point)

    def __repr__(self) -> str:
        return f"Optimum(value={self.value!r}, status={self.status!r})"


def attached(target: Target | None) -> Target:
    """The target, unless this is a copy of the results."""
    if target is None:
        raise FrankWolfeError("These results are a copy, which has no link to the model. Use numpy.asarray(point.x).")
    return target


def _truth(value: float) -> bool | None:
    """As Pyomo reads a disjunct's binary variable."""
    return value > 0.5 if min(value, 1 - value) <= AutoLinkedBinaryVar.INTEGER_TOLERANCE else None


def _or_zeros(duals: Vector | None, size: int) -> Vector:
    return np.zeros(size) if duals is None else duals + 0.0  # without -0.0
