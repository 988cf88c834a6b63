"""A box is searched on the linear relaxation, which propagation from the fixed variables makes small and tight."""

import math
from functools import partial

import numpy as np

from pyomo_fw.bounding.factorable.form import Factorable
from pyomo_fw.bounding.factorable.restriction import propagated, restricted_form
from pyomo_fw.discrete.attempt import Attempt, Guide, Heuristic
from pyomo_fw.discrete.heuristics.neighbourhood.walk import walk_on
from pyomo_fw.discrete.heuristics.polyhedral.relaxation import MOST_SUBPROBLEMS, form_of, has_form
from pyomo_fw.discrete.mip import DEFAULT_GAP, Request, solve_mip
from pyomo_fw.support.arrays import Indices, Matrix, Vector
from pyomo_fw.tolerances import NEARLY
from pyomo_fw.tree.polyhedral import Polyhedral
from pyomo_fw.tree.tree import Tree

MOST_COLUMNS = 1000  # for a tree of our own; past them, the presolve of HiGHS makes up for its overheads
TREE_WORK = 4e4
SUBPROBLEM_SHARE = 0.5  # of their work, that counts against the tree's
HIGHS_WORK = 1.5e5  # of a box that counts as easy
HIGHS_PATIENCE = 3.0  # times that, since it seldom has a point before the cuts of its root are done
MOST_POINTS = 3  # of the search, that get tangents
SET_UP_WORK = 1200.0
SET_UP_WORK_PER_ENTRY = 0.15


def search_box(attempt: Attempt, box: Matrix, centre: Vector, cutoff: float) -> bool:
    form = form_of(attempt.tools)
    assert form is not None
    tolerance = NEARLY * attempt.tools.local.options.constr_viol_tol
    domain = propagated(form, box, cutoff, tolerance)
    attempt.counter.spend(SET_UP_WORK + SET_UP_WORK_PER_ENTRY * len(form.use) + domain.work)
    if domain.is_empty:
        return True
    restricted, columns = restricted_form(form, domain.bounds)
    x = np.clip(centre, *domain.bounds[:, : form.size])
    search = _BoxSearch(attempt, restricted, columns[: restricted.size], x, cutoff, tolerance)
    if not restricted.size:
        search.try_values(np.empty(0))
        return True
    if len(columns) > MOST_COLUMNS:
        return search.by_highs()
    # Which way is best depends on how good the relaxation is, and on what a subproblem costs.
    way = attempt.random.integers(2 if form.is_convex else 3)
    return search.by_optimising() if way == 0 else search.by_trying_each(splits_terms=bool(way == 2))


class _BoxSearch:
    """The form has only these variables. The others keep their values in x."""

    def __init__(
        self, attempt: Attempt, form: Factorable, variables: Indices, x: Vector, cutoff: float, tolerance: float
    ) -> None:
        self.attempt = attempt
        self.form = form
        self.variables = variables
        self.x = x
        self.cutoff = cutoff
        self.tolerance = tolerance

    def try_values(self, values: Vector) -> bool:
        """True if their fixed-integer subproblem has a point below the cutoff, which then takes the place of x."""
        x = self._whole(values)
        if not self.attempt.is_new(x):
            return False
        point = self.attempt.submit(x)
        if has_gained := point.feasible and point.value < self.cutoff:
            self.x = np.where(self.attempt.tools.is_integer, x, point.x)
            self.cutoff = self.attempt.cutoff(point.value)
        return has_gained

    def _try_last(self, found: list[Vector]) -> None:
        for values in found[::-1][:MOST_SUBPROBLEMS]:
            if self.try_values(values):
                return

    def _whole(self, values: Vector) -> Vector:
        x = self.x.copy()
        x[self.variables] = values
        return x

    def _tree(self, *, splits_terms: bool) -> Tree:
        tree = Tree(self.form, self.tolerance, is_diving=True)
        tree.state.is_guided = self.cutoff == math.inf
        tree.state.splits_terms = splits_terms
        tree.set_incumbent(self.x[self.variables], None, self.cutoff)
        return tree

    def by_optimising(self) -> bool:
        """Each integer point must be better in the relaxation than the one before. Only the last few are tried."""
        tree = self._tree(splits_terms=False)
        starts = []
        while tree.work < TREE_WORK and not tree.is_finished:
            if tree.advance(TREE_WORK - tree.work):
                starts.append(tree.state.start.copy())
                tree.leaves.lower_cutoff(self.attempt.cutoff(tree.state.value + self.form.constant))
        self.attempt.counter.spend(tree.work)
        self._try_last(starts)
        return tree.is_finished

    def by_trying_each(self, *, splits_terms: bool) -> bool:
        """Splits of terms spare subproblems where the relaxation is good, and never end where it is poor."""
        counter = self.attempt.counter
        tree = self._tree(splits_terms=splits_terms)
        work = TREE_WORK
        stint = TREE_WORK / 4  # between two looks at its points, which is at least the work of a subproblem
        while tree.work < work and not tree.is_finished:
            before = tree.work
            tree.advance(min(work - before, stint))
            counter.spend(tree.work - before)
            before = counter.work
            if (start := tree.take_start()) is not None and self.try_values(start):
                tree.set_incumbent(self.x[self.variables], None, self.cutoff)
            work -= SUBPROBLEM_SHARE * (counter.work - before)
            stint = max(counter.work - before, stint)
        return tree.is_finished

    def by_highs(self) -> bool:
        attempt = self.attempt
        form = self.form
        relaxation = Polyhedral(form, self.tolerance, *form.bounds[:, : form.size])
        if relaxation.is_empty:
            return True
        cut_points = [*attempt.task.cut_points, *attempt.result.cut_points][-MOST_POINTS:]
        for x in (*attempt.task.seeds[:1], *cut_points, self.x):
            relaxation.add_tangents(x[self.variables])
        attempt.counter.spend(relaxation.work)
        is_tried = attempt.tools.is_binary and not attempt.is_new(self.x)
        program = relaxation.program().excluding([self.x[self.variables]] * is_tried)
        request = Request(
            most_work=HIGHS_PATIENCE * HIGHS_WORK, cutoff=self.cutoff, relative_gap=DEFAULT_GAP, is_one_of_many=True
        )
        before = attempt.counter.work
        answer = solve_mip(program, request, attempt.counter)
        was_easy = answer.is_finished and attempt.counter.work - before < HIGHS_WORK
        found = [columns[: form.size] for columns in answer.points]
        attempt.result.cut_points += map(self._whole, found[-1:])
        self._try_last(found)
        return was_easy


RELAXED_NEIGHBOURHOODS = Heuristic(
    name="part",
    run=partial(walk_on, search_box),
    suits=has_form,
    is_favoured=lambda tools: True,
    follows=Guide.LINEAR_RELAXATION,
)
