"""Any rows at all: one warm HiGHS instance, in which only the costs change."""

import math

import highspy
import numpy as np

from pyomo_fw.regions.highs import Highs, is_brief, pivot_work
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.regions.region import EmptyRegion, OracleFailed, Ray, Region
from pyomo_fw.support.arrays import Indices, Vector
from pyomo_fw.support.deadline import NEVER, Deadline
from pyomo_fw.tolerances import LINEAR_FEASIBLE

DROPPED = 1e-12  # HiGHS ignores an entry of this size, once the largest of its row is near 1
FAINT_COLUMN = 1e-7  # and its tolerances drown a column with no larger one
SCALING_PASSES = 4

_Status = highspy.HighsModelStatus
_SETTINGS = {
    "output_flag": False,
    "presolve": "off",  # it leaves neither a basis nor a ray
    "solver": "simplex",
    "primal_feasibility_tolerance": LINEAR_FEASIBLE,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": DROPPED,
    "infinite_bound": math.inf,
}


class Polyhedron(Region):
    """The oracle of a `Polytope`, by the simplex method."""

    def __init__(self, polytope: Polytope, has_noise: bool = False, most_work: float = math.inf) -> None:
        """If the matrix `has_noise`, its tiniest entries may be dropped. A solve fails past the most work."""
        self.polytope = polytope
        self.has_noise = has_noise
        self.most_work = most_work
        self.description = f"a polyhedron of {polytope.row_count:,} by {polytope.size:,}, for HiGHS"
        self.columns = np.arange(polytope.size, dtype=np.int32)
        self.row_scale, self.column_scale, self.entries = _equilibrate(polytope, has_noise)
        self.cost_scale = 1.0
        self.deadline = NEVER
        self.is_exact = True
        self._begin_afresh()

    def _begin_afresh(self) -> None:
        polytope = self.polytope
        self.is_loaded = False
        self.highs = Highs()
        for name, value in _SETTINGS.items():
            self.highs.setOptionValue(name, value)
        # Nearly parallel rows can make the simplex method cycle.
        most_pivots = min(1000 + 50 * (polytope.size + polytope.row_count), self.most_work / pivot_work(polytope))
        self.highs.setOptionValue("simplex_iteration_limit", math.ceil(most_pivots))

    def restart(self, deadline: Deadline) -> None:
        self.deadline = deadline
        self.is_loaded = False

    def minimize(self, cost: Vector) -> Vector | Ray:
        status = self._solve(cost)
        if status == _Status.kOptimal:
            vertex = self.polytope.clip(np.array(self.highs.getSolution().col_value) * self.column_scale)
            if self.is_exact or self.polytope.holds(vertex, LINEAR_FEASIBLE):
                return vertex
            raise OracleFailed("HiGHS has dropped tiny coefficients that matter")
        if status == _Status.kInfeasible:
            raise EmptyRegion
        if status == _Status.kUnbounded:
            _, has_ray, ray = self.highs.getPrimalRay()
            if has_ray and cost @ (ray * self.column_scale) < 0:
                return Ray(ray * self.column_scale)
        raise OracleFailed(self.highs.modelStatusToString(status))

    def take_basis(self, other: "Polyhedron") -> None:
        """Begin where another program has ended. It has the same columns, and may have fewer rows."""
        self._load()
        basis = other.highs.getBasis()
        if added := self.polytope.row_count - other.polytope.row_count:
            basis.row_status = basis.row_status + [highspy.HighsBasisStatus.kBasic] * added
        basis.alien = True  # so HiGHS repairs it, if it is singular here
        self.highs.setBasis(basis)

    def row_duals(self, cost: Vector) -> Vector | None:
        """d(least cost)/d(bound) for each row, or None if no cost is least."""
        return self.latest_row_duals() if self._solve(cost) == _Status.kOptimal else None

    def latest_row_duals(self) -> Vector:
        """After `minimize` has given a vertex."""
        return np.array(self.highs.getSolution().row_dual) * self.row_scale * self.cost_scale

    def _load(self) -> None:
        polytope = self.polytope
        matrix = self.polytope.matrix
        scale = self.row_scale
        status = self.highs.passModel(
            *(polytope.size, polytope.row_count, matrix.nnz, highspy.MatrixFormat.kRowwise, 1, 0.0),
            *(np.zeros(polytope.size), polytope.lower / self.column_scale, polytope.upper / self.column_scale),
            *(polytope.row_lower * scale, polytope.row_upper * scale),
            *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), self.entries),
            np.zeros(polytope.size, np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise OracleFailed("HiGHS refuses the constraints")
        self.is_exact = self.has_noise or status == highspy.HighsStatus.kOk  # else it has dropped entries
        self.is_loaded = True

    def _solve(self, cost: Vector) -> highspy.HighsModelStatus:
        if not self.is_loaded:
            self._load()
        # HiGHS's tolerances are absolute. A few huge costs, such as a root's slope at 0, must not drown the rest.
        cost = cost * self.column_scale
        sizes = np.sort(np.abs(cost[cost != 0]))
        self.cost_scale = max(sizes[len(sizes) // 2], 1e-5 * sizes[-1]) if len(sizes) else 1.0
        self.highs.changeColsCost(len(cost), self.columns, cost / self.cost_scale)
        self.work = 0.0
        status = self._run()
        if status not in (_Status.kOptimal, _Status.kUnbounded, _Status.kTimeLimit) and self.work < self.most_work:
            self.highs.clearSolver()  # a warm basis gone bad can also fake infeasibility
            status = self._run()
        return status

    def _run(self) -> highspy.HighsModelStatus:
        outcome = self.highs.solve_by(self.deadline, is_brief=is_brief(self.polytope))
        if self.highs.is_abandoned:
            self._begin_afresh()
            return outcome
        status, count = self.highs.getInfoValue("simplex_iteration_count")
        pivots = max(count, 0) if status == highspy.HighsStatus.kOk else 0  # or else the count is any number
        polytope = self.polytope
        self.work += 100 + 0.4 * (polytope.size + polytope.row_count) + 0.03 * polytope.matrix.nnz
        self.work += pivots * pivot_work(polytope)
        return outcome


def _equilibrate(polytope: Polytope, rows_only: bool) -> tuple[Vector, Vector, Vector]:
    """Powers of 2 for the rows and the columns, and the scaled entries. HiGHS drops tiny ones and refuses huge ones."""
    matrix = polytope.matrix
    row = polytope.row_of_entry
    column = polytope.matrix.indices

    def with_largest_near_1(column_scale: Vector) -> tuple[Vector, Vector, Vector]:
        entries = matrix.data * column_scale[column]
        row_scale = np.ldexp(1.0, -np.frexp(polytope.largest_by_row(np.abs(entries)))[1])
        return row_scale, column_scale, entries * row_scale[row]

    def means(groups: Indices, values: Vector, count: int) -> Vector:
        return np.bincount(groups, values, count) / np.maximum(np.bincount(groups, minlength=count), 1)

    scaled = with_largest_near_1(np.ones(polytope.size))
    sizes = np.abs(scaled[2])
    largest = np.zeros(polytope.size)
    np.maximum.at(largest, column, sizes)
    if rows_only or not (((sizes > 0) & (sizes <= DROPPED)).any() or ((largest > 0) & (largest < FAINT_COLUMN)).any()):
        return scaled
    octaves = np.frexp(matrix.data)[1]
    of_column = np.zeros(polytope.size)
    for _ in range(SCALING_PASSES):  # geometric means
        of_row = means(row, octaves - of_column[column], polytope.row_count)
        of_column = means(column, octaves - of_row[row], polytope.size)
    return with_largest_near_1(np.exp2(np.round(np.median(of_column) - of_column)))
