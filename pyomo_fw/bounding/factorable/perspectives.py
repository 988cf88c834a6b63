"""Products t f(u / t), which are as convex as f is where t > 0. The hull form of a disjunction is made of them."""

from pyomo_fw.bounding.arithmetic.curves import ENTROPY
from pyomo_fw.bounding.factorable.draft import ONE, Affine, Draft, Term, add_to
from pyomo_fw.bounding.factorable.form import PERSPECTIVE, TOO_HIGH, TOO_LOW
from pyomo_fw.functions.operations import Op


def add_perspective(draft: Draft, result: int, ways: int) -> None:
    """If the term is one, and its convex side is among the ways in which it must be held."""
    term = draft.terms[result]
    if term.op != Op.PRODUCT:
        return
    for divisor, other in ((term.left, term.right), (term.right, term.left)):
        curve = draft.terms.get(other)
        if curve is None or curve.is_guarded or draft.lower[divisor] < 0 or not (way := convex_side(curve) & ways):
            continue
        numerator = _times(draft, draft.definition_of(curve.left), divisor)
        if numerator and (column := draft.column_of(numerator)) != divisor:
            draft.perspectives.append((result, Term(PERSPECTIVE + curve.op, column, divisor, curve.exponent)))
            draft.held_ways[result] = way
            return


def convex_side(curve: Term) -> int:
    """Of a curve that bends one way on all of its domain; otherwise 0."""
    if curve.op == Op.LOG or (curve.op == Op.POWER and 0 < curve.exponent < 1):
        return TOO_HIGH
    is_convex_power = curve.op == Op.POWER and (
        curve.exponent % 1 != 0 or (curve.exponent > 0 and curve.exponent % 2 == 0)
    )
    return TOO_LOW if is_convex_power or curve.op in (Op.EXP, ENTROPY, Op.ABS, Op.COSH) else 0


def _times(draft: Draft, function: Affine, divisor: int) -> Affine | None:
    """If the function is a constant and quotients by the divisor."""
    product: Affine = {}
    for column, weight in function.items():
        term = draft.terms.get(column)
        if column == ONE:
            add_to(product, {divisor: weight})
        elif term and not term.is_guarded and term.right == divisor and (term.op == Op.QUOTIENT or term.exponent == -1):
            add_to(product, {term.left if term.op == Op.QUOTIENT else ONE: weight})
        else:
            return None
    return product
