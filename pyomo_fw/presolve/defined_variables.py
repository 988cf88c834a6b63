"""Substitution of the variables that a row only defines, as in `min t` with `t == f(x)` or `t >= f(x)`."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from pyomo_fw.algebra import build
from pyomo_fw.algebra.expression import Expression, nodes_in_order
from pyomo_fw.algebra.lower import coefficient_matrix, compile_tape, compiled_objective
from pyomo_fw.algebra.model import Model, sense
from pyomo_fw.algebra.substitution import Substitution
from pyomo_fw.analysis.ranges import Ranges
from pyomo_fw.events import Note, counted
from pyomo_fw.functions.function import Expansion
from pyomo_fw.functions.tape import Tape
from pyomo_fw.presolve.definitions import Definition, find_definitions
from pyomo_fw.presolve.reformulation import Reformulation, evaluator, scatter, with_rows
from pyomo_fw.solution import Point
from pyomo_fw.support.arrays import Sparse, Vector
from pyomo_fw.support.economy import lazy


def substitute_definitions(model: Model) -> Reformulation | None:
    """None if no nonlinear constraint defines a variable, or if the author's own split needs the model as it stands."""
    definitions = [] if model.dc_split else find_definitions(model)
    return _Substituted(model, definitions) if definitions else None


class _Substituted(Reformulation):
    def __init__(self, model: Model, definitions: list[Definition]) -> None:
        self._old = model
        self._definitions = definitions
        self._defined = np.array([definition.variable for definition in definitions])
        self._defining = np.array([definition.row for definition in definitions])
        self._kept = kept = np.delete(np.arange(len(model.lower)), self._defined)
        self.rows = np.delete(np.arange(len(model.rows)), self._defining)
        numbers = np.full(len(model.lower), -1)
        numbers[kept] = np.arange(len(kept))

        # Where a variable only adds to the objective, its definition is written out, as the author might have.
        objective = model.objective.scaled(1.0)
        for definition in definitions:
            weight = objective.linear.pop(definition.variable, None)
            if weight or (weight == 0 and definition.is_watched):  # even if it cancels, its domain must be kept
                objective.add(definition.value, weight or 0.0)
        self._substitution = Substitution({}, numbers.tolist())
        self._is_nested = any(definition.nesting for definition in definitions)
        self._values = self._write_values() if self._is_nested else None
        reduced = with_rows(model, self.rows)
        blocks = [[int(numbers[i]) for i in block if numbers[i] >= 0] for block in model.blocks or ()]
        self.model = replace(
            reduced,
            objective=self._substitution.apply(objective),
            rows=[self._substitution.apply(row) for row in reduced.rows],
            lower=model.lower[kept],
            upper=model.upper[kept],
            start=model.start[kept],
            integers=[int(numbers[j]) for j in model.integers if numbers[j] >= 0],
            variable_name=lambda variable: model.variable_name(int(kept[variable])),
            blocks=[block for block in blocks if block] or None,
        )
        self.note = Note("presolve", f"{counted(len(definitions), 'variable')} replaced by the defining constraint")

    def forward(self, x: Vector) -> Vector:
        return x[self._kept]

    def backward(self, x: Vector) -> Vector:
        defined = self._defined
        whole = scatter(x, self._kept, len(self._old.lower))
        whole[defined] = np.clip(self._evaluate(x), self._old.lower[defined], self._old.upper[defined])
        return whole

    def blame(self, rows: Sequence[int], variables: Sequence[int]) -> tuple[list[int], list[int]]:
        return super().blame(rows, [int(self._kept[variable]) for variable in variables])

    def undefined_row(self, row: int | None) -> int | None:
        """The new objective holds the definitions, so the fault may lie in one of those."""
        if row is None:
            ranges = Ranges(self._old.lower, self._old.upper)
            for index in (None, *self._defining.tolist()):
                function = self._old.objective if index is None else self._old.rows[index]
                if not all(map(ranges.is_defined, nodes_in_order([function]))):
                    return index
        return super().undefined_row(row)

    def _restored(self, point: Point) -> Point:
        x = self.backward(point.x)
        if point.row_duals is None or point.bound_duals is None:
            return replace(point, x=x, row_duals=None, bound_duals=None)
        row_duals = scatter(point.row_duals, self.rows, len(self._old.rows))
        if self._tape is None:
            row_duals[self._defining] = self._constant_multipliers
        else:
            row_duals[self._defining] = self._multipliers(self._tape.at(x).sparse_jacobian())
        return replace(point, x=x, row_duals=row_duals, bound_duals=scatter(point.bound_duals, self._kept, len(x)))

    def _multipliers(self, jacobian: Sparse) -> Vector:
        """From stationarity in the defined variables: a triangular system, in the order of the definitions."""
        columns = jacobian[:, self._defined]
        gradient = sense(self._old) * columns[[0]].toarray()[0]
        return spsolve_triangular(_with_small_indices(columns[1:].T), gradient, lower=True)

    @lazy
    def _functions(self) -> list[Expression]:
        return [self._old.objective, *(self._old.rows[definition.row] for definition in self._definitions)]

    @lazy
    def _tape(self) -> Tape | None:
        """None where the defined variables stand in no nonlinear term, so that their coefficients tell all."""
        return compile_tape(self._functions, len(self._old.lower)) if self._is_nested else None

    @lazy
    def _constant_multipliers(self) -> Vector:
        return self._multipliers(coefficient_matrix(self._functions, len(self._old.lower)))

    def _write_values(self) -> list[Expression]:
        """The definitions over the variables that remain, of which the substitution is told as well."""
        values = []
        for definition in reversed(self._definitions):
            values.append(self._substitution.apply(definition.value))
            self._substitution.values[definition.variable] = build.shared(values[-1])
        return values[::-1]

    @lazy
    def _evaluate(self) -> Callable[[Vector], Vector]:
        objective = self._old.objective
        is_plain = objective.is_affine and not objective.constant and len(self._definitions) == 1
        if is_plain and list(objective.linear) == self._defined.tolist() and all(objective.linear.values()):
            # min t with t == f(x): the new objective is a multiple of f, and is lowered in any case.
            function = compiled_objective(self.model)
            factor = sense(self._old) * objective.linear[self._definitions[0].variable]
            return lambda x: np.array([_plain_value(function.at(x)) / factor])
        return evaluator(self._values or self._write_values(), len(self._kept))


def _plain_value(expansion: Expansion) -> float:
    return expansion.value - expansion.allowance


def _with_small_indices(matrix: Sparse) -> Sparse:
    """SciPy 1.15's triangular solver takes no others."""
    rows = sparse.csr_array(matrix)
    return sparse.csr_array((rows.data, rows.indices.astype(np.intc), rows.indptr.astype(np.intc)), shape=rows.shape)
