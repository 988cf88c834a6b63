"""One tree, as Python drives it."""

import math

import numpy as np

from pyomo_fw.bounding.factorable.form import Factorable
from pyomo_fw.bounding.factorable.lifting import lifted
from pyomo_fw.claims.tree.leaves import Leaves
from pyomo_fw.support.arrays import Vector
from pyomo_fw.support.records import enter
from pyomo_fw.tree.loop import advance
from pyomo_fw.tree.node.branching import choose_split
from pyomo_fw.tree.node.cutting import relax_linearly
from pyomo_fw.tree.node.tightening import tighten_by_programs
from pyomo_fw.tree.simplex.dual import Simplex, solve_program
from pyomo_fw.tree.state import FINISHED, FOUND, FULL, LEFT, RELAXING, Nodes, State

MOST_BYTES = 2**30  # of the open nodes
BYTES_PER_COLUMN = 29  # of one
BYTES_PER_NODE = 80
ENDLESS_WORK = 1e6  # of branching that gives no finite bound
LATER_KERNELS = (solve_program, tighten_by_programs, choose_split, advance)  # for a second core to compile


class Tree:
    def __init__(self, form: Factorable, tolerance: float, *, is_diving: bool = False) -> None:
        self.leaves = Leaves.of(form, tolerance)
        columns = len(form.is_integer)
        self.most_nodes = MOST_BYTES // (BYTES_PER_COLUMN * columns + BYTES_PER_NODE)
        self.is_finished = False
        self.is_full = False
        self._root_work = 0.0
        self.state = State(
            leaves=self.leaves,
            nodes=Nodes.of(len(self.leaves.bound), columns),
            lp=Simplex.of(self.leaves.combination),
            relax=relax_linearly,
            solve_program=solve_program,
            tighten=tighten_by_programs,
            choose=choose_split,
            is_diving=is_diving,
            incumbent=np.full(columns, math.nan),
            root_width=np.full(columns, math.inf),
            row_age=np.zeros(len(self.leaves.combination.multipliers), np.int64),
            is_row_held=np.zeros(len(form.source), bool),
            x=np.zeros(columns),
            start=np.zeros(form.size),
            is_reached=np.zeros(2 * columns, bool),
            score=np.zeros(columns),
            merit=np.zeros(columns),
            pseudocost=np.zeros((2, columns + 2)),
            observations=np.zeros((2, columns + 2)),
        )

    @property
    def work(self) -> float:
        return self.state.own_work + self.state.lp.work + self.leaves.domain.work

    @property
    def node_count(self) -> int:
        return self.state.node_count

    def root_widths(self) -> Vector:
        bounds = self.leaves.domain.bounds
        return self.state.root_width if self.node_count > 1 else bounds[1] - bounds[0]

    def set_incumbent(self, x: Vector, misses: Vector | None, cutoff: float) -> None:
        """The misses are those of the constraints at x."""
        state = self.state
        self.leaves.lower_cutoff(cutoff, misses)
        state.incumbent[:] = lifted(self.leaves.domain.form, x)
        if state.node_count == 1 and state.step != LEFT and not state.next_bound:  # the root begins again
            state.step = RELAXING
            state.rounds = state.passes = 0

    def advance(self, work: float, *, stops_at_root: bool = False) -> bool:
        """True if it has come back early, with a start that it takes to be feasible."""
        state = self.state
        state.most_work = self.work + work
        state.stops_at_root = stops_at_root
        enter(advance, state)
        if self.node_count == 1:
            self._root_work = self.work
        if state.event == FULL:
            room = min(2 * len(self.leaves.bound), self.most_nodes)
            self.is_full = room <= len(self.leaves.bound)
            if not self.is_full:
                self.leaves.make_room(room)
                state.nodes.make_room(room)
                return self.advance(state.most_work - self.work)
        is_endless = self.work - self._root_work > ENDLESS_WORK and self.leaves.proof().bound == -math.inf
        self.is_finished = self.is_full or is_endless or state.event == FINISHED
        return state.event == FOUND

    def take_start(self) -> Vector | None:
        """A relaxed solution whose integers are whole, if there has been one since the last call."""
        had_start = self.state.has_start
        self.state.has_start = False
        return self.state.start.copy() if had_start else None
