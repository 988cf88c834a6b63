"""The Frank-Wolfe gap at a point, and the multipliers that come with it."""

import math

import numpy as np

from pyomo_fw.arrays import Vector
from pyomo_fw.local.iterate import Iterate
from pyomo_fw.local.stationarity import distance_downhill, multipliers
from pyomo_fw.regions.polyhedron import Polyhedron
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.regions.recognise import recognise
from pyomo_fw.regions.region import Ray, Region


def gap_by_oracle(here: Iterate, region: Region, polytope: Polytope | None) -> tuple[float, bool]:
    """The gap, and whether it is over the whole region: if that is infinite, it is taken near the point."""
    gradient = here.objective.gradient
    vertex = region.minimize(gradient)
    is_whole = not isinstance(vertex, Ray)
    if not is_whole and polytope is not None:
        vertex = recognise(polytope.window(here.x)).minimize(gradient)
    return math.inf if isinstance(vertex, Ray) else max(float(gradient @ (here.x - vertex)), 0.0), is_whole


def gap_by_duality(here: Iterate, duals: Vector) -> tuple[float, bool]:
    """An upper bound on the same, with no LP."""
    duals, residual = multipliers(here, duals)
    distance = np.where(residual == 0, 0.0, distance_downhill(here, residual))
    slack = np.where(duals > 0, here.row_room[0], np.where(duals < 0, here.row_room[1], 0.0))
    is_whole = bool(np.isfinite(distance).all())
    reach = distance if is_whole else np.minimum(distance, np.maximum(1.0, np.abs(here.x)))
    return float(np.abs(residual) @ reach + np.abs(duals) @ np.abs(slack)), is_whole


def oracle_duals(here: Iterate, region: Region) -> Vector | None:
    """At a stationary point, the multipliers of the oracle's own LP are those of the problem."""
    polytope, gradient = here.evaluator.polytope, here.objective.gradient
    if polytope.row_count == 0:
        return np.empty(0)
    lp = region if isinstance(region, Polyhedron) and region.polytope is polytope else Polyhedron(polytope)
    duals = lp.row_duals(gradient)
    return Polyhedron(polytope.window(here.x)).row_duals(gradient) if duals is None else duals
