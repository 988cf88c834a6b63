"""The factorable form, as kernels read it."""

from __future__ import annotations

from pyomo_fw.bounding.arithmetic.curves import ENTROPY
from pyomo_fw.functions.operations import Op
from pyomo_fw.support.arrays import Bytes, Indices, Mask, Matrix, Vector
from pyomo_fw.support.records import Record

# Added to a curve f, it bounds the result on its convex side by right * f(left / right), where right is not negative.
PERSPECTIVE = ENTROPY + 1
CONE = PERSPECTIVE + Op.POWER  # with an exponent of 2, result * right >= left**2
OBJECTIVE = 0  # the row
DERIVED = -1  # the source of a row that holds whatever the constraints say
TOO_LOW = 1
TOO_HIGH = 2
EITHER_WAY = TOO_LOW | TOO_HIGH


class Factorable(Record):
    """Each feasible point of the problem extends to values of all columns that satisfy the rows and the terms.

    The problem's variables are the first columns. Where one number names either, rows count before terms.
    """

    size: int  # of the problem
    bounds: Matrix  # of the columns: the lower ones, and the upper ones
    is_integer: Mask
    definition: Indices  # the row or term that gives a column its value, or -1

    start: Indices  # rows
    column: Indices
    entry: Vector
    sides: Matrix
    source: Indices  # the constraint of the problem that a row follows from
    leeway: Vector  # by how much it may be missed, for each unit by which that is; 0 if it has no source
    is_lazy: Mask  # a relaxation holds the row only while it is needed

    constant: float  # of the objective
    objective_step: float  # the objective's row takes only whole multiples of it; or 0

    op: Indices  # terms: result = op(left, right), with `right` the same as `left` for a function of one column
    result: Indices
    left: Indices
    right: Indices
    exponent: Vector
    is_guarded: Mask  # it stands only in branches of an `Expr_if`, and counts as 0 outside its domain
    temptation: Bytes  # the ways in which a relaxation gains by a wrong result: TOO_LOW, TOO_HIGH, both or neither
    cut_sides: Bytes  # those, and any others on which cuts can raise the bound

    is_convex: bool  # once its integers are whole: tangents alone hold every term, or it has a binary factor
    assumed: Indices  # pairs of a variable and a constraint on it that the terms are written with the help of

    use_start: Indices  # for each column, the rows and terms that hold it
    use: Indices
