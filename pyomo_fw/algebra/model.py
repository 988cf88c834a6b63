"""An optimisation model as its author wrote it, over variables numbered from 0."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pyomo_fw.algebra.expression import Expression
from pyomo_fw.support.arrays import Mask, Vector


@dataclass(frozen=True, eq=False)
class Model:
    """Optimise `objective` subject to row_lower <= rows <= row_upper and lower <= x <= upper.

    Missing bounds are infinite. Names are functions because they are expensive to make and only messages need them.
    """

    objective: Expression
    maximize: bool
    rows: Sequence[Expression]
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    start: Vector  # NaN where a variable has no value
    objective_name: str = "objective"
    row_name: Callable[[int], str] = "constraint {}".format
    variable_name: Callable[[int], str] = "x[{}]".format
    dc_split: tuple[Expression, Expression] | None = None  # the author's own f and g, with objective = f - g
    blocks: Sequence[Sequence[int]] | None = None  # the author's own partition of the variables
    # The magnitudes that the author expects, which are 1 / `scaling_factor`, with NaN where none is given.
    variable_magnitudes: Vector | None = None
    row_magnitudes: Vector | None = None
    start_duals: Vector | None = None  # of the constraints, in the model's own sense; they ask for a warm start
    integers: Sequence[int] = ()  # the variables that must be integral
    # So many of the last variables state ordered sets, disjunctions or logic, and are no part of an answer.
    added_variables: int = 0
    condition_rows: Sequence[int] = ()  # the constraints that state complementarity conditions

    @property
    def is_integer(self) -> Mask:
        return np.bincount(np.array(self.integers, np.int64), minlength=len(self.lower)) > 0


def sense(model: Model) -> float:
    """The factor that makes the objective one to minimise."""
    return -1.0 if model.maximize else 1.0
