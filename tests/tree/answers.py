"""What the tests of branch and bound share."""

from unittest import mock

import numpy as np

from pyomo_fw.algebra.lower import lower
from pyomo_fw.bounding.factorable.layout import lay_out
from pyomo_fw.bounding.factorable.reading import draft_of
from pyomo_fw.tree import prover
from pyomo_fw.tree.tree import Tree


def without_tree():
    """For tests of the search, on models that a proof would end early."""
    return mock.patch.object(prover, "_is_algebraic", lambda problem: False)


def form_of(model):
    problem = lower(model)[0]
    return lay_out(draft_of(problem), problem.polytope)


def grown(tree, cutoff, work=2e4):
    """The tree alone, with no search to find its points."""
    tree.leaves.lower_cutoff(cutoff)
    with np.errstate(all="ignore"):
        while not tree.is_finished and tree.work < work:
            tree.advance(work - tree.work)
    return tree


def bound_of(model, cutoff=np.inf, work=2e4):
    return grown(Tree(form_of(model), 1e-8), cutoff, work).leaves.proof().bound
