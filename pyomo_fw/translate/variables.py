"""The bounds, values and blocks of the free variables."""

import math
import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyomo_fw.errors import ModelError, OptionError
from pyomo_fw.support.arrays import Vector
from pyomo_fw.translate.components import variables_in


def domains(variables: Sequence[Any], relax_integrality: bool) -> tuple[Vector, Vector, Vector, list[int]]:
    """The lower bounds, the upper ones, the start, and which variables are integers."""
    lower = []
    upper = []
    start = []
    integers = []
    for column, variable in enumerate(variables):
        if variable.is_logical_type():
            lower.append(0.0)
            upper.append(1.0)
            start.append(_start(variable))
            integers += [] if relax_integrality else [column]
            continue
        if not (variable.is_continuous() or relax_integrality):
            if not variable.is_integer():
                raise ModelError(
                    f"The variable '{variable.name}' is not continuous, and its domain is no range of integers. Write "
                    "it as a choice among binary variables, or pass relax_integrality=True to solve the relaxation."
                )
            integers.append(column)
        try:
            low, high = variable.bounds
            low = -math.inf if low is None else float(low)
            high = math.inf if high is None else float(high)
            if not (low < math.inf and high > -math.inf):
                raise ValueError(f"they are {low} and {high}")
        except (ValueError, TypeError, ArithmeticError) as error:
            raise ModelError(
                f"The bounds of '{variable.name}' cannot be used ({error}). Make each a single number, or None."
            ) from None
        lower.append(low)
        upper.append(high)
        start.append(_start(variable))
    return np.array(lower, float), np.array(upper, float), np.array(start, float), integers


def _start(variable: Any) -> float:
    """NaN stands for no value. One that is not finite is no use as a start, and counts as none."""
    held = variable.value
    try:
        return float(held) if held is not None and math.isfinite(held) else math.nan
    except (TypeError, OverflowError):
        raise ModelError(
            f"The variable '{variable.name}' holds {reprlib.repr(held)}. Give it a single number, or None."
        ) from None


def number_blocks(blocks: Sequence[Any], columns: dict[int, int]) -> list[list[int]]:
    """Variables that are fixed, or appear nowhere, drop out, and so do the blocks that they leave empty."""
    numbered = []
    for position, block in enumerate(blocks):
        try:
            members = dict.fromkeys(columns[id(each)] for each in variables_in(block) if id(each) in columns)
        except TypeError:
            raise OptionError(
                f"blocks[{position}] must be a Pyomo block, a variable, or a list of those, not {reprlib.repr(block)}."
            ) from None
        if members:
            numbered.append(list(members))
    return numbered
