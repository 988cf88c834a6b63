"""What a method is given: arrays and functions, picklable, with no trace of a modelling language."""

from collections.abc import Sequence
from dataclasses import dataclass

from pyomo_fw.arrays import Vector
from pyomo_fw.functions.function import Function
from pyomo_fw.functions.tape import Tape
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.regions.region import Region


@dataclass(frozen=True, eq=False)
class NonlinearRows:
    """lower <= tape(x) <= upper."""

    tape: Tape
    lower: Vector
    upper: Vector


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise `objective` over `polytope`, subject to `nonlinear`. Linear rows are counted before nonlinear ones."""

    objective: Function
    polytope: Polytope
    start: Vector  # NaN where the author gave no value
    nonlinear: NonlinearRows | None = None
    convex: bool | None = None  # True: the whole problem is proven convex. False: the objective is known not to be.
    known: Sequence[Vector] = ()  # optima of a similar problem, to start from
    oracle: Region | None = None  # a region known only by its oracle; `polytope` then restricts nothing
