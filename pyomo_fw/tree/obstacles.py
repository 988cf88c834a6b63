"""What has kept a tree from closing the gap."""

import math

import numpy as np

from pyomo_fw.bounding.factorable.form import PERSPECTIVE, Factorable
from pyomo_fw.claims import wording
from pyomo_fw.support.arrays import Mask
from pyomo_fw.tree.tree import MOST_BYTES, Tree


def obstacle_of(tree: Tree, black_boxes: list[str]) -> wording.Obstacle:
    if tree.is_full:
        return wording.too_many_nodes(tree.most_nodes, MOST_BYTES / 2**30)
    if black_boxes:
        return wording.black_box(black_boxes[0])
    form = tree.leaves.domain.form
    is_unbounded = tree.root_widths() == math.inf
    is_held = (form.temptation > 0) & (form.op < PERSPECTIVE)
    operands = np.append(form.left[is_held], form.right[is_held])
    is_operand = np.bincount(operands, minlength=len(is_unbounded)) > 0
    if variables := variables_under(form, is_operand & is_unbounded, is_unbounded):
        return wording.unbounded_variables(variables)
    has_pole = is_held & is_unbounded[form.result] & ~is_unbounded[form.left] & ~is_unbounded[form.right]
    if variables := variables_under(form, np.bincount(form.right[has_pole], minlength=len(is_unbounded)) > 0):
        return wording.pole(variables)
    return wording.TOO_FINE


def variables_under(form: Factorable, is_top: Mask, is_followed: Mask | None = None) -> tuple[int, ...]:
    """Those that the columns are functions of, by way of such columns only."""
    is_reached = is_top.copy()
    rows = len(form.source)
    for j in range(len(is_top) - 1, form.size - 1, -1):
        definition = form.definition[j]
        if is_reached[j] and definition >= 0:
            if definition < rows:
                operands = form.column[form.start[definition] : form.start[definition + 1]]
            else:
                operands = np.array([form.left[definition - rows], form.right[definition - rows]])
            is_reached[operands] |= True if is_followed is None else is_followed[operands]
    return tuple(np.flatnonzero(is_reached[: form.size]).tolist())
