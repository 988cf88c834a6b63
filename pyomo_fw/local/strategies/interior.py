"""The interior-point strategy, for large problems: along the central path, with no projection and no first phase."""

import numpy as np

from pyomo_fw.local.interior.method import FIRST_MU
from pyomo_fw.local.iterate import Iterate
from pyomo_fw.local.newton.bilinear import FIRST_COST
from pyomo_fw.local.newton.ending import Ending
from pyomo_fw.local.newton.methods import NEARBY_MU
from pyomo_fw.local.start import RETREAT, filled, without_degeneracy
from pyomo_fw.local.strategies.strategy import StartKind, Strategy
from pyomo_fw.local.workspace import Workspace
from pyomo_fw.solution import Point, Status
from pyomo_fw.support.arrays import Mask, Vector
from pyomo_fw.work import WorkCounter

NEARBY_DECADES = (-5.0, -1.0)  # the range of log10 of the first mu after a move; a large one forgets the start
COST_DECADES = (-1.0, 1.0)  # and of the first cost of violation, in block steps after a move


class InteriorStrategy(Strategy):
    name = "interior point"
    patience = 400
    near_bound = 1e-3  # the central path ends so far from a bound whose multiplier is small

    def descend(self, start: Vector, counter: WorkCounter, mu: float = FIRST_MU) -> Ending:
        """Where the functions are undefined at the start, it retreats toward the model's values."""
        workspace = self.workspace
        home = filled(workspace.problem.start, workspace.polytope)
        for share in RETREAT:
            if ending := workspace.newton.interior(start if share == 1 else home + share * (start - home), counter, mu):
                return ending
        here = workspace.enter(start, counter)
        return workspace.newton.interior(here.x, counter, NEARBY_MU**2) or Ending(here, Status.STALLED)

    def descend_beside(self, here: Iterate, start: Vector, is_open: Mask, counter: WorkCounter) -> Ending:
        return self.descend(start, counter, NEARBY_MU)

    def first_start(self, start: Vector, counter: WorkCounter) -> Vector:
        if self.workspace.problem.is_square:  # Newton's method sets out from the author's own point
            return start
        return without_degeneracy(self.workspace.evaluator, start, counter)

    def warm_start(self, start: Vector, duals: Vector, counter: WorkCounter) -> Ending | None:
        return self.workspace.newton.warm(start, duals, counter)

    def second_starts(self, start: Vector) -> list[Vector]:
        """The first run's barrier may have pushed tiny values far from the start."""
        return [start] if self.workspace.bilinear_side is None else []

    def run_drawn(self, start: Vector, kind: StartKind, random: np.random.Generator, counter: WorkCounter) -> Point:
        if kind is StartKind.FRESH:
            return self.run(start, counter)
        if kind is StartKind.BLOCKS:
            return self.point_of(descend_by_blocks(self.workspace, start, counter, 10 ** random.uniform(*COST_DECADES)))
        decades = NEARBY_DECADES[0] if kind is StartKind.KNOWN else random.uniform(*NEARBY_DECADES)
        return self.run(start, counter, 10**decades)


def descend_by_blocks(
    workspace: Workspace, start: Vector, counter: WorkCounter, first_cost: float = FIRST_COST
) -> Ending:
    """Block steps on a bilinear problem, and then the interior-point method."""
    assert workspace.bilinear_side is not None
    return workspace.newton.blocks(workspace.enter(start, counter), workspace.bilinear_side, first_cost, counter)
