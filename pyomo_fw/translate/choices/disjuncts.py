"""Which disjuncts may be chosen, and which one a component belongs to."""

from collections.abc import Iterator
from typing import Any

from pyomo.core import Block
from pyomo.gdp import Disjunct, Disjunction

from pyomo_fw.errors import ModelError


def fixed_choice(disjunct: Any) -> bool | None:
    """None for a disjunct whose indicator is free."""
    for indicator in (disjunct.indicator_var, disjunct.binary_indicator_var):
        if indicator.fixed:
            if indicator.value not in (0, 1):
                raise ModelError(f"'{indicator.name}' is fixed at {indicator.value}. Fix it at True or False.")
            return bool(indicator.value)
    return None


def is_possible(disjunct: Any) -> bool:
    return disjunct.active and fixed_choice(disjunct) is not False


def members_of(disjunction: Any) -> list[Any]:
    """They need not be declared beside it. One that a transformation has deactivated is stated elsewhere."""
    for disjunct in disjunction.disjuncts:
        if not disjunct.active and disjunct.transformation_block is None and fixed_choice(disjunct) is not False:
            raise ModelError(
                f"The disjunct '{disjunct.name}' is deactivated, but its indicator_var is not fixed at False. "
                "Fix it so, or activate the disjunct."
            )
    return disjunction.disjuncts


def disjunct_around(component: Any, root: Any) -> Any:
    """The innermost one below the block that is being solved, or None."""
    block = component.parent_block()
    while block is not None and block is not root:
        if block.ctype is Disjunct:
            return block
        block = block.parent_block()
    return None


def nested_in(disjunct: Any) -> Iterator[Any]:
    """At any depth, even if the disjunct is deactivated."""
    inside = (Block, Disjunct)
    yield from disjunct.component_data_objects(Disjunct, descend_into=inside)
    for disjunction in disjunct.component_data_objects(Disjunction, descend_into=inside):
        if disjunction.active:
            yield from disjunction.disjuncts
