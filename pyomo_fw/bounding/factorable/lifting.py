"""The auxiliary columns at a point of the problem."""

from __future__ import annotations

import math

import numpy as np

from pyomo_fw.bounding.arithmetic.curves import value_at
from pyomo_fw.bounding.domain import FAR
from pyomo_fw.bounding.factorable.form import PERSPECTIVE, Factorable
from pyomo_fw.functions.operations import Op
from pyomo_fw.support.arrays import Vector
from pyomo_fw.support.compiled import kernel, subroutine


def lifted(form: Factorable, x: Vector) -> Vector:
    """All the columns. One that depends on a NaN is NaN, and so is one that is neither defined nor fixed."""
    columns = np.where(form.bounds[0] == form.bounds[1], form.bounds[0], math.nan)
    columns[: form.size] = x
    _fill_in(form, columns)
    return columns


@subroutine
def true_value(form: Factorable, k: int, x: Vector) -> float:
    """Of a term, at its operands in x. It is NaN outside the domain."""
    op = form.op[k]
    a = x[form.left[k]]
    b = x[form.right[k]]
    if op == Op.PRODUCT:
        return a * b
    if op == Op.QUOTIENT:
        return a / b
    if op >= PERSPECTIVE:
        b = max(b, 1 / FAR)
        return b * value_at(op - PERSPECTIVE, form.exponent[k], a / b)
    if op == Op.GENERAL_POWER:
        return a**b
    if op == Op.IS_NEGATIVE or op == Op.IS_ZERO:
        return 1.0 * (a < 0 if op == Op.IS_NEGATIVE else a == 0) if a == a else a
    return value_at(op, form.exponent[k], a)


@kernel
def _fill_in(form: Factorable, x: Vector) -> None:
    """Each column is defined by those before it."""
    for j in range(form.size, len(x)):
        definition = form.definition[j]
        if definition >= len(form.source):
            x[j] = true_value(form, definition - len(form.source), x)
        elif definition >= 0:
            x[j] = -form.sides[0, definition]
            for k in range(form.start[definition], form.start[definition + 1]):
                if form.column[k] != j:
                    x[j] += form.entry[k] * x[form.column[k]]
