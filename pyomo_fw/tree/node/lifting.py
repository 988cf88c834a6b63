"""The auxiliary columns at a point of the problem."""

from __future__ import annotations

from pyomo_fw.support.compiled import kernel
from pyomo_fw.tree.node.separation import true_value
from pyomo_fw.tree.state import State


@kernel
def lift_incumbent(state: State) -> None:
    """Each is defined by columns before it. One that has no definition stays NaN."""
    form = state.leaves.domain.form
    x = state.incumbent
    for j in range(form.size, len(x)):
        definition = form.definition[j]
        if definition >= len(form.source):
            x[j] = true_value(state, definition - len(form.source), x)
        elif definition >= 0:
            x[j] = -form.sides[0, definition]
            for k in range(form.start[definition], form.start[definition + 1]):
                if form.column[k] != j:
                    x[j] += form.entry[k] * x[form.column[k]]
