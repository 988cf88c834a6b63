"""A program whose blocks share no constraint is solved a few blocks at a time. One tree would multiply their nodes."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pyomo_fw.bounding.program import Program
from pyomo_fw.claims.integer.mip import MipReport
from pyomo_fw.discrete.mip import Answer, Request, solve_mip
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.support.arrays import Indices
from pyomo_fw.work import WorkCounter

FEWEST_INTEGERS = 8  # of a group of blocks, for it to be worth a call of its own


def solve_in_blocks(program: Program, request: Request, counter: WorkCounter) -> tuple[Answer, list[MipReport | None]]:
    """With the reports of programs whose values add up to that of the whole."""
    groups = _groups(program)
    if len(groups) < 2:
        answer = solve_mip(program, request, counter)
        return answer, [answer.report]
    x = np.zeros(program.polytope.size)
    answers = []
    for number, (columns, rows) in enumerate(groups):
        start = None if request.start is None else request.start[columns]
        own = replace(request, cutoff=math.inf, start=start, most_work=request.most_work / math.sqrt(len(groups)))
        answers.append(solve_mip(_block(program, columns, rows, has_constant=number == 0), own, counter))
        if not answers[-1].points:
            return Answer(is_finished=answers[-1].is_finished), [None]
        x[columns] = answers[-1].points[-1]
    return Answer([x], is_finished=all(each.is_finished for each in answers)), [each.report for each in answers]


def _groups(program: Program) -> list[tuple[Indices, Indices]]:
    """The columns and the rows of each."""
    matrix = program.polytope.matrix
    size = program.polytope.size
    labels = connected_components(sparse.block_array([[None, matrix.T], [matrix, None]]), directed=False)[1]
    integers = np.bincount(labels[:size], program.is_integer, labels.max() + 1)
    group = ((np.cumsum(integers) - 1).clip(0) // FEWEST_INTEGERS)[labels]
    order = np.argsort(group, kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(group[order])) + 1)
    return [(each[each < size], each[each >= size] - size) for each in members]


def _block(program: Program, columns: Indices, rows: Indices, *, has_constant: bool) -> Program:
    whole = program.polytope
    of_rows = whole.matrix[rows]
    entries = of_rows.data, np.searchsorted(columns, of_rows.indices), of_rows.indptr
    polytope = Polytope(
        lower=whole.lower[columns],
        upper=whole.upper[columns],
        matrix=sparse.csr_array(entries, shape=(len(rows), len(columns))),
        row_lower=whole.row_lower[rows],
        row_upper=whole.row_upper[rows],
    )
    return Program(polytope, program.is_integer[columns], program.cost[columns], program.constant * has_constant)
