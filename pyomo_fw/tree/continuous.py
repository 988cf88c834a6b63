"""The tree beside the search of a continuous problem."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from pyomo_fw.claims.proofs import Proof, by_convexity
from pyomo_fw.errors import UndefinedFunction
from pyomo_fw.regions.region import EmptyRegion, OracleFailed
from pyomo_fw.search.search import Run, Search
from pyomo_fw.search.tuning import QUADRATIC_WORK
from pyomo_fw.solution import Point, Status
from pyomo_fw.support.arrays import Vector
from pyomo_fw.tree.prover import SOURCE, Prover


@contextmanager
def proving(search: Search) -> Iterator[None]:
    """The tree takes turns with the search inside the block, and goes on afterwards if a gap was asked for."""
    problem = search.problem
    if search.options.exploration != "mixed" and problem.wanted_gap is None:  # the papers' methods, as printed
        yield
        return
    prover = Prover(search, _Primal(search))
    # The first run soon shows whether linear constraints conflict, and mostly settles a convex or square problem.
    if problem.nonlinear is not None and not (problem.convex or problem.is_square):
        prover.inspect_root(QUADRATIC_WORK)
    search.between_tasks = prover.take_turn
    yield
    if problem.wanted_gap is not None and (best := search.incumbent) is not None:
        search.proofs.append(by_convexity(problem, best))
    prover.finish()


class _Primal:
    def __init__(self, search: Search) -> None:
        self.search = search

    @property
    def incumbent(self) -> Point | None:
        return self.search.incumbent

    def add_proof(self, proof: Proof) -> None:
        self.search.proofs.append(proof)

    def try_start(self, x: Vector, *, seems_feasible: bool) -> None:
        search = self.search
        with suppress(UndefinedFunction, EmptyRegion, OracleFailed):
            search.run_from(x, SOURCE)
        if seems_feasible:  # at a jump or the tip of a cone, a run may have lost the point
            point = search.checker.judge(Point(x, math.nan, Status.ITERATION_LIMIT)).point
            best = self.incumbent
            value = search.problem.objective.at(x).value  # with its allowance, so that rounding is no gain
            if (best is None or value < best.value) and search.checker.is_feasible(point):
                search.record(Run(SOURCE, x, replace(point, value=value, status=Status.STALLED)))
