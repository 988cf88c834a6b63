"""Any rows at all: one warm HiGHS instance, in which only the costs change."""

import math

import highspy
import numpy as np

from pyomo_fw.arrays import Vector
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.regions.region import EmptyRegion, OracleFailed, Ray, Region

_Status = highspy.HighsModelStatus
_SETTINGS = {
    "output_flag": False,
    "presolve": "off",  # it leaves neither a basis nor a ray
    "solver": "simplex",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}


class Polyhedron(Region):
    """The oracle of a `Polytope`, by the simplex method."""

    def __init__(self, polytope: Polytope) -> None:
        self.polytope = polytope
        self.description = f"a polyhedron of {polytope.row_count:,} by {polytope.size:,}, for HiGHS"
        self.columns = np.arange(polytope.size, dtype=np.int32)
        # HiGHS drops tiny entries and refuses huge ones, so it gets each row with a largest entry near 1.
        largest = np.zeros(polytope.row_count)
        np.maximum.at(largest, polytope.row_of_entry, np.abs(polytope.matrix.data))
        self.row_scale = np.ldexp(1.0, -np.frexp(largest)[1])
        self.cost_scale = 1.0
        self.seconds = math.inf
        self.is_loaded = False
        self.highs = highspy.Highs()
        for name, value in _SETTINGS.items():
            self.highs.setOptionValue(name, value)
        # Nearly parallel rows can make the simplex method cycle.
        self.highs.setOptionValue("simplex_iteration_limit", 1000 + 50 * (polytope.size + polytope.row_count))

    def restart(self, seconds: float) -> None:
        self.seconds, self.is_loaded = seconds, False

    def minimize(self, cost: Vector) -> Vector | Ray:
        status = self._solve(cost)
        if status == _Status.kOptimal:
            return self.polytope.clip(np.array(self.highs.getSolution().col_value))
        if status == _Status.kInfeasible:
            raise self._conflict()
        _, has_ray, ray = self.highs.getPrimalRay()
        if status == _Status.kUnbounded and has_ray and cost @ ray < 0:
            return Ray(np.array(ray))
        raise OracleFailed(self.highs.modelStatusToString(status))

    def row_duals(self, cost: Vector) -> Vector | None:
        """d(least cost)/d(bound) for each row, or None if no cost is least."""
        if self._solve(cost) != _Status.kOptimal:
            return None
        return np.array(self.highs.getSolution().row_dual) * self.row_scale * self.cost_scale

    def _load(self) -> None:
        polytope, matrix, scale = self.polytope, self.polytope.matrix, self.row_scale
        self.highs.passModel(
            *(polytope.size, polytope.row_count, matrix.nnz, highspy.MatrixFormat.kRowwise, 1, 0.0),
            *(np.zeros(polytope.size), polytope.lower, polytope.upper),
            *(polytope.row_lower * scale, polytope.row_upper * scale),
            *(
                matrix.indptr.astype(np.int32),
                matrix.indices.astype(np.int32),
                matrix.data * scale[polytope.row_of_entry],
            ),
            np.zeros(polytope.size, np.int32),
        )
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + max(self.seconds, 0.0))  # its clock adds up
        self.is_loaded = True

    def _solve(self, cost: Vector) -> highspy.HighsModelStatus:
        if not self.is_loaded:
            self._load()
        # HiGHS's tolerances are absolute. A few huge costs, such as a root's slope at 0, must not drown the rest.
        sizes = np.sort(np.abs(cost[cost != 0]))
        self.cost_scale = max(sizes[len(sizes) // 2], 1e-5 * sizes[-1]) if len(sizes) else 1.0
        self.highs.changeColsCost(len(cost), self.columns, cost / self.cost_scale)
        self.work = 0.0
        status = self._run()
        if status not in (_Status.kOptimal, _Status.kUnbounded, _Status.kTimeLimit):
            self.highs.clearSolver()  # a warm basis gone bad can also fake infeasibility
            status = self._run()
        return status

    def _run(self) -> highspy.HighsModelStatus:
        failed = self.highs.run() == highspy.HighsStatus.kError
        pivots = max(self.highs.getInfoValue("simplex_iteration_count")[1], 0)
        polytope = self.polytope
        self.work += 100 + 0.4 * (polytope.size + polytope.row_count) + 0.03 * polytope.matrix.nnz
        self.work += pivots * (4 + 0.003 * polytope.matrix.nnz)
        return _Status.kSolveError if failed else self.highs.getModelStatus()

    def _conflict(self) -> EmptyRegion:
        """The rows in Farkas's certificate, and the variables whose bounds it leans on."""
        _, has_ray, ray = self.highs.getDualRay()
        if not has_ray:
            return EmptyRegion()
        weights = np.where(np.abs(ray) > 1e-9 * np.abs(ray).max(), ray, 0.0) * self.row_scale
        matrix = self.polytope.matrix
        leaning = np.abs(weights @ matrix) > 1e-9 * (np.abs(weights) @ abs(matrix))
        return EmptyRegion(tuple(np.flatnonzero(weights).tolist()), tuple(np.flatnonzero(leaning).tolist()))
