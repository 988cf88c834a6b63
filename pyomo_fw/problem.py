"""What a method is given: arrays and functions, picklable, with no trace of a modelling language."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pyomo_fw.arrays import Indices, Vector
from pyomo_fw.functions.function import Expansion, Function
from pyomo_fw.functions.split import Split
from pyomo_fw.functions.tape import Tape
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.regions.recognise import components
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
    on_step: Callable[[Expansion], None] | None = None  # sees each step in the calling thread; may raise LimitReached
    split: Split | None = None  # from the algebra or the author, and only for the methods that use one
    blocks: Indices | None = None  # each variable's block, if the author gave them

    @property
    def calls_python(self) -> bool:
        """Some function is the user's own, and may not be safe in threads."""
        return self.objective.calls_python or (self.nonlinear is not None and bool(self.nonlinear.tape.calls))


def blocks_of(problem: Problem) -> Indices:
    """Each variable's block, counted from 0: the author's, or the connected components of the constraint matrix."""
    if problem.oracle is not None:
        return np.zeros(problem.polytope.size, np.int64)
    numbers = components(problem.polytope)[0] if problem.blocks is None else problem.blocks
    return np.unique(numbers, return_inverse=True)[1]
