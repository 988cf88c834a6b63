"""From a draft to the arrays of a factorable form, without the columns that nothing uses."""

import math
from itertools import chain

import numpy as np

from pyomo_fw.bounding.factorable.draft import ONE, Affine, Draft, Row, Term
from pyomo_fw.bounding.factorable.form import EITHER_WAY, OBJECTIVE, PERSPECTIVE, TOO_LOW, Factorable
from pyomo_fw.bounding.factorable.perspectives import convex_side
from pyomo_fw.bounding.factorable.temptations import temptations_of
from pyomo_fw.bounding.propagation import integral_bounds
from pyomo_fw.functions.operations import Op
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.support.arrays import Indices
from pyomo_fw.tolerances import LARGEST_INTEGER

MOST_INEQUALITIES = 3  # for each column; if there are more, a relaxation holds only those that it needs


def lay_out(draft: Draft, polytope: Polytope) -> Factorable | None:
    """None if a coefficient has overflowed."""
    ways = np.array(temptations_of(draft), np.uint8)
    is_kept = (ways > 0) | (np.arange(len(ways)) < draft.size)
    number = np.cumsum(is_kept) - 1
    count = int(is_kept.sum())

    sums = [column for column in draft.sums if is_kept[column]]
    rows = [Row(draft.objective, -math.inf, math.inf), *draft.rows]
    rows += [Row({**draft.sums[column], column: -1.0}, 0.0, 0.0) for column in sums]
    constants = np.array([row.function.get(ONE, 0.0) for row in rows])
    columns = np.fromiter(chain.from_iterable(row.function for row in rows), np.int64)
    entries = np.fromiter(chain.from_iterable(row.function.values() for row in rows), float)
    if not np.isfinite(entries).all():
        return None
    matrix = polytope.matrix
    lengths = np.append([len(row.function) - (ONE in row.function) for row in rows], np.diff(matrix.indptr))
    column = np.append(number[columns[columns != ONE]], matrix.indices)
    sides = np.array([(row.lower, row.upper) for row in rows]).T - constants
    sides = np.append(sides, [polytope.row_lower, polytope.row_upper], axis=1)
    is_implied = np.append([row.is_implied for row in rows], np.zeros(polytope.row_count, bool))
    row_of_entry = np.repeat(np.arange(len(lengths)), lengths)
    is_inequality = sides[0] != sides[1]
    is_lazy = (lengths < 2) | (is_inequality & (is_implied | (is_inequality.sum() > MOST_INEQUALITIES * count)))
    is_lazy[OBJECTIVE] = True

    results = [column for column in draft.terms if is_kept[column]]
    kept = set(np.flatnonzero(is_kept).tolist())
    links = [(column, term) for column, term in draft.links if kept >= {column, term.left, term.right}]
    terms = [draft.terms[column] for column in results] + [term for _, term in (*draft.perspectives, *links)]
    op, left, right, exponent, is_guarded = np.array(terms, float).reshape(-1, len(Term._fields)).T
    result = number[np.array(results + [column for column, _ in (*draft.perspectives, *links)], np.int64)]
    left, right = number[np.array([left, right], np.int64)]
    held_ways = [draft.held_ways.get(column, TOO_LOW) for column, _ in draft.perspectives] + [0] * len(links)
    temptation = np.append(ways[results] & EITHER_WAY, np.array(held_ways, np.uint8))
    is_in_implied_row = np.bincount(column, is_implied[row_of_entry], count) > 0
    term_numbers = len(lengths) + np.arange(len(terms))
    definition = np.full(count, -1)
    definition[number[sums]] = np.arange(len(rows) - len(sums), len(rows))
    definition[number[results]] = term_numbers[: len(results)]

    use_start, use = uses_of(lengths, column, np.array([result, left, right]), count)
    bounds = np.array([draft.lower, draft.upper])
    bounds[:, sums] = [[-math.inf], [math.inf]]  # they were not rounded outward
    is_integer = np.array(draft.is_integer)
    return Factorable(
        size=draft.size,
        bounds=integral_bounds(bounds[0], bounds[1], is_integer)[:, is_kept],
        is_integer=is_integer[is_kept],
        definition=definition,
        start=starts_of(lengths),
        column=column,
        entry=np.append(entries[columns != ONE], matrix.data),
        sides=sides,
        source=np.append([row.source for row in rows], np.arange(polytope.row_count)),
        leeway=np.append([row.leeway * (row.source >= 0) for row in rows], np.ones(polytope.row_count)),
        is_lazy=is_lazy,
        constant=constants[0],
        objective_step=_step(draft, draft.objective),
        op=op,
        result=result,
        left=left,
        right=right,
        exponent=exponent,
        is_guarded=is_guarded,
        temptation=temptation,
        cut_sides=np.where(is_in_implied_row[result] & (temptation > 0) & (op < PERSPECTIVE), EITHER_WAY, temptation),
        is_convex=all(_is_convex(draft, draft.terms[column], ways[column] & EITHER_WAY) for column in results),
        assumed=np.array(sorted(draft.assumed), np.int64).ravel(),
        use_start=use_start,
        use=use,
    )


def _is_convex(draft: Draft, term: Term, way: int) -> bool:
    if term.op == Op.PRODUCT:
        return not way or draft.is_binary(term.left) or draft.is_binary(term.right)
    is_reciprocal = term.op == Op.POWER and term.exponent < 0 <= draft.lower[term.left]
    return way in (0, TOO_LOW if is_reciprocal else convex_side(term))


def starts_of(lengths: Indices) -> Indices:
    return np.append(0, np.cumsum(lengths))


def uses_of(lengths: Indices, column: Indices, of_terms: Indices, count: int) -> tuple[Indices, Indices]:
    """`use_start` and `use`, from the rows' lengths and columns, and the terms' results and operands."""
    term_numbers = len(lengths) + np.arange(of_terms.shape[1])
    holders = np.append(np.repeat(np.arange(len(lengths)), lengths), np.tile(term_numbers, len(of_terms)))
    held = np.append(column, of_terms)
    return starts_of(np.bincount(held, minlength=count)), holders[np.argsort(held, kind="stable")]


def _step(draft: Draft, function: Affine) -> float:
    varying = {column: weight for column, weight in function.items() if column != ONE}
    if not draft.is_integral(varying) or any(abs(weight) > LARGEST_INTEGER for weight in varying.values()):
        return 0.0
    return float(math.gcd(*map(int, varying.values())))
