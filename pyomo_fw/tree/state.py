"""All that the kernels of one tree share."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pyomo_fw.claims.tree.leaves import Leaves
from pyomo_fw.support.arrays import Bytes, Indices, Mask, Matrix, Vector, Words, grown
from pyomo_fw.support.compiled import subroutine
from pyomo_fw.support.records import UNSET, Record
from pyomo_fw.tree.simplex.dual import Simplex

# What is next for the current node.
RELAXING, TIGHTENING, CHOOSING, SPLITTING, RETIRING, LEFT = range(6)
# Why the loop has come back.
PAUSED, FOUND, FULL, FINISHED = range(4)


class Nodes(Record):
    """What the tree keeps for each leaf, in the places that `Leaves` gives them."""

    heap: Indices  # of the open ones
    open_count: int = 0
    depth: Indices
    column: Indices  # of the split that made it, with its side, its distance and the value of its parent's relaxation
    side: Indices
    distance: Vector
    parent_value: Vector
    # The parent's basis: a code for each column, and the recipes of the rows whose slacks are not basic.
    column_codes: Bytes
    row_count: Indices
    row_codes: Words
    row_points: Vector

    @staticmethod
    def of(room: int, columns: int) -> Nodes:
        return Nodes(
            **{name: np.zeros(room, np.int64) for name in ("heap", "depth", "column", "side", "row_count")},
            distance=np.zeros(room),
            parent_value=np.zeros(room),
            column_codes=np.empty(room * columns, np.uint8),
            row_codes=np.empty(room * columns, np.uint32),
            row_points=np.empty(room * columns),
        )

    def make_room(self, room: int) -> None:
        before = len(self.heap)
        for name in self.layout.keys() - {"open_count"}:
            array = getattr(self, name)
            setattr(self, name, grown(array, len(array) // before * room))


class State(Record):
    leaves: Leaves
    nodes: Nodes
    lp: Simplex
    solve_program: Callable[[Simplex], None]
    # The steps at a node. Each says what is next, and leaves that as it is if the work runs out.
    relax: Callable[[State], None] = UNSET
    tighten: Callable[[State], None] = UNSET
    choose: Callable[[State], None] = UNSET
    step: int = RELAXING
    event: int = PAUSED
    most_work: float = 0.0
    stops_at_root: bool = False
    is_diving: bool = False  # it looks for integer points, depth first, and spends little on its root
    is_guided: bool = False  # a plunge goes toward the incumbent
    splits_terms: bool = True  # or else a point with whole integers is offered as it is, and only integers are split
    own_work: float = 0.0  # beside that of the domain and of the linear programs
    node_count: int = 1

    incumbent: Vector  # its columns; NaN while there is none
    root_width: Vector
    row_age: Indices  # solves since the row was last tight
    is_row_held: Mask  # of the form's rows

    x: Vector  # the current node's relaxed solution
    value: float = -math.inf  # without the objective's constant
    is_solved: bool = False
    rounds: int = 0
    stalls: int = 0
    has_retried: bool = False  # a linear program, from the basis of slacks
    has_offered: bool = False  # its solution, as a feasible point
    start: Vector  # the relaxed solution of the latest node at which the integers were whole
    has_start: bool = False

    tightens_variables: bool = False  # all of them, and at every node
    passes: int = 0  # of tightening, at this node
    next_bound: int = 0
    is_reached: Mask  # for each bound, whether a solution of this pass has been at it
    shrinkage: float = 0.0

    score: Vector  # of each column, for branching
    merit: Vector
    is_fractional: bool = False  # the candidates are integers that are not whole
    probing_work: float = 0.0
    pseudocost: Matrix  # for each side and column, the sum of the gains for a unit of distance
    observations: Matrix
    split_column: int = 0
    split_value: float = 0.0


@subroutine
def work_of(state: State) -> float:
    return state.own_work + state.lp.work + state.leaves.domain.work


@subroutine
def depth_of(state: State) -> int:
    return state.nodes.depth[state.leaves.current]
