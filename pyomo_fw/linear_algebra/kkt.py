"""A problem's KKT matrix [H + diag(a), J'; J, -diag(b)], assembled on a pattern that never changes.

Each long affine form in H gets an unknown and a defining equation of its own, so the square of a sum fills nothing.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pyomo_fw.functions.assembly import HessianPattern
from pyomo_fw.functions.function import Expansion, Function, Sum, SumExpansion
from pyomo_fw.functions.quadratic import Quadratic
from pyomo_fw.functions.tape import TapeExpansion, TapeFunction
from pyomo_fw.linear_algebra.symmetric import SymmetricSolver
from pyomo_fw.problem import KeptOrdering, Problem
from pyomo_fw.support.arrays import Indices, Sparse, Vector
from pyomo_fw.support.compiled import kernel
from pyomo_fw.work import WorkCounter


class KktSystem:
    """The unknowns are the variables, the constraints' multipliers, the forms, and the forms' multipliers."""

    def __init__(
        self,
        problem: Problem,
        objective: Expansion,
        count: int,
        rows: Indices,
        columns: Indices,
        kept: KeptOrdering | None = None,
    ) -> None:
        """The Jacobian has `count` rows, and entries at `rows` and `columns`. The expansion is at any point."""
        self.count = count
        self.size = len(objective.x)
        functions = list(_parts(problem.objective))
        self.patterns = [HessianPattern(each.tape) if isinstance(each, TapeFunction) else None for each in functions]
        self.is_constant = [isinstance(each, Quadratic) for each in functions]
        constants = [each.hessian for each in functions if isinstance(each, Quadratic)]
        if problem.objective.quadratic is not None and not any(len(each.forms) for each in filter(None, self.patterns)):
            self.patterns = [None] * len(functions)
            self.is_constant = [True] * len(functions)
            constants = [problem.objective.quadratic.hessian]
        others = [
            expansion.sparse_hessian().direct if function.has_sparse_hessian else np.ones((self.size, self.size))
            for function, expansion, pattern, is_constant in zip(
                functions, _expansions(objective), self.patterns, self.is_constant, strict=True
            )
            if pattern is None and not is_constant
        ]
        self.of_constraints = None if problem.nonlinear is None else HessianPattern(problem.nonlinear.tape)
        tapes = [each for each in (*self.patterns, self.of_constraints) if each is not None]
        self.forms = sum(len(each.forms) for each in tapes)
        self.order = self.size + self.count + 2 * self.forms

        places = np.cumsum([self.size + self.count, *(len(each.forms) for each in tapes)])
        self.first_form = dict(zip(tapes, places.tolist(), strict=False))
        blocks = [sparse.coo_array(each) for each in (*constants, *others, *(each.direct() for each in tapes))]
        in_jacobian = self._keys(self.size + rows, columns)
        forms = np.arange(places[0], places[-1])
        keys = [self._keys(*np.tile(np.arange(self.order), (2, 1))), in_jacobian, self._keys(forms + self.forms, forms)]
        keys += [self._keys(block.row, block.col) for block in blocks]
        keys += [self._form_keys(each)[0] for each in tapes]
        keys += [self._coupling_keys(each, *each.long_products) for each in tapes]
        self.keys = _distinct(np.concatenate(keys))
        self.row = self.keys % self.order
        self.start = np.searchsorted(self.keys, self.order * np.arange(self.order + 1))
        self.in_jacobian = np.searchsorted(self.keys, in_jacobian)

        self.constant = np.zeros(len(self.keys))
        for block in blocks[: len(constants)]:
            self.constant += self._spread(block)
        self.of_forms = np.searchsorted(self.keys, keys[2])
        self.values = np.zeros(len(self.keys))
        self.scaled = np.zeros(len(self.keys))
        self.scales = np.ones(self.order)
        self.side = np.zeros(self.order)
        signs = np.repeat([1.0, -1.0, 1.0, -1.0], [self.size, self.count, self.forms, self.forms])
        kept = kept or KeptOrdering()
        if kept.solver is None or not kept.solver.has_pattern(self.start, self.row, signs):
            kept.solver = SymmetricSolver(self.start, self.row, signs)
        self.solver: SymmetricSolver = kept.solver
        self.solver.restart()
        self.work = 20 + 0.01 * len(self.keys) + sum(each.work for each in tapes)

    def assemble(self, jacobian: Vector, objective: Expansion, weight: float, constraints: Expansion | None) -> None:
        """H is the Hessian of `weight * objective + constraints`. Where it has no finite value, it is left out."""
        np.multiply(self.constant, weight, out=self.values)
        parts = zip(_expansions(objective), self.patterns, self.is_constant, strict=True)
        for expansion, pattern, is_constant in parts if weight else ():
            if pattern is not None:
                self._add_tape(pattern, expansion, weight)
            elif not is_constant:
                self.values += weight * self._spread(sparse.coo_array(expansion.sparse_hessian().direct))
        if constraints is not None and self.of_constraints is not None:
            self._add_tape(self.of_constraints, constraints, 1.0)
        self.values[self.in_jacobian] = jacobian
        self.values[self.of_forms] = -1.0

    def factorise(self, scales: Vector, diagonal: Vector, counter: WorkCounter) -> int | None:
        """How many negative eigenvalues there are beyond those of a minimum, or None if the matrix is singular.

        Both vectors are for the variables and then the constraints, which are scaled before a and b are added. A scale
        of 0 takes one out of the system.
        """
        self.scales[: len(scales)] = scales
        _scale_and_shift(self.start, self.row, self.values, self.scales, diagonal, self.size, self.scaled)
        negative = self.solver.factorise(self.scaled)
        work = self.solver.work
        self.solver.work = 0.0
        counter.spend(work)
        return None if negative is None else negative - self.count - self.forms

    def solve(self, side: Vector) -> Vector | None:
        """For the variables and then the constraints. None if the matrix is as good as singular."""
        np.multiply(side, self.scales[: len(side)] != 0, out=self.side[: len(side)])
        solution = self.solver.solve(self.side)
        return None if solution is None else solution[: len(side)]

    def _add_tape(self, pattern: HessianPattern, expansion: Expansion, weight: float) -> None:
        assert isinstance(expansion, TapeExpansion)
        left, right, weights = expansion.outer_products()
        gradients = expansion.sweep.node_gradients[0]
        if len(pattern.forms):
            is_long = pattern.is_long(left, right)
            keys, entries = self._form_keys(pattern)
            self.values[np.searchsorted(self.keys, keys)] = gradients[entries]
            slots = np.searchsorted(self.keys, self._coupling_keys(pattern, left[is_long], right[is_long]))
            np.add.at(self.values, slots, (weight * weights * (1 + (left == right)))[is_long])
            left = left[~is_long]
            right = right[~is_long]
            weights = weights[~is_long]
        pattern.add(gradients, (left, right, weight * weights), (self.start, self.row, self.values))

    def _keys(self, rows: Indices, columns: Indices) -> Indices:
        """Entries of the lower triangle, as numbers that sort by column and then by row."""
        return np.minimum(rows, columns).astype(np.int64) * self.order + np.maximum(rows, columns)

    def _form_keys(self, pattern: HessianPattern) -> tuple[Indices, Indices]:
        """Of the forms' defining equations, and the entries of the tape's gradients that stand there."""
        _, start, column = pattern.tape.pattern
        entries = np.concatenate([start[:0], *(np.arange(start[form], start[form + 1]) for form in pattern.forms)])
        equations = self.first_form[pattern] + self.forms + np.arange(len(pattern.forms))
        return self._keys(np.repeat(equations, pattern.lengths[pattern.forms]), column[entries]), entries

    def _coupling_keys(self, pattern: HessianPattern, left: Indices, right: Indices) -> Indices:
        return self._keys(*(self.first_form[pattern] + np.searchsorted(pattern.forms, each) for each in (left, right)))

    def _spread(self, symmetric: Sparse) -> Vector:
        is_lower = symmetric.row >= symmetric.col
        slots = np.searchsorted(self.keys, self._keys(symmetric.row[is_lower], symmetric.col[is_lower]))
        return np.bincount(slots, symmetric.data[is_lower], len(self.keys)).astype(float, copy=False)


def _distinct(keys: Indices) -> Indices:
    keys.sort()
    return keys[np.append(True, keys[1:] != keys[:-1])]


def _parts(function: Function) -> Iterator[Function]:
    if isinstance(function, Sum):
        for part in function.parts:
            yield from _parts(part)
    else:
        yield function


def _expansions(expansion: Expansion) -> Iterator[Expansion]:
    if isinstance(expansion, SumExpansion):
        for part in (expansion.first, *expansion.others):
            yield from _expansions(part)
    else:
        yield expansion


@kernel
def _scale_and_shift(
    start: Indices, row: Indices, values: Vector, scales: Vector, diagonal: Vector, size: int, scaled: Vector
) -> None:
    for j in range(len(scales)):
        for slot in range(np.uint64(start[j]), np.uint64(start[j + 1])):
            value = values[slot] * scales[j] * scales[np.uint64(row[slot])]
            scaled[slot] = value if abs(value) < np.inf else 0.0
        if j < len(diagonal):
            shift = diagonal[j] if scales[j] != 0 else 1.0
            scaled[start[j]] += shift if j < size else -shift
