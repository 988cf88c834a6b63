"""Which way each auxiliary column must be held. A result that is wrong the other way gains a relaxation nothing."""

import math

from pyomo_fw.bounding.arithmetic.curves import ENTROPY
from pyomo_fw.bounding.factorable.draft import ONE, Affine, Draft, Term
from pyomo_fw.bounding.factorable.form import CONE, EITHER_WAY, TOO_HIGH, TOO_LOW
from pyomo_fw.functions.operations import Op

IS_USED = 4  # beside the two ways
_REVERSED = (0, TOO_HIGH, TOO_LOW, EITHER_WAY)
_RISING = (Op.EXP, Op.ATAN, Op.SINH, Op.TANH, Op.ASINH)
_DEFINED_EVERYWHERE = (*_RISING, Op.PRODUCT, Op.SIN, Op.COS, Op.COSH, Op.ABS, Op.IS_NEGATIVE, Op.IS_ZERO)


def temptations_of(draft: Draft) -> list[int]:
    """For each column, with IS_USED if the form needs it at all. A term that restricts its argument is needed."""
    ways = [0] * (len(draft.lower) + 1)  # the last is that of ONE

    def hold(function: Affine, way: int) -> None:
        for column, weight in function.items():
            ways[column] |= IS_USED | (way if weight > 0 else _REVERSED[way])

    hold(draft.objective, TOO_LOW)
    for row in draft.rows:
        way = TOO_LOW * (row.upper < math.inf) + TOO_HIGH * (row.lower > -math.inf)
        hold(row.function, 0 if row.is_implied else way)
    for _, perspective in draft.perspectives:
        ways[perspective.left] |= IS_USED | EITHER_WAY
        ways[perspective.right] |= IS_USED | (TOO_HIGH if perspective.op == CONE else EITHER_WAY)
    for column in range(len(draft.lower) - 1, draft.size - 1, -1):
        term = draft.terms.get(column)
        ways[column] &= ~draft.held_ways.get(column, 0)
        way = ways[column] & EITHER_WAY
        if term and (ways[column] or _restricts(draft, term)):
            ways[column] |= IS_USED
            for operand, slope in zip((term.left, term.right), _slopes(draft, term), strict=True):
                ways[operand] |= IS_USED | (way if slope > 0 else _REVERSED[way] if slope < 0 else way and EITHER_WAY)
            if _restricts(draft, term):
                ways[term.right] |= TOO_HIGH if term.op in (Op.LOG, Op.POWER, ENTROPY) else EITHER_WAY
        elif ways[column] and column in draft.sums:
            hold(draft.sums[column], way)
    return ways[:ONE]


def _restricts(draft: Draft, term: Term) -> bool:
    if term.is_guarded or term.op in (*_DEFINED_EVERYWHERE, Op.QUOTIENT, Op.TAN, Op.GENERAL_POWER):
        return False
    if term.op in (Op.LOG, Op.POWER, ENTROPY):
        return draft.lower[term.left] < 0 and (term.op != Op.POWER or term.exponent % 1 != 0)
    return True


def _slopes(draft: Draft, term: Term) -> tuple[float, float]:
    """Their signs, by the left operand and by the right; 0 where they may vary."""
    left, right = (1 if draft.lower[j] >= 0 else -1 if draft.upper[j] <= 0 else 0 for j in (term.left, term.right))
    if term.op in (Op.PRODUCT, Op.QUOTIENT):
        return right, left if term.op == Op.PRODUCT else -left * abs(right)
    slope = 0.0
    if term.op in (*_RISING, Op.LOG):
        slope = 1.0
    elif term.op == Op.ABS or (term.op == Op.POWER and term.exponent % 2 == 0):
        slope = left * (term.exponent or 1.0)
    elif term.op == Op.POWER and (term.exponent > 0 or term.exponent % 1 or left):
        slope = term.exponent
    return slope, slope
