"""The active components of a model, in either of Pyomo's modelling layers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.core import Block, Constraint, LogicalConstraint, Objective, SOSConstraint, Suffix, Var, value
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.constraint import IConstraint
from pyomo.core.kernel.objective import IObjective
from pyomo.core.kernel.sos import ISOS
from pyomo.core.kernel.suffix import ISuffix
from pyomo.core.kernel.variable import IVariable
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec.complementarity import Complementarity, ComplementarityData

from pyomo_fw.errors import ModelError
from pyomo_fw.translate.choices.disjuncts import disjunct_around, fixed_choice, is_possible, members_of
from pyomo_fw.translate.complementarity import is_marked, is_unstated

_DISCRETISE = "Discretise the model first, with TransformationFactory('dae.collocation') for one."
_WAYS_OUT = {  # by the name of the type, so that its package need not be imported
    "DerivativeVar": _DISCRETISE,
    "Integral": _DISCRETISE,
    "ExternalGreyBoxBlock": "Write its outputs as constraints, with an ExternalFunction for each.",
    "Arc": "Apply TransformationFactory('network.expand_arcs') first.",
}


@dataclass
class Components:
    objectives: list[Any] = field(default_factory=list)  # one or none
    constraints: list[Any] = field(default_factory=list)
    conditions: list[Any] = field(default_factory=list)  # of complementarity
    stand_ins: set[int] = field(default_factory=set)  # the `id` of each constraint that only marks one of those
    sets: list[tuple[str, int, list[Any]]] = field(default_factory=list)  # SOS: name, type, and variables in order
    suffixes: list[Any] = field(default_factory=list)  # the outermost first
    exports: dict[str, list[Any]] = field(default_factory=dict)  # by name, those that hold something for the solver
    disjunctions: list[Any] = field(default_factory=list)
    disjuncts: list[Any] = field(default_factory=list)  # the active ones, and all members of those disjunctions
    propositions: list[Any] = field(default_factory=list)  # logical constraints
    conditional: dict[int, Any] = field(
        default_factory=dict
    )  # from a component's `id` to its disjunct, if that is free

    @property
    def has_logic(self) -> bool:
        return bool(self.disjunctions or self.disjuncts or self.propositions)


def active_components(model: Any) -> Components:
    """Raises ModelError for what cannot be solved as it stands."""
    if not isinstance(model, BlockData | IBlock):
        raise ModelError(f"Expected a Pyomo model or a single block, not {type(model).__name__}.")
    if not model.active:
        raise ModelError(f"The block '{model.name}' is deactivated. Call its activate() first.")
    found = _of_kernel(model) if isinstance(model, IBlock) else _of_block(model)
    if len(found.objectives) > 1:
        names = " and ".join(f"'{objective.name}'" for objective in found.objectives[:2])
        raise ModelError(f"The objectives {names} are both active. Deactivate all objectives but one.")
    for suffix in found.suffixes:
        if len(suffix) and is_on(suffix.export_enabled):
            found.exports.setdefault(suffix.local_name, []).append(suffix)
    found.sets += _sets_in_suffixes(found.exports)
    return found


def _sets_in_suffixes(exports: dict[str, list[Any]]) -> Iterator[tuple[str, int, list[Any]]]:
    """AMPL's way: `sosno` numbers the sets, positive for SOS1 and negative for SOS2, and `ref` orders them."""
    weights = ComponentMap(item for suffix in exports.get("ref", ()) for item in suffix.items())
    sets: dict[Any, list[tuple[Any, Any]]] = {}
    for key, number in ComponentMap(item for suffix in exports.get("sosno", ()) for item in suffix.items()).items():
        if number:
            sets.setdefault(number, []).extend((member, weights.get(key, 0)) for member in variables_in(key))
    for number, members in sets.items():
        yield _ordered_set(f"sosno {number}", 1 if number > 0 else 2, members)


def is_on(direction: Any) -> bool:
    """A method of Suffix, and a property of the kernel's suffix."""
    return direction() if callable(direction) else direction


def variables_in(item: Any) -> Iterator[Any]:
    """Those of a variable, a block, or any collection of them. Raises TypeError for anything else."""
    if isinstance(item, BlockData):
        yield from item.component_data_objects(Var)
    elif isinstance(item, IBlock):
        yield from item.components(IVariable, active=None)
    elif hasattr(item, "is_variable_type") and item.is_variable_type():
        yield item
    elif isinstance(item, str | bytes) or getattr(item, "ctype", Var) not in (Var, Block, IVariable, IBlock):
        raise TypeError(item)
    else:
        for member in item.values() if hasattr(item, "values") else item:
            yield from variables_in(member)


def _of_block(model: Any) -> Components:
    found = Components()
    blocks = [model]
    lists = {Constraint: found.constraints, Objective: found.objectives, Block: blocks, Complementarity: blocks}
    lists[LogicalConstraint] = found.propositions
    sets = []
    has_references = False
    if not model.parent_component()._constructed:
        raise ModelError(f"The model '{model.name}' is abstract. Solve the result of its create_instance().")
    seen = set()
    for block in blocks:
        if id(block) in seen:
            continue
        seen.add(id(block))
        if isinstance(block, ComplementarityData) and is_unstated(block):
            found.conditions.append(block)
            if is_marked(stand_in := block.component("c")):
                found.stand_ins.add(id(stand_in))
        for component in block.component_objects(active=True, descend_into=False):
            ctype = component.ctype
            if not component.is_constructed():
                raise ModelError(f"'{component.name}' is not constructed. Solve the result of create_instance().")
            if ctype is Constraint and id(component) not in found.stand_ins:
                _refuse_marked(component)  # the members of an indexed one have no room for a mark
            if ctype in lists:
                lists[ctype] += [data for data in component.values() if data.active]
                has_references |= component.is_reference()
            elif ctype is SOSConstraint:
                sets += [data for data in component.values() if data.active]
            elif ctype is Disjunct or ctype is Disjunction:
                members = [data for data in component.values() if data.active]
                if ctype is Disjunction:
                    found.disjunctions += members
                    members = [disjunct for each in members for disjunct in members_of(each)]
                found.disjuncts += members
                blocks += filter(is_possible, members)
                has_references |= component.is_reference()
            elif ctype.__name__ == "PiecewiseLinearFunction":  # it is read where it is called
                blocks += [data for data in component.values() if data.active]
            elif ctype is Suffix:
                found.suffixes.append(component)
            elif issubclass(ctype, ActiveComponent) or ctype.__name__ in _WAYS_OUT:
                for data in component.values():
                    if getattr(data, "active", True):
                        raise _unsupported(data, ctype.__name__)
    if has_references:  # a Reference lists the members of another component again
        for members in (found.constraints, found.objectives, found.disjunctions, found.propositions):
            members[:] = {id(member): member for member in members}.values()
    if found.disjuncts:
        _place_in_disjuncts(found, sets, model)
    found.sets += [_ordered_set(each.name, each.level, each.get_items()) for each in sets]
    return found


def _place_in_disjuncts(found: Components, sets: list[Any], model: Any) -> None:
    """By where each component is declared, since a Reference may list it outside its disjunct."""
    found.disjuncts = list({id(each): each for each in found.disjuncts}.values())
    choices = {id(each): fixed_choice(each) for each in found.disjuncts if is_possible(each)}
    for members in (
        found.constraints,
        found.propositions,
        found.disjunctions,
        found.objectives,
        found.conditions,
        sets,
    ):
        placed = [(member, disjunct_around(member, model)) for member in members]
        members[:] = [member for member, disjunct in placed if disjunct is None or id(disjunct) in choices]
    free = {key for key, choice in choices.items() if choice is None}
    for member in (*found.constraints, *found.propositions, *found.disjunctions, *found.disjuncts):
        if id(disjunct := disjunct_around(member, model)) in free:
            found.conditional[id(member)] = disjunct
    for kind, members in (
        ("objective", found.objectives),
        ("Complementarity", found.conditions),
        ("SOSConstraint", sets),
    ):
        for member in members:
            if id(disjunct := disjunct_around(member, model)) in free:
                raise ModelError(
                    f"The {kind} '{member.name}' is inside the disjunct '{disjunct.name}', which can hold only "
                    "constraints, logical constraints and disjunctions. Move it out, or write it with those."
                )


def _of_kernel(model: Any) -> Components:
    found = Components()
    for component in model.components(active=True):  # by class, since a subclass may have a ctype of its own
        if isinstance(component, IConstraint):
            _refuse_marked(component)
            found.constraints.append(component)
        elif isinstance(component, IObjective):
            found.objectives.append(component)
        elif isinstance(component, ISuffix):
            found.suffixes.append(component)
        elif isinstance(component, ISOS):
            found.sets.append(_ordered_set(component.name, component.level, component.items()))
    return found


def _ordered_set(name: str, level: int, weighted: Iterable[tuple[Any, Any]]) -> tuple[str, int, list[Any]]:
    return name, int(level), [member for member, _ in sorted(weighted, key=lambda item: value(item[1]))]


def _refuse_marked(constraint: Any) -> None:
    if is_marked(constraint):
        raise ModelError(
            f"The constraint '{constraint.name}' is marked as complementary, outside any Complementarity. "
            "Write the condition as a pyomo.mpec.Complementarity."
        )


def _unsupported(component: Any, kind: str) -> ModelError:
    way_out = _WAYS_OUT.get(kind, "Deactivate it, or rewrite it with continuous variables and constraints.")
    return ModelError(f"The {kind} '{component.name}' is not supported. {way_out}")
