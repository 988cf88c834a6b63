"""A whole Pyomo model to a `Model`, redoing on later calls only what has changed."""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import maximize
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.expr import RangedExpression

from pyomo_fw.algebra.build import UndefinedConstant
from pyomo_fw.algebra.complementarity import Condition, with_conditions
from pyomo_fw.algebra.expression import Expression
from pyomo_fw.algebra.model import Model
from pyomo_fw.algebra.ordered_sets import OrderedSet, with_ordered_sets
from pyomo_fw.errors import EvaluationError, ModelError
from pyomo_fw.options import Options
from pyomo_fw.support.economy import collector_paused
from pyomo_fw.translate.complementarity import Parts, parts_of, written_sides
from pyomo_fw.translate.components import Components, active_components, variables_in
from pyomo_fw.translate.kinds import Untranslatable
from pyomo_fw.translate.memory import Memory
from pyomo_fw.translate.suffixes import with_suffixes
from pyomo_fw.translate.variables import domains, number_blocks
from pyomo_fw.translate.walker import Walker

if TYPE_CHECKING:
    from pyomo_fw.translate.choices.reader import Choices

_FREE = None, 0, None


@dataclass(frozen=True, eq=False)
class Translation:
    """A model, and the Pyomo components that its variables and rows stand for. What is hidden in it comes last."""

    model: Model
    variables: Sequence[Any]
    columns: dict[int, int]  # from the `id` of a variable
    components: Components
    is_revision: bool  # of the translator's last model: the same variables and rows, with other data


class Translator:
    """Remembers the last model that it translated, which makes a loop over Params, bounds or fixed values cheap."""

    def __init__(self) -> None:
        self._memory = Memory()
        self._structure: list[Any] = []  # while these objects stay the same, so does the shape of the model
        self._sides: list[tuple[Any, Any, Any]] = []  # each constraint's lower bound, body and upper bound
        self._conditions: list[tuple[Any, Parts]] = []
        self._sets: list[OrderedSet] = []
        self._choices: Choices | None = None
        self._last: Model | None = None

    def translate(self, block: Any, options: Options) -> Translation:
        with collector_paused():
            components = active_components(block)
            constraints = components.constraints
            structure = [*components.objectives, *constraints, *map(_content, constraints), *(options.dc_split or ())]
            structure += [*components.conditions, *map(written_sides, components.conditions)]
            structure += [member for _, _, members in components.sets for member in members]
            kept = [] if options.simulation is None else [each for each in variables_in(block) if not each.fixed]
            structure += kept  # a simulation may use variables that appear nowhere
            last = None if self._choices or components.has_logic else self._last  # a big M depends on all the data
            self._last = None  # after an error, the memory is not to be trusted
            same = len(structure) == len(self._structure) and all(map(operator.is_, structure, self._structure))
            model = self._model(components, options) if last and same and self._memory.refresh() else None
            if model is None or self._memory.branch_changed:
                self._memory = Memory()
                self._structure = structure
                last = None
                for variable in kept:
                    self._memory.column(variable)
                self._sides = [_FREE if id(each) in components.stand_ins else _sides(each) for each in constraints]
                self._conditions = [(each, parts) for each in components.conditions for parts in parts_of(each)]
                model = self._model(components, options)
            memory = self._memory
            model = with_suffixes(model, components, memory.variables)
            if self._choices:
                model = self._choices.stated_in(model, options.relax_integrality)
            model = with_ordered_sets(model, self._sets, options.relax_integrality)
        self._last = model
        is_revision = last is not None and (memory.values_changed or not _same_bounds(last, model))
        columns = dict(memory.columns)
        for disjunct in components.disjuncts:
            if id(disjunct.binary_indicator_var) in columns:
                columns.setdefault(id(disjunct.indicator_var), columns[id(disjunct.binary_indicator_var)])
        return Translation(
            model=model,
            variables=tuple(memory.variables),
            columns=columns,
            components=components,
            is_revision=is_revision,
        )

    def _model(self, components: Components, options: Options) -> Model:
        memory = self._memory
        constraints = components.constraints
        walker = Walker(memory)
        objective = Expression()
        split = None
        rows = []
        row_lower = []
        row_upper = []
        conditions = []
        owner: Any = None
        try:
            for owner in components.objectives:
                objective = _function(walker, owner)
            for owner, (low, body, high) in zip(constraints, self._sides, strict=True):
                try:
                    row = _function(walker, body), _bound(walker, low, -math.inf), _bound(walker, high, math.inf)
                except UndefinedConstant:
                    if id(owner) not in components.conditional:
                        raise
                    memory.forget_unfinished()
                    row = Expression(), 1.0, math.inf  # it cannot hold, so its disjunct cannot be chosen
                rows.append(row[0])
                row_lower.append(row[1])
                row_upper.append(row[2])
            for owner, (low, body, high, partner) in self._conditions:  # noqa: B007
                low = _bound(walker, low, -math.inf)
                high = _bound(walker, high, math.inf)
                conditions.append(
                    Condition(lower=low, body=_function(walker, body), upper=high, partner=_function(walker, partner))
                )
            owner = None
            if options.dc_split:
                split = _function(walker, options.dc_split[0]), _function(walker, options.dc_split[1])
        except (Untranslatable, OverflowError) as error:
            raise ModelError(f"In {_name(owner)}, {error}") from None
        except UndefinedConstant as error:
            values = memory.describe_sources()
            raise EvaluationError(
                f"In {_name(owner)}, {error}{values and f' ({values})'}. "
                "Change the Param or the fixed value behind it, or deactivate the component."
            ) from None
        self._sets = [OrderedSet(name, width, [*map(walker.translate, each)]) for name, width, each in components.sets]
        self._choices = _choices(components, walker, memory)
        variables = memory.variables
        owners = self._conditions
        lower, upper, start, integers = domains(variables, options.relax_integrality)
        model = Model(
            objective=objective,
            maximize=any(each.sense == maximize for each in components.objectives),
            rows=rows,
            row_lower=np.array(row_lower, float),
            row_upper=np.array(row_upper, float),
            lower=lower,
            upper=upper,
            start=start,
            objective_name=components.objectives[0].name if components.objectives else "nothing",
            row_name=lambda row: constraints[row].name,
            variable_name=lambda column: variables[column].name,
            dc_split=split,
            blocks=None if options.blocks is None else number_blocks(options.blocks, memory.columns),
            integers=integers,
        )
        return with_conditions(model, conditions, lambda number: owners[number][0].name)


def _choices(components: Components, walker: Walker, memory: Memory) -> "Choices | None":
    if not (components.has_logic or memory.has_pieces or any(each.is_logical_type() for each in memory.variables)):
        return None
    from pyomo_fw.translate.choices.reader import Choices  # loads numba

    return Choices(components, walker, memory)


def _content(constraint: Any) -> Any:
    """The object that is replaced when the constraint is rewritten."""
    return constraint.expr if _is_relation(constraint) else constraint.body


def _is_relation(constraint: Any) -> bool:
    """The kernel's constraints, and those of a matrix, keep their bounds apart from their body."""
    return isinstance(constraint, ConstraintData) and hasattr(constraint, "_expr")


def _sides(constraint: Any) -> tuple[Any, Any, Any]:
    content = _content(constraint)
    if content is None:
        raise ModelError(f"The constraint '{constraint.name}' has no expression. Give it one, or deactivate it.")
    if not _is_relation(constraint):
        return _Current(constraint, "lower"), content, _Current(constraint, "upper")
    return content.args if content.__class__ is RangedExpression else constraint.to_bounded_expression()


@dataclass(frozen=True)
class _Current:
    """A bound that can be replaced without a new body, and so is looked up every time."""

    constraint: Any
    side: str


def _function(walker: Walker, node: Any) -> Expression:
    expression = walker.translate(node)
    if not math.isfinite(expression.constant):
        raise Untranslatable("a constant is infinite. Check the data that it comes from.")
    return expression


def _bound(walker: Walker, bound: Any, absent: float) -> float:
    if bound.__class__ is _Current:
        bound = getattr(bound.constraint, bound.side)
    if bound is None:
        return absent
    if bound.__class__ not in native_numeric_types:
        expression = walker.translate(bound)
        if not expression.is_constant:
            raise Untranslatable("a bound of the range varies. Write it as two constraints.")
        bound = expression.constant
    if not (math.isfinite(bound) or bound == absent):
        raise Untranslatable(f"the {'lower' if absent < 0 else 'upper'} bound is {bound}. Make it a number, or None.")
    return bound


def _name(owner: Any) -> str:
    return "dc_split" if owner is None else f"'{owner.name}'"


def _same_bounds(one: Model, other: Model) -> bool:
    sides = ("lower", "upper", "row_lower", "row_upper")
    return all(np.array_equal(getattr(one, side), getattr(other, side)) for side in sides)
