"""Special ordered sets, stated with a binary variable for each member or pair of neighbours that may be nonzero."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_fw.algebra.expression import Expression
from pyomo_fw.algebra.model import Model
from pyomo_fw.errors import ModelError
from pyomo_fw.support.arrays import Vector


class OrderedSet(NamedTuple):
    name: str
    width: int  # so many neighbours may be nonzero: 1 or 2
    members: Sequence[Expression]  # variables, or the constants of fixed ones, in the order of their weights


def with_ordered_sets(model: Model, sets: Sequence[OrderedSet], relax_integrality: bool) -> Model:
    """New variables and constraints follow the model's own, and bear their set's name.

    In the relaxation, the new variables are continuous, and a member is free on a side where it has no bound.
    """
    sets = [each for each in sets if len(each.members) > each.width]
    if not sets:
        return model
    lower, upper = _implied_bounds(model)
    size = len(lower)
    own = len(model.rows)
    rows = []
    variable_names = list[str]()
    row_names = list[str]()
    for name, width, members in sets:
        switches = [size + len(variable_names) + k for k in range(len(members) - width + 1)]
        stated = [(-math.inf, Expression(0.0, dict.fromkeys(switches, 1.0)), 1.0)]
        for k, member in enumerate(members):
            near = switches[max(k - width + 1, 0) : k + 1]
            ends = next(((lower[j], upper[j]) for j in member.linear), (member.constant, member.constant))
            if not (relax_integrality or math.isfinite(ends[1] - ends[0])):
                culprit = model.variable_name(next(iter(member.linear)))
                raise ModelError(f"The variable '{culprit}' is in the SOS constraint '{name}'. Give it finite bounds.")
            for end, sides in ((min(ends[0], 0.0), (0.0, math.inf)), (max(ends[1], 0.0), (-math.inf, 0.0))):
                if end and math.isfinite(end):
                    stated.append((sides[0], Expression(0.0, dict.fromkeys(near, -float(end))).add(member), sides[1]))
        rows += stated
        variable_names += [name] * len(switches)
        row_names += [name] * len(stated)
    count = len(variable_names)
    return replace(
        model,
        rows=[*model.rows, *(row for _, row, _ in rows)],
        row_lower=np.append(model.row_lower, [row[0] for row in rows]),
        row_upper=np.append(model.row_upper, [row[2] for row in rows]),
        lower=np.append(model.lower, np.zeros(count)),
        upper=np.append(model.upper, np.ones(count)),
        start=np.append(model.start, np.full(count, math.nan)),
        integers=model.integers if relax_integrality else (*model.integers, *range(size, size + count)),
        row_name=lambda row: model.row_name(row) if row < own else row_names[row - own],
        variable_name=lambda j: model.variable_name(j) if j < size else variable_names[j - size],
        added_variables=model.added_variables + count,
        variable_magnitudes=None,
        row_magnitudes=None,
        start_duals=None,
    )


def _implied_bounds(model: Model) -> tuple[Vector, Vector]:
    """The weights of `Piecewise` are bounded only by their sum."""
    from pyomo_fw.algebra.lower import linear_part  # loads numba, which `vcg -v` has no time for
    from pyomo_fw.bounding.propagation import implied_bounds

    with np.errstate(all="ignore"):
        lower, upper = implied_bounds(linear_part(model))
    lower = np.where(np.isfinite(model.lower), model.lower, lower)
    return lower, np.where(np.isfinite(model.upper), model.upper, upper)
