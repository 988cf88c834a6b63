"""Convex quadratics and second-order cones, rewritten so that tangents alone bound them and no branching is needed.

A quadratic is a sum of squares along its eigenvectors. A cone |u| <= t is the small cones s[i] t >= u[i]**2 with
sum(s) <= t, which need far fewer cuts than the whole (Vielma, Dunning, Huchette and Lubin, 2017).
"""

import math
from typing import TypeAlias

import numpy as np

from pyomo_fw.bounding.factorable.draft import ONE, Affine, Draft, Row, Term, add_to, scaled
from pyomo_fw.bounding.factorable.form import CONE, DERIVED, TOO_LOW
from pyomo_fw.functions.operations import Op
from pyomo_fw.tolerances import CANCELLED, ROUNDING

LARGEST_BLOCK = 300  # of columns that products link, for which eigenvectors are found
MOST_WITHOUT_SQUARE = 4  # columns of a cone, as y, z and the constant in x**2 <= y * (z + 1)

Products: TypeAlias = dict[tuple[int, int], float]
Squares: TypeAlias = list[tuple[float, Affine]]  # the sum of weight * function**2


def with_convex_blocks(draft: Draft, function: Affine, sign: float) -> Affine:
    """The same function. Blocks of products that are convex, once multiplied by the sign, are sums of squares in it."""
    products = _products(draft, function)
    if all(i == j for i, j in products) or all(i != j for i, j in products):
        return function
    for block in _blocks(products):
        columns = _columns(block)
        if len(block) == 1 or not all(sign * block.get((j, j), 0.0) > 0 for j in columns):
            continue
        squares = _squares(block)
        if squares and all(sign * weight > 0 for weight, _ in squares):
            function = {j: weight for j, weight in function.items() if _pair_of(draft, j) not in block}
            for weight, base in squares:
                column = draft.column_of(base)
                add_to(function, {draft.result_of(Term(Op.POWER, column, column, 2.0)): weight})
    return function


def has_only_convex_squares(draft: Draft, function: Affine, sign: float) -> bool:
    """Among its products, once it is multiplied by the sign."""
    return all(i == j and sign * weight > 0 for (i, j), weight in _products(draft, function).items())


def add_cone_of_row(draft: Draft, function: Affine, source: int) -> bool:
    """If function <= 0 is a cone, or two of them tip to tip. True if its rows then leave nothing to branch on."""
    squares = _homogeneous_squares(draft, function)
    axes = [scaled(base, math.sqrt(-weight) * (1 + CANCELLED)) for weight, base in squares if weight < 0]
    if len(axes) != 1 or len(squares) < 3:
        return False
    low, high = draft.range_of(axes[0])
    radius = draft.column_of(scaled(axes[0], -1.0) if high <= 0 else axes[0])
    if low < 0 < high:
        radius = draft.result_of(Term(Op.ABS, radius, radius))
    _add_cones(draft, [each for each in squares if each[0] > 0], radius, radius, source)
    return not low < 0 < high


def add_cones_of_term(draft: Draft, result: int) -> bool:
    """Those below a norm, or a sum of squares over a divisor that is not negative. False for any other term."""
    term = draft.terms[result]
    is_norm = term.op == Op.POWER and term.exponent == 0.5
    if term.is_guarded or not (is_norm or (term.op == Op.QUOTIENT and draft.lower[term.right] >= 0)):
        return False
    squares = _homogeneous_squares(draft, draft.definition_of(term.left))
    if not squares or any(weight < 0 for weight, _ in squares):
        return False
    _add_cones(draft, squares, result if is_norm else term.right, result, DERIVED)
    draft.held_ways[result] = TOO_LOW
    return True


def _add_cones(draft: Draft, squares: Squares, divisor: int, limit: int, source: int) -> None:
    """They state that the squares, over the divisor, add up to at most the limit."""
    total = {limit: -1.0}
    for weight, base in squares:
        share = draft.new_column(0.0)
        total[share] = 1.0
        root = scaled(base, math.sqrt(weight))
        column = draft.column_of(root if root != {divisor: 1.0} else scaled(root, -1.0))
        draft.perspectives.append((share, Term(CONE, column, divisor, 2.0)))
    draft.rows.append(Row(total, -math.inf, 0.0, source))


def _pair_of(draft: Draft, column: int) -> tuple[int, int] | None:
    term = draft.terms.get(column)
    is_quadratic = term and (term.op == Op.PRODUCT or (term.op == Op.POWER and term.exponent == 2))
    return (term.left, term.right) if term and is_quadratic else None


def _products(draft: Draft, function: Affine) -> Products:
    return {pair: weight for column, weight in function.items() if (pair := _pair_of(draft, column))}


def _homogeneous_squares(draft: Draft, function: Affine) -> Squares:
    """The whole function as squares, with its linear part and its constant. None if it plainly is no cone."""
    products = {_pair_of(draft, j) or (ONE, j): weight for j, weight in function.items()}
    columns = _columns(products)
    signs = [products.get((j, j), 0.0) for j in columns]
    if signs.count(0.0) > MOST_WITHOUT_SQUARE or all(ONE in pair for pair in products):
        return []
    squares = [_squares(block) for block in _blocks(products)]
    return [each for block in squares for each in block] if all(squares) else []


def _columns(products: Products) -> list[int]:
    return sorted({column for pair in products for column in pair})


def _blocks(products: Products) -> list[Products]:
    """The connected parts, by union and find."""
    parents = {column: column for pair in products for column in pair}

    def root(column: int) -> int:
        while parents[column] != column:
            parents[column] = parents[parents[column]]
            column = parents[column]
        return column

    for i, j in products:
        parents[root(i)] = root(j)
    blocks: dict[int, Products] = {}
    for pair, weight in products.items():
        blocks.setdefault(root(pair[0]), {})[pair] = weight
    return list(blocks.values())


def _squares(block: Products) -> Squares:
    """None if the block is too large. In units that balance it, an eigenvalue within rounding of 0 is 0."""
    columns = _columns(block)
    if len(columns) == 1:
        return [(weight, {columns[0]: 1.0}) for weight in block.values()]
    if len(columns) > LARGEST_BLOCK:
        return []
    matrix = np.zeros((len(columns),) * 2)
    matrix[tuple(np.searchsorted(columns, list(block)).T)] = list(block.values())
    matrix = (matrix + matrix.T) / 2
    diagonal = np.abs(matrix.diagonal())
    units = np.sqrt(np.where(diagonal > 0, diagonal, np.abs(matrix).max(axis=0)))
    balanced = matrix / units / units[:, None]
    if not np.abs(balanced).max() < 1 / math.sqrt(CANCELLED) or np.abs(balanced).max(axis=0).min() < math.sqrt(
        CANCELLED
    ):
        return []
    values, vectors = np.linalg.eigh(balanced)
    noise = ROUNDING * math.sqrt(len(columns))
    vectors[np.abs(vectors) <= noise] = 0.0
    return [
        (value, {column: entry for column, entry in zip(columns, vector, strict=True) if entry})
        for value, vector in zip(values.tolist(), (vectors.T * units).tolist(), strict=True)
        if abs(value) > noise * np.abs(values).max()
    ]
