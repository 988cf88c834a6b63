"""When the tree runs, and for how long. Its turns are measured in work, so the same seed gives the same answer."""

import math
from dataclasses import replace
from typing import Protocol

from pyomo_fw.bounding.factorable.kept import reading_of
from pyomo_fw.bounding.factorable.reading import reading_work
from pyomo_fw.claims import wording
from pyomo_fw.claims.evaluation import Evaluation
from pyomo_fw.claims.farkas import crossed_bounds
from pyomo_fw.claims.proofs import NO_PROOF, Proof, allowed_gap, by_linear_relaxation, is_closed
from pyomo_fw.events import Bounded
from pyomo_fw.functions.function import parts_of
from pyomo_fw.functions.quadratic import Quadratic
from pyomo_fw.functions.tape import TapeFunction
from pyomo_fw.problem import Problem
from pyomo_fw.search.search import Search
from pyomo_fw.solution import Point
from pyomo_fw.support.arrays import Vector
from pyomo_fw.support.compiled import will_need
from pyomo_fw.tolerances import INSIDE_GAP
from pyomo_fw.tree.conflict import small_conflict
from pyomo_fw.tree.obstacles import obstacle_of
from pyomo_fw.tree.semidefinite.tree import SemidefiniteTree, suits_semidefinite
from pyomo_fw.tree.tree import ENDLESS_WORK, LATER_KERNELS, Tree

SOURCE = "relaxation"  # of its starts, in the history

# The tree's work, for each unit of the search's.
USUAL_SHARE = 0.08
GOOD_SHARE = 0.5  # while no feasible point is known; or in a convex model, where a tree is also a way to the optimum
EQUAL_SHARE = 1.0  # where a gap is wanted
LEADING_SHARE = 4.0  # once the search has spent its own budget

FIRST_CREDIT = 1500.0  # so that a tiny model gets a bound
SHORTEST_TURN = 400.0
LONGEST_TURN = 5e4  # between two looks at the clock
TURN_WORK = 60.0  # of Python
START_SHARE = 0.1  # of the tree's work, for runs from its relaxed solutions
INTEGER_WORK = 2e5  # past it, the heuristics are the better way to a point or an optimum of a model with integers
SOON = 3e4
LEADER_SHARE = 8.0  # times the work of the other tree


class Primal(Protocol):
    """The search, as the tree sees it."""

    @property
    def incumbent(self) -> Point | None: ...

    def add_proof(self, proof: Proof) -> None: ...

    def try_start(self, x: Vector, *, seems_feasible: bool) -> None: ...


class Prover:
    def __init__(self, search: Search, primal: Primal) -> None:
        self.search = search
        self.primal = primal
        self.problem = problem = search.problem
        self.trees: list[Tree] = []
        self.is_possible = _is_algebraic(problem) and not crossed_bounds(problem.polytope)
        self.reading_work = reading_work(problem) if self.is_possible else math.inf
        self.work = 0.0  # none of which counts against the search's budget
        self.start_work = 0.0
        self.credit = FIRST_CREDIT * min(search.options.effort, 1.0)
        self.search_work = search.work  # for which credit has been given
        self.black_boxes: list[str] = []
        self.incumbent: Point | None = None  # that the tree knows of
        self.proof = NO_PROOF
        if self.is_possible and not problem.convex:
            will_need(*LATER_KERNELS)

    @property
    def must_go_on(self) -> bool:
        """A gap is wanted, and more work may close it."""
        return self.problem.wanted_gap is not None and self._can_gain()

    def inspect_root(self, search_work: float) -> None:
        """Propagation and the root's relaxation, on credit against a search of at least so much work."""
        share = USUAL_SHARE if self.problem.wanted_gap is None else EQUAL_SHARE
        work = share * search_work * min(self.search.options.effort, 1.0)
        if self.reading_work < work and self._can_gain():
            self._advance(min(work - self.reading_work, LONGEST_TURN), stops_at_root=True)

    def take_turn(self, *, is_leading: bool = False) -> None:
        """For its share of the work that the search has done since the last turn."""
        self.credit += self._share(is_leading) * (self.search.work - self.search_work)
        self.search_work = self.search.work
        if not self.trees and self.credit < 2 * self.reading_work - FIRST_CREDIT:
            return  # too little would be left for a bound
        while (work := self.credit - (0.0 if self.trees else self.reading_work)) >= SHORTEST_TURN and self._can_gain():
            self._advance(min(work, LONGEST_TURN))

    def finish(self) -> None:
        """Once the search has ended."""
        if self.problem.wanted_gap is None:
            self.take_turn()
            return
        # The checker may certify a convex problem that has no finite bound, so that is not sought for long.
        most_work = ENDLESS_WORK + (self.search.work if self.problem.convex else math.inf)
        while self._can_gain() and (self.work < most_work or self.search.dual_bound(self.incumbent) > -math.inf):
            self._advance(LONGEST_TURN)
        if not _is_algebraic(self.problem):
            self.search.obstacle = wording.black_box("a region or an objective that is given by Python functions")
        elif self.trees:
            self.search.obstacle = obstacle_of(self.trees[0], self.black_boxes)

    def _share(self, is_leading: bool) -> float:
        if self.problem.wanted_gap is not None:
            return LEADING_SHARE if is_leading else EQUAL_SHARE
        best = self.search.archive.best
        is_convex = self.problem.convex or (self.trees and self.trees[0].leaves.domain.form.is_convex)
        is_promising = is_convex or best is None or not best.feasible
        is_outdone = len(self.problem.integers) and self.work >= INTEGER_WORK
        if is_outdone and self.trees and self.trees[0].node_count <= 1:  # the relaxation is too large for it
            return 0.0
        return GOOD_SHARE if is_promising and not is_outdone else USUAL_SHARE

    def _can_gain(self) -> bool:
        best = self.primal.incumbent
        bound = self.search.dual_bound(best)
        if not self.is_possible or self.search.unbounded is not None or bound == math.inf:
            return False
        if best is not None and is_closed(self.problem, bound, best.value):
            return False
        if best is not None and best is not self.incumbent:
            self._adopt(best)
        return not self.trees or not all(tree.is_finished for tree in self.trees)

    def _adopt(self, best: Point) -> None:
        """A tree that has branched without a cutoff, or is stuck, begins again: it may now do much better."""
        had_none = self.incumbent is None
        self.incumbent = best
        first = self.trees[0] if self.trees else None
        if first and not first.is_full and (first.is_finished or (had_none and first.node_count > 1)):
            self.trees[0] = Tree(first.leaves.domain.form, self.search.options.constr_viol_tol)
        for tree in self.trees:
            self._tell(tree)

    def _tell(self, tree: Tree) -> None:
        if (best := self.incumbent) is not None:
            cutoff = best.value - INSIDE_GAP * allowed_gap(self.problem, best.value)
            tree.set_incumbent(best.x, Evaluation(self.problem, best.x).excess, cutoff)

    def _advance(self, work: float, *, stops_at_root: bool = False) -> None:
        self.search.clock.check()
        if (tree := self._next_tree()) is None:
            return
        before = tree.work
        has_found = tree.advance(work, stops_at_root=stops_at_root)
        self._spend(tree.work - before + TURN_WORK)
        self._report(tree)
        is_affordable = self.start_work < START_SHARE * self.work and self._share(False) > USUAL_SHARE
        if (has_found or is_affordable) and (x := tree.take_start()) is not None:
            self._try_start(x, has_found)

    def _next_tree(self) -> Tree | None:
        """A quadratic program that linear relaxations do not soon settle gets a second tree. The better bound leads."""
        tolerance = self.search.options.constr_viol_tol
        if not self.trees:
            self._spend(self.reading_work)
            form, self.black_boxes = reading_of(self.problem)
            self.is_possible = form is not None
            return None if form is None else self._plant(Tree(form, tolerance))
        if len(self.trees) == 1 and self.work > SOON and suits_semidefinite(self.problem):
            return self._plant(SemidefiniteTree(self.problem, tolerance))
        growing = [tree for tree in self.trees if not tree.is_finished]
        leader = max(growing, key=lambda tree: tree.leaves.proof().bound)
        return min(growing, key=lambda tree: tree.work / (LEADER_SHARE if tree is leader else 1.0))

    def _plant(self, tree: Tree) -> Tree:
        self._tell(tree)
        self.trees.append(tree)
        return tree

    def _spend(self, work: float) -> None:
        self.work += work
        self.credit -= work

    def _report(self, tree: Tree) -> None:
        search = self.search
        proof = tree.leaves.proof()
        if proof.bound == math.inf:
            proof = self._explained(tree, proof)
        if proof.bound > self.proof.bound:
            search.proofs[:] = [each for each in search.proofs if each is not self.proof]
            self.proof = proof
            self.primal.add_proof(proof)
        value = math.inf if self.incumbent is None else self.incumbent.value
        bound = min(search.dual_bound(self.incumbent), value)
        nodes = sum(each.node_count for each in self.trees)
        search.listener(Bounded(bound=bound, best_value=value, nodes=nodes, seconds=search.clock.elapsed()))

    def _explained(self, tree: Tree, proof: Proof) -> Proof:
        """With what conflicts. If that is only the domain of some function, the search says which."""
        conflict = small_conflict(self.problem, tree, self.search.clock)
        if not conflict.rows:
            self.is_possible = False
            return NO_PROOF
        if max(conflict.rows) < self.problem.polytope.row_count:
            linear = by_linear_relaxation(self.problem, self.search.clock)
            proof = proof if linear.conflict is None else linear
        return replace(proof, conflict=conflict)

    def _try_start(self, x: Vector, seems_feasible: bool) -> None:
        search = self.search
        before = search.work
        try:
            self.primal.try_start(x, seems_feasible=seems_feasible)
        finally:
            self.start_work += search.work - before
            self._spend(search.work - before)
            search.work = before


def _is_algebraic(problem: Problem) -> bool:
    parts = parts_of(problem.objective)
    return problem.oracle is None and all(isinstance(part, Quadratic | TapeFunction) for part in parts)
