"""The subproblem with sparse matrices: Newton steps on a guessed face, and the central path when guessing fails."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from pyomo_fw.arrays import Indices, Sparse, Vector
from pyomo_fw.functions.function import SparseHessian
from pyomo_fw.local.meter import Meter
from pyomo_fw.local.subproblem.barrier import CentralPath, Face
from pyomo_fw.local.subproblem.kkt import KKT, Factoriser
from pyomo_fw.local.subproblem.model import Request, Step

MOST_GUESSES = 8
HELD = 1e30  # on the diagonal, it takes a variable or a row out of the system and leaves the pattern alone


@dataclass
class Memory:
    """What one Newton step hands to the next."""

    factoriser: Factoriser = field(default_factory=Factoriser)
    row_sides: Indices | None = None


class Factorised:
    """Variables are measured in `unit`, and rows and the Hessian are scaled to a largest entry of 1.

    Each long affine form in the Hessian becomes a variable with a defining row, so nothing is dense.
    """

    def __init__(
        self, hessian: SparseHessian, jacobian: Sparse, unit: Vector, slope: float, memory: Memory, meter: Meter
    ) -> None:
        """`slope` is the size of the gradients to come, in `unit`."""
        self.hessian, self.unit, self.memory = hessian, unit, memory
        self.rows, self.forms = jacobian.shape[0], hessian.forms.shape[0]
        matrix, rows = hessian.direct, sparse.csr_array(jacobian)
        self.units = np.concatenate([unit, _row_norms(hessian.forms * unit)])
        if self.forms:
            matrix = sparse.block_diag([matrix, hessian.coupling], format="csr")
            rows = sparse.block_array([[rows, None], [hessian.forms, -sparse.eye_array(self.forms)]], format="csr")
        matrix, rows = _scaled(matrix, self.units, self.units), _scaled(rows, np.ones(rows.shape[0]), self.units)
        matrix.data[~np.isfinite(matrix.data)] = 0.0
        self.row_units = _row_norms(rows)
        self.value_unit = max(slope, float(np.abs(matrix.data).max(initial=0.0))) or 1.0
        rows = _scaled(rows, 1 / self.row_units, np.ones(len(self.units)))
        self.kkt = KKT(matrix / self.value_unit, rows, memory.factoriser, meter)

    def solve(self, request: Request) -> Step:
        scaled, size = self._scale(request), len(self.unit)
        face = self._settle(scaled, self._guess(scaled), MOST_GUESSES)
        if face is None:
            nearby = CentralPath(self.kkt, scaled).follow()
            if nearby is None:
                return Step(np.zeros(size), np.zeros(self.rows), False, False)
            face = self._settle(scaled, nearby, 3) or nearby
        self.memory.row_sides = np.sign(face.row_sides[: self.rows])
        z = face.move[:size]
        move = np.where(z <= scaled.lower[:size], request.lower, z * self.unit)
        move = np.where(z >= scaled.upper[:size], request.upper, move)
        return Step(move, (face.duals * self.value_unit / self.row_units)[: self.rows], True, False)

    def curvature(self, move: Vector) -> float:
        forms = self.hessian.forms @ move
        return float(move @ (self.hessian.direct @ move) + forms @ (self.hessian.coupling @ forms))

    def _scale(self, request: Request) -> Request:
        def padded(values: Vector, filler: float) -> Vector:
            return np.concatenate([values, np.full(self.forms, filler)])

        return Request(
            padded(request.gradient, 0.0) * self.units / self.value_unit,
            padded(request.lower, -np.inf) / self.units,
            padded(request.upper, np.inf) / self.units,
            padded(request.row_lower, 0.0) / self.row_units,
            padded(request.row_upper, 0.0) / self.row_units,
            padded(request.penalty, np.inf) * self.row_units / self.value_unit,
        )

    def _guess(self, request: Request) -> Face:
        """The bounds that are active now, and the rows that are active or were in the latest step."""
        variable_sides = np.where(request.lower == 0, -1, np.where(request.upper == 0, 1, 0))
        row_sides = np.where(request.row_lower >= 0, -1, np.where(request.row_upper <= 0, 1, 0))
        if self.memory.row_sides is not None:
            row_sides[: self.rows] = np.where(self.memory.row_sides != 0, self.memory.row_sides, row_sides[: self.rows])
        return Face(np.zeros(self.kkt.size), np.zeros(self.kkt.rows), variable_sides, row_sides)

    def _settle(self, request: Request, face: Face, attempts: int) -> Face | None:
        """Primal-dual active-set steps: solve on the face, add what is violated, and drop what has the wrong sign."""
        fewest = np.inf
        for _ in range(attempts):
            solved = self._on_face(request, face)
            if solved is None:
                return None
            move, duals = solved
            activity = self.kkt.jacobian @ move
            slopes = request.gradient + self.kkt.hessian @ move
            noise = 1e-11 * max(np.abs(slopes).max(), np.abs(request.gradient).max())
            slack = 1e-11 * np.abs(move).max() + 1e-16
            prices = slopes - duals @ self.kkt.jacobian
            variable_sides = _revised(face.variable_sides, move, prices, request.lower, request.upper, slack, noise)
            row_sides = _revised(face.row_sides, activity, duals, request.row_lower, request.row_upper, slack, noise)
            is_on = np.abs(face.row_sides) == 1
            missed = np.abs(activity - np.where(face.row_sides < 0, request.row_lower, request.row_upper))[is_on]
            changes = (variable_sides != face.variable_sides).sum() + (row_sides != face.row_sides).sum()
            if changes >= fewest or missed.max(initial=0.0) > 100 * slack:
                return None
            if changes == 0:
                is_balanced = np.abs(prices[variable_sides == 0]).max(initial=0.0) <= 1e3 * noise
                is_cheap = (np.abs(duals) <= request.penalty).all()
                move = np.clip(move, request.lower, request.upper)
                return Face(move, duals, variable_sides, row_sides) if is_balanced and is_cheap else None
            fewest, face = changes, Face(face.move, face.duals, variable_sides, row_sides)
        return None

    def _on_face(self, request: Request, face: Face) -> tuple[Vector, Vector] | None:
        """The minimiser on the face and its multipliers, or None if the Hessian is not positive definite there."""
        kkt, is_free, is_on = self.kkt, face.variable_sides == 0, np.abs(face.row_sides) == 1
        if not kkt.factorise(np.where(is_free, 0.0, HELD), np.where(is_on, 0.0, HELD)):
            return None
        move = np.where(is_free, face.move, np.where(face.variable_sides < 0, request.lower, request.upper))
        duals = np.where(is_on, face.duals, 0.0)
        is_beyond = np.abs(face.row_sides) == 2
        duals[is_beyond] = -np.sign(face.row_sides[is_beyond]) * request.penalty[is_beyond]
        targets = np.where(face.row_sides < 0, request.row_lower, request.row_upper)
        for _ in range(2):  # the second pass gives rows the accuracy that a much larger gradient denied them
            pull = duals @ kkt.jacobian - request.gradient - kkt.hessian @ move
            shift, opposite = kkt.solve(
                np.where(is_free, pull, 0.0), np.where(is_on, targets - kkt.jacobian @ move, 0.0), 1e-9
            )
            move, duals = move + is_free * shift, duals - is_on * opposite
        return move, duals


def _revised(
    sides: Indices, values: Vector, prices: Vector, lower: Vector, upper: Vector, slack: float, noise: float
) -> Indices:
    outside = np.where(values < lower - slack, -1, np.where(values > upper + slack, 1, 0))
    when_on = np.where((sides * prices > noise) & (lower < upper), 0, sides)
    when_beyond = np.where(outside == np.sign(sides), sides, np.sign(sides))
    return np.where(sides == 0, outside, np.where(np.abs(sides) == 1, when_on, when_beyond))


def _scaled(matrix: Sparse, by_row: Vector, by_column: Vector) -> Sparse:
    entries = matrix.data * np.repeat(by_row, np.diff(matrix.indptr)) * by_column[matrix.indices]
    return sparse.csr_array((entries, matrix.indices, matrix.indptr), shape=matrix.shape)


def _row_norms(matrix: Sparse) -> Vector:
    norms = abs(matrix).max(axis=1).toarray().ravel() if matrix.shape[0] else np.empty(0)
    return np.where(norms > 0, norms, 1.0)
