"""Telling a pole, toward which the value falls without end, from a kink or a cusp, at which it settles."""

import numpy as np

from pyomo_fw.arrays import Vector
from pyomo_fw.local.iterate import Iterate
from pyomo_fw.local.meter import Meter

OVERFLOWING = -1e100


def is_pole(here: Iterate, earlier: Vector, meter: Meter) -> bool:
    """For a point that no step improves. Looking back toward an earlier iterate, each factor of 1,000 in the distance
    is worth less than the one before at a minimum of any kind, and as much or more at log(x) or -1/x."""
    if here.value < OVERFLOWING:
        return True
    back = earlier - here.x
    distance = float(np.abs(back / here.unit).max())
    if distance < 1e-6 or here.sweep is not None:
        return False
    shares = min(1.0, 1e-4 / distance) * np.array([1.0, 1e-3, 1e-6])
    far, middle, near = (here.evaluator.at(here.x + share * back, meter).value for share in shares)
    return middle - near >= 0.9 * (far - middle) > 1e-10 * abs(here.value) and near > here.value
