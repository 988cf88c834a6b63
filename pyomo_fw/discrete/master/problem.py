"""The master problem of outer approximation (Duran and Grossmann, 1986).

A function whose cuts are not trusted is linearised at one centre only, with a penalised slack (Viswanathan and
Grossmann, 1990). For the objective, that makes the answer a Frank-Wolfe vertex of the integer hull.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pyomo_fw.bounding.program import Program
from pyomo_fw.discrete import mip
from pyomo_fw.discrete.master.cuts import Cuts, Linearisation
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.support.arrays import Mask, Sparse, Vector
from pyomo_fw.work import WorkCounter

SLACK_COST = 1e2  # times the objective's steepest slope, for each unit of distance by which a constraint is missed
SLACK_CUT = 0.3  # of its terms: a constraint with more slack at a point gets no cut there, but for the seeds
SEEDS = 6  # the first points, which are spread out
FAINT = 1e-9  # of the largest entry of a cut: a smaller one is left out, where its variable's range allows for that
ROUGH_GAP = 0.1  # relative, for a cost that is only a guide
WINDOW = 1e3  # times each variable's size, in place of missing bounds that leave the master unbounded


@dataclass(frozen=True, eq=False, kw_only=True)
class Request:
    lower: Vector
    upper: Vector
    most_work: float
    centre: Linearisation  # for the functions that are not trusted
    excluded: Sequence[Vector] = ()  # points whose binary variables must not come again
    cutoff: float = math.inf  # on the value
    is_wary: bool = False  # no constraint is trusted
    wants_proof: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class _CutRows:
    """matrix (x, epigraph variables, slacks) <= upper."""

    matrix: Sparse
    upper: Vector
    has_cut: Mask  # each piece of the objective
    slacks: int
    is_trusted: bool  # every function


def solve_master(cuts: Cuts, linearisations: list[Linearisation], request: Request, counter: WorkCounter) -> mip.Answer:
    size = cuts.polytope.size
    rows = _cut_rows(cuts, linearisations, request, counter)
    points = np.array([each.x for each in (*linearisations, request.centre)])
    polytope, cost = cuts.pieces.squares.added_to(
        _polytope(cuts, rows, request), _cost(cuts, rows, request.centre), points[:SEEDS], points[SEEDS:]
    )
    constant = next((each.constant for each in linearisations if math.isfinite(each.constant)), math.nan)
    has_value = rows.has_cut.all() and math.isfinite(constant)  # its objective stands for the problem's
    is_integer = np.append(cuts.problem.is_integer, np.zeros(polytope.size - size, bool))
    program = Program(polytope=polytope, is_integer=is_integer, cost=cost, constant=constant if has_value else 0.0)
    program = program.excluding(request.excluded)
    cutoff = request.cutoff if has_value and rows.is_trusted else math.inf
    limits = mip.Request(
        most_work=request.most_work,
        cutoff=cutoff,
        wants_proof=request.wants_proof,
        branches_strongly=request.wants_proof,
        is_one_of_many=True,
    )
    answer = mip.solve_mip(program, limits, counter)
    if answer.is_unbounded:
        window = _window(program, request)
        answer = mip.Answer(mip.solve_mip(window, mip.Request(most_work=request.most_work), counter).points)
    return mip.Answer([point[:size] for point in answer.points], answer.report if has_value else None)


def solve_for_cost(
    cuts: Cuts, linearisations: list[Linearisation], request: Request, cost: Vector, counter: WorkCounter
) -> list[Vector]:
    """Integer points of the master problem, with this cost of about 1 a unit in place of its objective. Best last."""
    rows = _cut_rows(cuts, linearisations, request, counter)
    program = Program(
        polytope=_polytope(cuts, rows, request),
        is_integer=np.append(cuts.problem.is_integer, np.zeros(cuts.pieces.count + rows.slacks, bool)),
        cost=np.concatenate([cost, np.zeros(cuts.pieces.count), np.full(rows.slacks, SLACK_COST)]),
    ).excluding(request.excluded)
    answer = mip.solve_mip(
        program, mip.Request(most_work=request.most_work, relative_gap=ROUGH_GAP, is_one_of_many=True), counter
    )
    return [point[: len(cost)] for point in answer.points]


def _cut_rows(cuts: Cuts, linearisations: list[Linearisation], request: Request, counter: WorkCounter) -> _CutRows:
    counter.spend(len(linearisations) * (300 + 0.2 * request.centre.slopes.nnz))
    is_valid, is_trusted = cuts.trust(linearisations)
    if request.is_wary:
        is_valid = is_valid & cuts.is_piece
        is_trusted = is_trusted & cuts.is_piece
    is_tight = np.array([each.values >= -SLACK_CUT * each.sizes for each in linearisations])
    is_tight[:SEEDS] = True
    masks = [*(is_valid & (cuts.is_piece | is_tight)), ~is_trusted & request.centre.is_usable]
    chosen = list(zip([*linearisations, request.centre], masks, strict=True))
    function = np.concatenate([np.flatnonzero(mask) for _, mask in chosen])
    slopes = sparse.csr_array(sparse.vstack([each.slopes[np.flatnonzero(mask)] for each, mask in chosen]))
    offsets = np.concatenate([each.offsets[mask] for each, mask in chosen])
    slopes, offsets, norms = _cleaned(slopes, offsets, request)

    # Each piece has a column, and so has each constraint that is not trusted.
    pieces = cuts.pieces.count
    slacks = int((~is_trusted & ~cuts.is_piece).sum())
    columns = np.where(cuts.is_piece, np.arange(len(is_trusted)) - len(cuts.sign), pieces - 1 + np.cumsum(~is_trusted))
    own = columns[function]
    has_own = (cuts.is_piece | ~is_trusted)[function]
    is_of_piece = cuts.is_piece[function]
    weights = np.where(is_of_piece, -1.0, -norms)[has_own]
    extra = sparse.csr_array((weights, (np.flatnonzero(has_own), own[has_own])), shape=(len(offsets), pieces + slacks))
    scale = sparse.diags_array(1 / np.where(is_of_piece, np.sqrt(np.maximum(norms, 1.0)), norms))
    return _CutRows(
        matrix=scale @ sparse.hstack([slopes, extra]),
        upper=-(scale @ offsets),
        has_cut=np.bincount(own[is_of_piece], minlength=pieces) > 0,
        slacks=slacks,
        is_trusted=bool(is_trusted.all()),
    )


def _polytope(cuts: Cuts, rows: _CutRows, request: Request) -> Polytope:
    """Over the variables, an epigraph variable for each piece of the objective, and the slacks."""
    polytope = cuts.polytope
    added = cuts.pieces.count + rows.slacks
    padded = sparse.hstack([polytope.matrix, sparse.csr_array((polytope.row_count, added))])
    return Polytope(
        lower=np.concatenate([request.lower, np.where(rows.has_cut, -np.inf, 0.0), np.zeros(rows.slacks)]),
        upper=np.concatenate([request.upper, np.full(added, np.inf)]),
        matrix=sparse.csr_array(sparse.vstack([padded, rows.matrix])),
        row_lower=np.concatenate([polytope.row_lower, np.full(len(rows.upper), -np.inf)]),
        row_upper=np.concatenate([polytope.row_upper, rows.upper]),
    )


def _cost(cuts: Cuts, rows: _CutRows, centre: Linearisation) -> Vector:
    pieces = cuts.pieces
    gradient = pieces.linear + centre.slopes[len(cuts.sign) :].sum(axis=0) + pieces.squares.gradient(centre.x)
    steepest = float(np.abs(np.nan_to_num(gradient, posinf=0.0, neginf=0.0)).max()) or 1.0
    return np.concatenate([pieces.linear, rows.has_cut * 1.0, np.full(rows.slacks, SLACK_COST * steepest)])


def _window(program: Program, request: Request) -> Program:
    x = request.centre.x
    added = program.polytope.size - len(x)
    reach = np.append(WINDOW * np.maximum(np.abs(x), 1.0), np.full(added, np.inf))
    middle = np.append(np.round(np.clip(x, request.lower, request.upper)), np.zeros(added))
    return program.within(middle - reach, middle + reach)


def _cleaned(slopes: Sparse, offsets: Vector, request: Request) -> tuple[Sparse, Vector, Vector]:
    """Without the entries that HiGHS would drop, and weakened by what those could add. Also each row's largest."""
    row = np.repeat(np.arange(len(offsets)), np.diff(slopes.indptr))
    norms = np.zeros(len(offsets))
    np.maximum.at(norms, row, np.abs(slopes.data))
    least = slopes.data * np.where(slopes.data > 0, request.lower[slopes.indices], request.upper[slopes.indices])
    is_faint = (np.abs(slopes.data) < FAINT * np.maximum(norms[row], 1.0)) & np.isfinite(least)
    offsets = offsets + np.bincount(row[is_faint], least[is_faint], len(offsets))
    slopes.data[is_faint] = 0.0
    slopes.eliminate_zeros()
    return slopes, offsets, np.where(norms > FAINT, norms, 1.0)
