"""A model that is gaining hidden variables and constraints, some of which hold only where a guard is 1."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from pyomo_fw.algebra import build
from pyomo_fw.algebra.expression import Expression
from pyomo_fw.algebra.model import Model
from pyomo_fw.support.arrays import Vector

Name: TypeAlias = Callable[[], str]  # expensive to make, and only messages need one
Guard: TypeAlias = Expression  # affine, and 0 or 1. The constraints of one disjunct share one object

ALWAYS: Guard = Expression(1.0)


class Row(NamedTuple):
    lower: float
    body: Expression
    upper: float
    name: Name
    guard: Guard = ALWAYS


class Extension:
    """The model's own variables and constraints keep their numbers, and so their multipliers."""

    def __init__(self, model: Model, guards: Mapping[int, Guard]) -> None:
        self.objective = model.objective
        self.dc_split = model.dc_split
        sides = zip(model.row_lower.tolist(), model.rows, model.row_upper.tolist(), strict=True)
        self.rows = [Row(*row, partial(model.row_name, i), guards.get(i, ALWAYS)) for i, row in enumerate(sides)]
        self.bounds: list[tuple[float, float]] = list(zip(model.lower.tolist(), model.upper.tolist(), strict=True))
        self.disjunctions: dict[Guard, list[Sequence[Guard]]] = {}  # where the key is 1, so is a member of each
        self._model = model
        self._names: list[Name] = [partial(model.variable_name, j) for j in range(len(self.bounds))]
        self._binaries: list[int] = []

    def variable_name(self, column: int) -> str:
        return self._names[column]()

    def add_variable(self, lower: float, upper: float, name: Name) -> Expression:
        self.bounds.append((lower, upper))
        self._names.append(name)
        return build.variable(len(self.bounds) - 1)

    def add_binary(self, name: Name) -> Expression:
        self._binaries.append(len(self.bounds))
        return self.add_variable(0.0, 1.0, name)

    def add_row(self, lower: float, body: Expression, upper: float, name: Name, guard: Guard = ALWAYS) -> None:
        body = body.scaled(1.0)
        body.linear = {column: weight for column, weight in body.linear.items() if weight}
        if not (body.is_constant and lower <= body.constant <= upper):
            self.rows.append(Row(lower, body, upper, name, guard))

    def add_implication(self, premise: Expression, conclusion: Expression, name: Name) -> None:
        if not ((premise.is_constant and premise.constant == 0) or conclusion is ALWAYS):
            self.add_row(0.0, build.subtract(conclusion, premise), math.inf, name)

    def add_disjunction(self, members: Sequence[Guard], is_exclusive: bool, name: Name, parent: Guard) -> None:
        """Where the parent is 0, so are all members."""
        self.add_row(0.0, build.subtract(total(members), parent), 0.0 if is_exclusive else math.inf, name)
        for member in () if is_exclusive else members:
            self.add_implication(member, parent, name)
        possible = [member for member in members if member.constant or not member.is_constant]
        self.disjunctions.setdefault(parent, []).append(possible)

    def model(self, relax_integrality: bool) -> Model:
        """Once no row has a guard."""
        model = self._model
        rows = self.rows
        added = len(self.bounds) - len(model.lower)
        return replace(
            model,
            objective=self.objective,
            dc_split=self.dc_split,
            rows=[row.body for row in rows],
            row_lower=np.array([row.lower for row in rows], float),
            row_upper=np.array([row.upper for row in rows], float),
            lower=np.array([low for low, _ in self.bounds], float),
            upper=np.array([high for _, high in self.bounds], float),
            start=np.append(model.start, np.full(added, math.nan)),
            integers=model.integers if relax_integrality else (*model.integers, *self._binaries),
            row_name=lambda row: rows[row].name(),
            variable_name=self.variable_name,
            added_variables=model.added_variables + added,
            variable_magnitudes=_padded(model.variable_magnitudes, len(self.bounds)),
            row_magnitudes=_padded(model.row_magnitudes, len(rows)),
            start_duals=None,
        )


def total(terms: Sequence[Expression]) -> Expression:
    result = Expression()
    for term in terms:
        result.add(term)
    return result


def _padded(magnitudes: Vector | None, size: int) -> Vector | None:
    return None if magnitudes is None else np.append(magnitudes, np.full(size - len(magnitudes), math.nan))
