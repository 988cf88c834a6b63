"""A Frank-Wolfe walk that is misled neither by flat rays nor by curved regions."""

import math
from collections.abc import Callable

import numpy as np

from pyomo_fw.arrays import Vector
from pyomo_fw.local.frank_wolfe import FrankWolfe
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.regions.recognise import recognise
from pyomo_fw.regions.region import Ray

FLAT = 0.1  # a ray is flat if it falls by less than this share of what the best direction does


class WaryWalk(FrankWolfe):
    window: Callable[[Vector], Polytope]  # the part of the region that is near a point

    def ask_oracle(self) -> Vector | Ray:
        """The oracle may return any descending ray. A flat one hides every other way down, so a near vertex is used."""
        is_new, target = self.target is None, super().ask_oracle()
        if not (is_new and isinstance(target, Ray)):
            return target
        x, gradient = self.here.x, self.here.gradient
        ray = target.direction / np.abs(target.direction / np.maximum(1.0, np.abs(x))).max()
        fall = -float(gradient @ ray)
        if fall < FLAT * math.sqrt((gradient @ gradient) * (ray @ ray)):
            region = recognise(self.window(x))
            region.restart(self.meter.clock.remaining())
            vertex = region.minimize(gradient)
            self.meter.spend(region.work)
            if not isinstance(vertex, Ray) and fall < FLAT * (gap := float(gradient @ (x - vertex))):
                self.target, self.gap = vertex, gap
                return vertex
        return target

    def is_stationary(self, tolerance: float) -> bool:
        """On a curved region the oracle's answer tends to x itself, and what is left of the gap is rounding."""
        self.ask_oracle()
        rounding = 4e-16 * float(np.abs(self.here.gradient) @ np.abs(self.here.x))
        return self.gap <= rounding or super().is_stationary(tolerance)
