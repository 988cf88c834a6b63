"""What a method is given: arrays and functions, picklable, with no trace of a modelling language."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pyomo_fw.functions.function import Expansion, Function
from pyomo_fw.functions.split import Split
from pyomo_fw.functions.tape import Tape
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.regions.recognise import components
from pyomo_fw.regions.region import Region
from pyomo_fw.solution import Point
from pyomo_fw.support.arrays import Indices, Mask, Vector
from pyomo_fw.support.economy import lazy
from pyomo_fw.tolerances import WantedGap


@dataclass(frozen=True, eq=False)
class NonlinearConstraints:
    """lower <= tape(x) <= upper."""

    tape: Tape
    lower: Vector
    upper: Vector


@dataclass(frozen=True, eq=False)
class Scales:
    """The magnitudes that a model's data suggest."""

    variables: Vector
    rows: Vector
    least_terms: Vector  # of each constraint


@dataclass(frozen=True, eq=False)
class Original:
    """The user's own model, on which claims are checked. It stays in this process: a copy of it is None."""

    problem: Problem  # lowered without any reformulation
    restore: Callable[[Point], Point]  # from the problem that is solved
    least_value: Callable[[Vector, Vector], float]  # of the solved problem's objective on a box, by interval arithmetic
    has_lifted_kinks: bool

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return type(None), ()


class KeptOrdering:
    """Hands the sparse solver of a first run, with its symbolic factorisation, to that of a similar problem."""

    solver: Any = None

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return KeptOrdering, ()


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise `objective` over `polytope`, subject to `nonlinear`. Linear constraints are numbered first."""

    objective: Function
    polytope: Polytope
    start: Vector  # NaN where the author gave no value
    nonlinear: NonlinearConstraints | None = None
    convex: bool | None = None  # True: the whole problem is proven convex. False: the objective is known not to be.
    known: Sequence[Vector] = ()  # optima of a similar problem, to start from
    oracle: Region | None = None  # a region known only by its oracle; `polytope` then restricts nothing
    on_step: Callable[[Expansion], None] | None = None  # sees each step in the calling thread; may raise LimitReached
    split: Split | None = None  # from the algebra or the author, and only for the methods that use one
    blocks: Indices | None = None  # each variable's block, if the author gave them
    scales: Scales | None = None  # None where all are ordinary
    least_term: float = 1.0  # the magnitude of the objective's smallest term, beside which a gain may be negligible
    least_cost: float = math.inf  # the smallest coefficient of the objective that a certified gap must not hide
    wanted_gap: WantedGap | None = None  # the user has asked for a proof
    original: Original | None = None
    has_objective: bool = True  # without one, any feasible point is the answer
    start_duals: Vector | None = None  # the constraints' multipliers at `start`, if that solves a similar problem
    kept_ordering: KeptOrdering | None = None
    condition_rows: Sequence[int] = ()  # of the user's own model, which state complementarity conditions
    # Only `discrete` and the checker heed these.
    integers: Indices = field(default_factory=lambda: np.empty(0, np.int64))

    @lazy
    def is_integer(self) -> Mask:
        return np.bincount(self.integers, minlength=self.polytope.size) > 0

    @property
    def is_pure_integer(self) -> bool:
        """No continuous variable can move."""
        return bool((self.is_integer | (self.polytope.lower == self.polytope.upper)).all())

    @property
    def has_open_integers(self) -> bool:
        return bool(np.isinf(self.polytope.upper - self.polytope.lower)[self.integers].any())

    def with_integers_fixed(self, x: Vector) -> Problem:
        """At the nearest integral values to x, if its bounds allow them."""
        lower = self.polytope.lower.copy()
        upper = self.polytope.upper.copy()
        rounded = np.round(x[self.integers]) + 0.0
        lower[self.integers] = np.maximum(lower[self.integers], rounded)
        upper[self.integers] = np.minimum(upper[self.integers], rounded)
        return replace(self, polytope=replace(self.polytope, lower=lower, upper=upper))

    @lazy
    def is_linear(self) -> bool:
        form = self.objective.quadratic
        return self.nonlinear is None and form is not None and not abs(form.hessian).sum()

    @property
    def is_square(self) -> bool:
        """There are nonlinear constraints, and as many equalities as variables that can move."""
        polytope = self.polytope
        nonlinear = self.nonlinear
        if nonlinear is None:
            return False
        equalities = (polytope.row_lower == polytope.row_upper).sum() + (nonlinear.lower == nonlinear.upper).sum()
        return bool(0 < equalities == (polytope.lower < polytope.upper).sum())

    @property
    def is_quadratic(self) -> bool:
        """With linear constraints, so that Newton's model is exact."""
        return self.nonlinear is None and self.objective.quadratic is not None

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
