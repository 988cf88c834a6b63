"""Complementarity conditions as ordinary smooth constraints, in the model's own variables."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyomo_fw.algebra import build
from pyomo_fw.algebra.expression import Expression
from pyomo_fw.algebra.model import Model
from pyomo_fw.support.arrays import Matrix, Vector


@dataclass(frozen=True, eq=False)
class Condition:
    """lower <= body <= upper, with `partner` >= 0 at the lower bound, <= 0 at the upper one, and 0 between them."""

    lower: float
    body: Expression
    upper: float
    partner: Expression


class _Row(NamedTuple):
    lower: float
    function: Expression
    upper: float
    slopes: tuple[Expression, Expression]  # of the function, by the condition's body and by its partner


def with_conditions(model: Model, conditions: Sequence[Condition], name: Callable[[int], str]) -> Model:
    """The model with constraints that state the conditions. They follow its own, and bear their condition's name."""
    if not conditions:
        return model
    owners, rows = _numbered_rows(conditions)
    own = len(model.rows)
    return replace(
        model,
        rows=[*model.rows, *(row.function for row in rows)],
        row_lower=np.append(model.row_lower, [row.lower for row in rows]),
        row_upper=np.append(model.row_upper, [row.upper for row in rows]),
        row_name=lambda row: model.row_name(row) if row < own else name(owners[row - own]),
        row_magnitudes=_extended(model.row_magnitudes, len(rows), math.nan),
        start_duals=_extended(model.start_duals, len(rows), 0.0),
        condition_rows=range(own, own + len(rows)),
    )


def _extended(vector: Vector | None, count: int, filler: float) -> Vector | None:
    return None if vector is None else np.append(vector, np.full(count, filler))


def condition_multipliers(conditions: Sequence[Condition], x: Vector, added_duals: Vector) -> Matrix:
    """A multiplier for the body and one for the partner of each condition, from those of the added constraints."""
    from pyomo_fw.algebra.lower import compile_tape  # loads numba, which `vcg -v` has no time for

    owners, rows = _numbered_rows(conditions)
    slopes = compile_tape([slope for row in rows for slope in row.slopes], len(x)).values(x).reshape(-1, 2)
    multipliers = np.zeros((len(conditions), 2))
    np.add.at(multipliers, owners, added_duals[:, None] * slopes)
    return multipliers


def _numbered_rows(conditions: Sequence[Condition]) -> tuple[list[int], list[_Row]]:
    pairs = [(number, row) for number, condition in enumerate(conditions) for row in _rows(condition)]
    return [number for number, _ in pairs], [row for _, row in pairs]


def _rows(condition: Condition) -> Iterator[_Row]:
    lower = condition.lower
    body = condition.body
    upper = condition.upper
    partner = condition.partner
    has_lower = math.isfinite(lower)
    has_upper = math.isfinite(upper)
    zero = Expression()
    one = Expression(1.0)
    if has_lower or has_upper:
        yield _Row(lower=lower, function=body, upper=upper, slopes=(one, zero))
    if not (has_lower and has_upper):
        yield _Row(
            lower=-math.inf if has_upper else 0.0,
            function=partner,
            upper=math.inf if has_lower else 0.0,
            slopes=(zero, one),
        )
    for bound in (lower, upper):
        if math.isfinite(bound) and lower != upper:
            # Above the lower bound this makes the partner <= 0, and below the upper one >= 0.
            distance = Expression(-bound).add(body)
            yield _Row(
                lower=-math.inf, function=build.multiply(distance, partner), upper=0.0, slopes=(partner, distance)
            )
