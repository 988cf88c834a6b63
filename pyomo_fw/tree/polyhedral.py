"""The tree's linear relaxation as plain matrices, for HiGHS to solve with its integers."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_fw.bounding.domain import Domain, propagate
from pyomo_fw.bounding.factorable.form import OBJECTIVE, TOO_HIGH, TOO_LOW, Factorable
from pyomo_fw.bounding.factorable.lifting import lifted
from pyomo_fw.bounding.program import Program
from pyomo_fw.bounding.relaxation.rows import draft
from pyomo_fw.claims.tree.leaves import OUTWARD
from pyomo_fw.functions.operations import Op
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.support.arrays import Mask, Matrix, Sparse, Vector, irregular
from pyomo_fw.support.compiled import kernel
from pyomo_fw.tree.node.program import keep_draft
from pyomo_fw.tree.node.separation import cut_at_incumbent, is_convex, separate
from pyomo_fw.tree.state import State
from pyomo_fw.tree.tree import Tree

ENVELOPES, TANGENTS, VIOLATED = range(3)  # kinds of cuts
SPREAD = 4  # the first tangents of a curve, each at half the distance from the low end of the one before
WIDEST_RANGE = 1e8  # of the entries of a cut, and of its side; HiGHS cannot use a wider one
FAINT = 1e-10  # of the largest entry of its row
LARGEST_BOUND = 1e9  # of an auxiliary column, likewise
LARGE_COLUMN = 1e3  # an auxiliary one that is sure to be larger is measured in larger units
SET_UP_WORK = 600.0
CUTS_WORK = 300.0  # of Python, for the cuts at one point
THIN = 1e-5  # relative: the least width of a range that is not a point


class Polyhedral:
    """Within a box of the variables. It has no cutoff of its own, so its cuts hold at every feasible point there."""

    def __init__(self, form: Factorable, tolerance: float, lower: Vector, upper: Vector) -> None:
        self.form = form
        self.tree = Tree(form, tolerance)
        self.domain = self.tree.leaves.domain
        self.domain.sides = form.sides.copy()
        self.box = np.array([lower, upper])
        self.domain.bounds[:, : form.size] = self.box
        propagate(self.domain)
        self.is_empty = self.domain.is_empty
        least = np.abs(np.clip(0.0, *self.domain.bounds)) * (form.definition >= 0)
        self.units = np.ldexp(1.0, np.maximum(np.frexp(least / LARGE_COLUMN)[1], 0))
        self._cuts: list[tuple[Sparse, Vector]] = []
        self._seen: set[bytes] = set()
        if not self.is_empty:
            self._add(ENVELOPES)

    @property
    def work(self) -> float:
        return SET_UP_WORK + self.tree.work + (len(self._cuts) + 2) * (CUTS_WORK + len(self.form.op))

    def lifted(self, x: Vector) -> Vector:
        """All the columns at a point of the problem. Those without a definition are NaN."""
        return lifted(self.form, x) / self.units

    def completed(self, columns: Vector) -> Vector:
        """The variables of a solution. Those that integer operands settle, as x does s in s == x**2, are put right."""
        form = self.form
        x = columns[: form.size]
        operands = np.union1d(form.left, form.right)
        fixed = operands[(operands < form.size) & form.is_integer[operands]]
        domain = Domain.of(form, self.domain.tolerance)
        domain.bounds[:, fixed] = np.round(x[fixed])
        propagate(domain)
        return x if domain.is_empty else np.clip(x, *domain.bounds[:, : form.size])

    def add_tangents(self, x: Vector) -> int:
        """At a point of the problem. Gives the number of new cuts, as the next method does."""
        self.tree.state.incumbent[:] = lifted(self.form, x)
        return self._add(TANGENTS)

    def cut_off(self, columns: Vector) -> int:
        self.tree.state.x[:] = np.clip(columns * self.units, *self.domain.bounds)
        return self._add(VIOLATED)

    def program(self) -> Program:
        form = self.form
        rows = sparse.csr_array((form.entry, form.column, form.start), shape=(len(form.source), len(form.is_integer)))
        is_needed = np.isfinite(form.sides).any(axis=0) & ~(form.is_lazy & (form.leeway > 1))
        sides = np.concatenate([form.sides[0, is_needed], *(sides for _, sides in self._cuts)])
        lower, upper = self._bounds()
        polytope = Polytope(
            lower=lower,
            upper=upper,
            matrix=sparse.csr_array(sparse.vstack([rows[is_needed], *(cuts for cuts, _ in self._cuts)])),
            row_lower=sides,
            row_upper=np.append(form.sides[1, is_needed], np.full(len(sides) - is_needed.sum(), math.inf)),
        )
        polytope = _without_faint_entries(_in_units(polytope, self.units))
        is_integer = form.is_integer & (form.definition < 0)
        is_step = (form.op == Op.IS_NEGATIVE) | (form.op == Op.IS_ZERO)
        is_integer[form.result[is_step]] = True
        return Program(polytope, is_integer, rows[[OBJECTIVE]].toarray()[0] * self.units, form.constant)

    def _bounds(self) -> Matrix:
        """Outward rounding leaves ranges that are a hair wide, and on those HiGHS's presolve has cut off optima."""
        form = self.form
        bounds = self.domain.bounds
        width = bounds[1] - bounds[0]
        hair = THIN * np.maximum(np.abs(bounds).min(axis=0), 1.0)
        bounds = bounds + OUTWARD * np.where((width > 0) & (width < hair), hair, 0.0)
        bounds[:, : form.size] = np.clip(bounds[:, : form.size], *self.box)
        is_far = (np.abs(bounds) > LARGEST_BOUND) & (np.arange(len(width)) >= form.size)
        return np.where(is_far, OUTWARD * math.inf, bounds)

    def _add(self, kind: int) -> int:
        state = self.tree.state
        rows = self.tree.leaves.combination.rows
        state.lp.scale[:] = 1.0
        state.is_row_held[:] = True
        rows.count = 0
        write_cuts(state, kind)
        end = rows.start[rows.count]
        shape = rows.count, len(state.x)
        cuts = sparse.csr_array((rows.entry[:end], rows.column[:end], rows.start[: rows.count + 1]), shape, copy=True)
        sides = rows.sides[0, : rows.count]
        first = rows.start[: rows.count]
        sizes = np.abs(cuts.data)
        largest = np.maximum(np.maximum.reduceat(sizes, first), np.abs(sides) / WIDEST_RANGE) if end else sides
        is_usable = largest < WIDEST_RANGE * (np.minimum.reduceat(sizes, first) if end else sides)
        kept = np.flatnonzero(
            is_usable
            & self._are_new(np.column_stack([rows.relation[: rows.count], sides, cuts @ irregular(len(state.x))]))
        )
        self._cuts.append((cuts[kept], sides[kept]))
        return len(kept)

    def _are_new(self, signatures: Matrix) -> Mask:
        """Cuts that agree to single precision are as good as one."""
        are_new = []
        for signature in map(bytes, signatures.astype(np.float32)):
            are_new.append(signature not in self._seen)
            self._seen.add(signature)
        return np.array(are_new, bool)


def _in_units(polytope: Polytope, units: Vector) -> Polytope:
    """A row with such a column is scaled down with it, so that HiGHS's absolute tolerances suit its terms."""
    matrix = polytope.matrix
    row_units = np.maximum(polytope.largest_by_row(units[matrix.indices]), 1.0)
    entries = matrix.data * units[matrix.indices] / row_units[polytope.row_of_entry]
    return Polytope(
        lower=polytope.lower / units,
        upper=polytope.upper / units,
        matrix=sparse.csr_array((entries, matrix.indices, matrix.indptr), shape=matrix.shape),
        row_lower=polytope.row_lower / row_units,
        row_upper=polytope.row_upper / row_units,
    )


def _without_faint_entries(polytope: Polytope) -> Polytope:
    """HiGHS would drop them, and then its bound would not count. Each row gives way by what they could add."""
    matrix = polytope.matrix.copy()
    row = polytope.row_of_entry
    sizes = np.abs(matrix.data)
    ends = matrix.data * np.array([polytope.lower[matrix.indices], polytope.upper[matrix.indices]])
    is_faint = (sizes < FAINT * polytope.largest_by_row(sizes)[row]) & np.isfinite(ends).all(axis=0)
    if not is_faint.any():
        return polytope
    least, most = (np.bincount(row[is_faint], end[is_faint], polytope.row_count) for end in np.sort(ends, axis=0))
    matrix.data[is_faint] = 0.0
    matrix.eliminate_zeros()
    return replace(polytope, matrix=matrix, row_lower=polytope.row_lower - most, row_upper=polytope.row_upper - least)


@kernel
def write_cuts(state: State, kind: int) -> None:
    domain = state.leaves.domain
    form = domain.form
    if kind == TANGENTS:
        cut_at_incumbent(state)
    elif kind == VIOLATED:
        separate(state)
    for k in range(len(form.op) if kind == ENVELOPES else 0):
        low = domain.bounds[0, form.left[k]]
        high = domain.bounds[1, form.left[k]]
        nearest = min(max(0.0, low), high)
        low = max(low, nearest - LARGEST_BOUND**0.25 * (1 + abs(nearest)))
        high = min(high, nearest + LARGEST_BOUND**0.25 * (1 + abs(nearest)))
        is_product = form.op[k] == Op.PRODUCT or form.op[k] == Op.QUOTIENT
        for sign in (1.0, -1.0):
            is_wanted = form.cut_sides[k] & (TOO_LOW if sign > 0 else TOO_HIGH)
            count = SPREAD + 1 if not is_product and is_convex(state, k, sign) else 2
            for place in range(count if is_wanted else 0):
                point = place if is_product else low + (high - low) * (0.5**place if place < count - 1 else 0.0)
                if draft(state.leaves.combination.rows, len(form.source) + k, sign, point):
                    keep_draft(state, True, False, 0)
