"""Points deep inside a polytope: those on the central path of a linear program."""

import numpy as np
from scipy import sparse

from pyomo_fw.functions.quadratic import Quadratic
from pyomo_fw.local.interior.method import InteriorPoint
from pyomo_fw.local.iterate import Evaluator
from pyomo_fw.options import Options
from pyomo_fw.problem import Problem
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.support.arrays import Vector
from pyomo_fw.work import WorkCounter

MOST_STEPS = 30  # a start needs no more, even if it is not yet feasible
ERROR = 0.1  # of the barrier problem, in units of mu, at which the steps end


def tilted_centre(polytope: Polytope, tilt: Vector, counter: WorkCounter) -> Vector:
    """Near the least of the barrier plus `tilt` times each variable over its range, which is finite."""
    middle = (polytope.lower + polytope.upper) / 2
    cost = tilt / np.where(polytope.lower < polytope.upper, polytope.upper - polytope.lower, np.inf)
    objective = Quadratic(0.0, cost, sparse.csr_array((polytope.size, polytope.size)))
    start = Evaluator(Problem(objective=objective, polytope=polytope, start=middle)).at(middle, counter)
    method = InteriorPoint(start, Options(), counter, mu=1.0)
    path = method.path
    path.mu = path.least_mu = method.problem.weight  # so that the objective's scaling leaves the tilt as it is
    for _ in range(MOST_STEPS):
        if path.errors.total(path.mu) <= ERROR * path.mu or not path.advance():
            break
    return path.here.iterate.x.copy()
