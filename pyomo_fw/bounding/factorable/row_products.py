"""Products of linear constraints with variables (Sherali and Adams, 1990), where the model has such products."""

import math

import numpy as np

from pyomo_fw.bounding.factorable.draft import Draft, Row, add_to
from pyomo_fw.functions.operations import Op
from pyomo_fw.regions.polytope import Polytope

MOST_ENTRIES_PER_TERM = 6  # in all these rows
MOST_LEEWAY = 1e4  # it stands in for the size of a factor that has no bounds
SPARE_ENTRIES = 2000


def add_row_products(draft: Draft, polytope: Polytope, is_used: list[bool]) -> None:
    """An equality is multiplied by the variable itself, and an inequality by its distance from each of its bounds."""
    products: dict[int, dict[int, int]] = {}  # for each column, its other factors with the results
    for result, term in draft.terms.items():
        if is_used[result] and (term.op == Op.PRODUCT or (term.op == Op.POWER and term.exponent == 2)):
            products.setdefault(term.left, {})[term.right] = result
            products.setdefault(term.right, {})[term.left] = result
    for column in products:
        if draft.is_binary(column):
            products[column][column] = column
    matrix = polytope.matrix
    is_factor = np.zeros(polytope.size, bool)
    is_factor[[column for column in products if column < polytope.size]] = True
    lacking = np.bincount(polytope.row_of_entry, ~is_factor[matrix.indices], polytope.row_count)
    entries_left = MOST_ENTRIES_PER_TERM * len(draft.terms) + SPARE_ENTRIES
    for i in np.flatnonzero((lacking == 0) & (np.diff(matrix.indptr) > 1)).tolist():
        entries = slice(matrix.indptr[i], matrix.indptr[i + 1])
        row = dict(zip(matrix.indices[entries].tolist(), matrix.data[entries].tolist(), strict=True))
        lower = float(polytope.row_lower[i])
        upper = float(polytope.row_upper[i])
        for factor in sorted(set.intersection(*(set(products[column]) for column in row))):
            entries_left -= len(row) * (1 if lower == upper else 4)
            if entries_left < 0:
                return
            product = {products[column][factor]: weight for column, weight in row.items()}
            leeway = min(2 * max(-draft.lower[factor], draft.upper[factor]), MOST_LEEWAY)
            if lower == upper:
                draft.rows.append(Row(add_to(product, {factor: -lower}), 0.0, 0.0, i, is_implied=True, leeway=leeway))
                continue
            for side, side_sign in ((lower, 1.0), (upper, -1.0)):
                for bound, bound_sign in ((draft.lower[factor], 1.0), (draft.upper[factor], -1.0)):
                    if math.isfinite(side) and math.isfinite(bound) and factor < polytope.size:
                        function = add_to(add_to(dict(product), {factor: -side}), row, -bound)
                        sides = (-side * bound, math.inf) if side_sign == bound_sign else (-math.inf, -side * bound)
                        draft.rows.append(Row(function, *sides, i, is_implied=True, leeway=leeway))
