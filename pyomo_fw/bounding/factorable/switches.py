"""Variables that a binary switches off, as in x <= M y. Their products with it are linear, and their costs
are perspectives.

The cuts of a perspective are those of Frangioni and Gentile (2006).
"""

import numpy as np

from pyomo_fw.bounding.factorable.draft import Draft, Term
from pyomo_fw.bounding.factorable.form import PERSPECTIVE, TOO_LOW
from pyomo_fw.bounding.factorable.perspectives import convex_side
from pyomo_fw.functions.operations import Op
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.support.arrays import Mask


def find_switches(polytope: Polytope, is_integer: Mask) -> dict[int, dict[int, int]]:
    """For each variable that is switched, its binaries, each with the constraint that says so."""
    matrix = polytope.matrix
    row = polytope.row_of_entry
    is_binary = is_integer & (polytope.lower >= 0) & (polytope.upper <= 1)
    switches: dict[int, dict[int, int]] = {}
    for sign, side in ((1.0, polytope.row_upper), (-1.0, polytope.row_lower)) if is_binary.any() else ():
        is_negative = sign * matrix.data < 0
        is_unfit = np.where(is_negative, ~is_binary[matrix.indices], polytope.lower[matrix.indices] < 0)
        fits = (
            (side == 0) & (np.bincount(row, is_negative, len(side)) == 1) & (np.bincount(row, is_unfit, len(side)) == 0)
        )
        binary = np.zeros(len(side), np.int64)
        binary[row[is_negative]] = matrix.indices[is_negative]
        entries = np.flatnonzero(fits[row] & ~is_negative)
        for j, i in zip(matrix.indices[entries].tolist(), row[entries].tolist(), strict=True):
            switches.setdefault(j, {}).setdefault(int(binary[i]), i)
    return switches


def add_switched_perspective(draft: Draft, result: int) -> None:
    """If the term is a convex power of a switched variable."""
    term = draft.terms[result]
    if term.op == Op.POWER and term.exponent > 1 and convex_side(term) == TOO_LOW and not term.is_guarded:
        for binary in tuple(draft.switches.get(term.left, ()))[:1]:
            draft.rely_on_switch(term.left, binary)
            draft.perspectives.append((result, Term(PERSPECTIVE + Op.POWER, term.left, binary, term.exponent)))
            draft.held_ways[result] = TOO_LOW
