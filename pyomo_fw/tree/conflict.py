"""A small set of constraints and bounds that conflict, by a deletion filter (Chinneck and Dravnieks, 1991).

Some are left out and the proof is tried again, half of them at first and then fewer, until none can go or the
work is spent.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from pyomo_fw.bounding.factorable.form import Factorable
from pyomo_fw.bounding.factorable.layout import lay_out
from pyomo_fw.bounding.factorable.reading import draft_of
from pyomo_fw.claims.farkas import Conflict
from pyomo_fw.problem import Problem
from pyomo_fw.support.arrays import Indices, Mask
from pyomo_fw.support.deadline import Deadline
from pyomo_fw.tree.obstacles import variables_under
from pyomo_fw.tree.tree import Tree

LEAST_WORK = 5e4
PROOFS = 3  # times the work of the proof, on top of that
TRIAL_WORK = 400.0  # of Python
FEWEST_NEARBY = 8  # rows, and the factor by which they grow
PATIENCE = 2.0  # times the work of the proof, for one trial


def small_conflict(problem: Problem, tree: Tree, deadline: Deadline) -> Conflict:
    """The tree has proven that the problem has no feasible point."""
    trials = _Trials(tree, deadline)
    form = trials.form
    polytope = problem.polytope
    rows = trials.filtered(_nearby_rows(tree, trials), trials.with_rows)
    is_in_rows = np.zeros(len(form.is_integer), bool)
    is_in_rows[form.column[np.repeat(np.isin(form.source, rows), np.diff(form.start))]] = True
    variables = np.array(variables_under(form, is_in_rows), np.int64)
    assumed = form.assumed.reshape(-1, 2)
    rows = np.union1d(rows, assumed[np.isin(assumed[:, 0], variables), 1])
    variables = variables[(np.isfinite(polytope.lower) | np.isfinite(polytope.upper))[variables]]
    fewer = trials.filtered(variables, lambda kept: kept if trials.prove(form, rows, kept) else None)
    if len(fewer) < len(variables):  # the form may have been written with the help of a bound that was left out
        is_free = _others(fewer, polytope.size)
        lower = np.where(is_free, -math.inf, polytope.lower)
        freed = replace(
            problem, polytope=replace(polytope, lower=lower, upper=np.where(is_free, math.inf, polytope.upper))
        )
        other = lay_out(draft_of(freed), freed.polytope)
        variables = fewer if other is not None and trials.prove(other, rows) else variables
    return Conflict(tuple(rows.tolist()), tuple(variables.tolist()))


class _Trials:
    def __init__(self, tree: Tree, deadline: Deadline) -> None:
        self.form = tree.leaves.domain.form
        self.tolerance = tree.leaves.domain.tolerance
        self.deadline = deadline
        self.patience = PATIENCE * tree.work + TRIAL_WORK
        self.work_left = LEAST_WORK + PROOFS * tree.work

    def filtered(self, items: Indices, needed_of: Callable[[Indices], Indices | None]) -> Indices:
        """`needed_of` gives those of some items that a proof has used, or None if there was no proof."""
        length = len(items)
        while length:
            length = (length + 1) // 2 if length > 1 else 0
            first = 0
            while first < len(items) and self.work_left > 0 and not self.deadline.has_passed:
                needed = needed_of(np.delete(items, slice(first, first + max(length, 1))))
                first = first + max(length, 1) if needed is None else int(np.searchsorted(needed, items[first]))
                items = items if needed is None else needed
            length = min(length, len(items)) * (length > 1)
        return items

    def with_rows(self, rows: Indices) -> Indices | None:
        tree = self.prove(self.form, rows)
        return None if tree is None else np.intersect1d(rows, _used_rows(tree))

    def prove(self, form: Factorable, rows: Indices, variables: Indices | None = None) -> Tree | None:
        """A tree that proves infeasibility with only these constraints, and the bounds of only these variables."""
        tree = Tree(form, self.tolerance)
        domain = tree.leaves.domain
        domain.sides[:, (form.source >= 0) & ~np.isin(form.source, rows)] = [[-math.inf], [math.inf]]
        if variables is not None:
            domain.bounds[:, np.flatnonzero(_others(variables, form.size))] = [[-math.inf], [math.inf]]
        tree.advance(self.patience)
        self.work_left -= tree.work + TRIAL_WORK
        return tree if tree.leaves.proof().bound == math.inf else None


def _nearby_rows(tree: Tree, trials: _Trials) -> Indices:
    """In a large model propagation uses most rows, although a conflict mostly lies around where it showed."""
    form = trials.form
    rows = _used_rows(tree)
    relations = len(form.source) + len(form.op)
    uses = sparse.csr_array((np.ones(len(form.use)), form.use, form.use_start), (len(form.is_integer), relations))
    graph = sparse.block_array([[None, uses.T], [uses, None]], format="csr")
    order = breadth_first_order(graph, tree.leaves.domain.last_relation, return_predecessors=False)
    nearest = form.source[order[order < len(form.source)]]
    nearest = nearest[np.isin(nearest, rows)]
    count = FEWEST_NEARBY
    while count < len(rows) and trials.work_left > 0:
        if (needed := trials.with_rows(np.unique(nearest[:count]))) is not None:
            return needed
        count *= FEWEST_NEARBY
    return rows


def _used_rows(tree: Tree) -> Indices:
    sources = tree.leaves.domain.form.source[tree.leaves.domain.is_used]
    return np.unique(sources[sources >= 0])


def _others(variables: Indices, size: int) -> Mask:
    return np.bincount(variables, minlength=size) == 0
