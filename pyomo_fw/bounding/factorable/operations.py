"""Each operation of a tape, written into a draft in the way that gives the tightest relaxation.

Every rewriting agrees with the original wherever that is defined.
"""

import math

from pyomo_fw.bounding.arithmetic.curves import ENTROPY
from pyomo_fw.bounding.factorable.draft import ONE, Affine, Draft, Row, Term, add_to, ratio, scaled
from pyomo_fw.functions.operations import Op

MOST_FACTORS = 8  # of a monomial that is put in order; a longer product stays as it was written
LARGEST_SCALE = 300.0  # the logarithm of a coefficient that is taken out of a power


class Writer:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.is_guarded = False  # the operation at hand
        self._divisors: set[int] = set()
        self._factors: dict[int, dict[int, float]] = {}  # of each monomial: its bases, with their exponents

    def apply(self, op: int, a: Affine, b: Affine, parameter: float) -> Affine:
        match op:
            case Op.PRODUCT:
                return self.multiply(a, b)
            case Op.QUOTIENT:
                return self._divide(a, b)
            case Op.SQUARE | Op.SQRT | Op.POWER:
                return self.power(a, 2.0 if op == Op.SQUARE else 0.5 if op == Op.SQRT else parameter)
            case Op.GENERAL_POWER:
                return self._general_power(a, b)
            case Op.LOG:
                return self._log(a)
            case Op.MAX | Op.MIN:
                distance = self._curve(Op.ABS, add_to(dict(a), b, -1.0))
                return add_to(add_to(scaled(a, 0.5), b, 0.5), distance, 0.5 if op == Op.MAX else -0.5)
            case Op.IS_ZERO:
                return self._is_zero(a)
            case Op.GATE:
                return self._gate(a, b)
            case Op.FLOOR | Op.CEIL:
                return self._rounded(a, -1.0 if op == Op.CEIL else 0.0)
        return self._curve(op, a)

    def column_of(self, function: Affine) -> int:
        return self.draft.column_of(self.with_entropies(function) if len(function) > 1 else function)

    def multiply(self, a: Affine, b: Affine) -> Affine:
        """A single column is multiplied into a sum, which is tighter, and shares the products with other rows."""
        if len(b) < len(a):
            a, b = b, a
        if len(a) > 1:
            for divisor, other in ((a, b), (b, a)):
                if (column := self.column_of(divisor)) in self._divisors:
                    return self.multiply({column: 1.0}, other)
            (a_scale, i), (b_scale, j) = map(self._as_factor, (a, b))
            return scaled(self.product(i, j), a_scale * b_scale)
        total: Affine = {}
        for i, weight in a.items():
            for j, coefficient in b.items():
                add_to(total, self.product(i, j), weight * coefficient)
        return total

    def power(self, a: Affine, exponent: float) -> Affine:
        scale, base = self._as_factor(a) if exponent == 2 and len(a) > 1 else self._as_multiple(a)
        is_whole = exponent % 1 == 0
        if not ((scale > 0 or is_whole) and abs(exponent * math.log(abs(scale))) < LARGEST_SCALE):
            return {self._raised(self.column_of(a), exponent): 1.0}
        factors = self._factors.get(base, {})
        if is_whole and len(factors) == 1:
            ((base, inner),) = factors.items()
            return {self._raised(base, inner * exponent): scale**exponent}
        return {self._raised(base, exponent): scale**exponent}

    def with_entropies(self, function: Affine) -> Affine:
        """Products that add up to a multiple of u log(u) become that one term, which is convex."""
        terms = self.draft.terms
        cofactors: dict[int, Affine] = {}
        for column, weight in function.items():
            if (term := terms.get(column)) and term.op == Op.PRODUCT:
                for log, other in ((term.left, term.right), (term.right, term.left)):
                    if log in terms and terms[log].op == Op.LOG:
                        cofactors.setdefault(log, {})[other] = weight
                        break
        for log, cofactor in cofactors.items():
            argument = self.draft.definition_of(terms[log].left)
            if multiple := ratio(cofactor, argument):
                function = add_to(dict(function), {self._pair(log, j): weight for j, weight in cofactor.items()}, -1.0)
                entropy = self.draft.result_of(terms[log]._replace(op=ENTROPY))
                add_to(function, {entropy: 1.0, log: -argument.get(ONE, 0.0)}, multiple)
        return function

    def link_monomials(self, is_used: list[bool]) -> None:
        """r**2 h is also r times r h, if the model has that product. So bounds on one pass to the other."""
        draft = self.draft
        monomials = {frozenset(each.items()): j for j, each in self._factors.items() if len(each) > 1 and is_used[j]}
        for key, column in monomials.items():
            for base, _ in sorted(key):
                rest = monomials.get(frozenset(add_to(dict(key), {base: -1.0}).items()))
                if rest is not None and not draft.is_binary(column) and base not in draft.terms[column][1:3]:
                    draft.links.append((column, Term(Op.PRODUCT, base, rest)))

    def _as_multiple(self, a: Affine) -> tuple[float, int]:
        if len(a) == 1 and ONE not in a:
            ((column, scale),) = a.items()
            return scale, column
        return 1.0, self.column_of(a)

    def _as_factor(self, a: Affine) -> tuple[float, int]:
        """Sums that differ only by a multiple get one column, so that their product shows as a square."""
        scale = a[max(a)]
        if self.draft.is_integral(a):
            scale = math.copysign(math.gcd(*map(int, a.values())), scale)
        return scale, self.column_of({column: weight / scale for column, weight in a.items()})

    def _curve(self, op: int, a: Affine) -> Affine:
        column = self.column_of(a)
        return {self.draft.result_of(Term(op, column, column, 0.0, self.is_guarded)): 1.0}

    def _raised(self, base: int, exponent: float) -> int:
        if exponent in (0, 1):
            return base if exponent else ONE
        is_guarded = self.is_guarded and (exponent < 0 or exponent % 1 != 0)
        column = self.draft.result_of(Term(Op.POWER, base, base, exponent, is_guarded))
        if not is_guarded:
            self._factors[column] = {base: exponent}
        return column

    def _pair(self, i: int, j: int) -> int:
        if i == j:
            return self._raised(i, 2.0)
        return self.draft.result_of(Term(Op.PRODUCT, i, j) if i < j else Term(Op.PRODUCT, j, i))

    def product(self, i: int, j: int) -> Affine:
        draft = self.draft
        if ONE in (i, j):
            return {max(i, j): 1.0}
        if draft.switches:
            for binary, other in ((i, j), (j, i)):
                factors = self._factors.get(other) or {other: 1.0}
                if any(power > 0 and draft.rely_on_switch(base, binary) for base, power in factors.items()):
                    return {other: 1.0}
        left = draft.terms.get(i)
        right = draft.terms.get(j)
        if left is None and right is None:
            column = self._pair(i, j)
            if i != j:
                self._factors[column] = {i: 1.0, j: 1.0}
            return {column: 1.0}
        if left and right and left.op == right.op == Op.EXP:
            return self._curve(Op.EXP, add_to(dict(draft.definition_of(left.left)), draft.definition_of(right.left)))
        for term, other in ((left, j), (right, i)):
            if term and term.op == Op.LOG and term.left == other:
                return {draft.result_of(term._replace(op=ENTROPY)): 1.0}
            if term and term.op == Op.QUOTIENT and term.right == other:
                return {term.left: 1.0}
        factors = add_to(dict(self._factors.get(i) or {i: 1.0}), self._factors.get(j) or {j: 1.0})
        return {self._monomial(factors) if len(factors) <= MOST_FACTORS else self._pair(i, j): 1.0}

    def _monomial(self, factors: dict[int, float]) -> int:
        """Its factors are multiplied in one order, so that monomials share their beginnings."""
        column = ONE
        so_far = {}
        for base, exponent in sorted(factors.items()):
            so_far[base] = 1.0 if exponent > 0 and self.draft.is_binary(base) else exponent
            factor = self._raised(base, so_far[base])
            if column != ONE:
                factor = self._pair(column, factor)
                self._factors[factor] = dict(so_far)
            column = factor
        return column

    def _divide(self, a: Affine, b: Affine) -> Affine:
        multiple = ratio(a, b)
        if multiple or a.keys() <= {ONE}:  # x / (1 + x) is 1 - 1 / (1 + x), whose curvature is plain
            remainder = a.get(ONE, 0.0) - multiple * b.get(ONE, 0.0)
            return add_to(scaled(self.power(b, -1.0), remainder), {ONE: multiple})
        top_scale, top = self._as_multiple(a)
        bottom_scale, bottom = self._as_multiple(b)
        self._divisors.add(bottom)
        if top == bottom:
            return {ONE: top_scale / bottom_scale}
        return {self.draft.result_of(Term(Op.QUOTIENT, top, bottom, 0.0, self.is_guarded)): top_scale / bottom_scale}

    def _log(self, a: Affine) -> Affine:
        draft = self.draft
        scale, column = self._as_multiple(a)
        if scale < 0:
            return self._curve(Op.LOG, a)
        logs = {column: 1.0}
        term = draft.terms.get(column)
        if term and term.op in (Op.PRODUCT, Op.QUOTIENT) and min(draft.lower[term.left], draft.lower[term.right]) >= 0:
            logs = {term.left: 1.0, term.right: 1.0 if term.op == Op.PRODUCT else -1.0}
        total = scaled({ONE: 1.0}, math.log(scale))
        for argument, sign in logs.items():
            add_to(total, self._curve(Op.LOG, {argument: 1.0}), sign)
        return total

    def _general_power(self, a: Affine, b: Affine) -> Affine:
        if self.draft.range_of(a)[0] > 0:
            return self._curve(Op.EXP, self.multiply(b, self._log(a)))
        return {self.draft.result_of(Term(Op.GENERAL_POWER, self.column_of(a), self.column_of(b))): 1.0}

    def _gate(self, condition: Affine, value: Affine) -> Affine:
        """Nothing may cancel against the switch, since the value may be a stand-in where that is 0."""
        switch = self.column_of(add_to({ONE: 1.0}, self._is_zero(condition), -1.0))
        total: Affine = {}
        for column, weight in value.items():
            add_to(total, {switch if column == ONE else self._pair(switch, column): weight})
        return total

    def _is_zero(self, a: Affine) -> Affine:
        low, high = self.draft.range_of(a)
        is_binary = low >= 0 and high <= 1 and self.draft.is_integral(a)
        return add_to({ONE: 1.0}, a, -1.0) if is_binary else self._curve(Op.IS_ZERO, a)

    def _rounded(self, a: Affine, least_excess: float) -> Affine:
        """At a jump, either value is allowed."""
        if self.draft.is_integral(a):
            return a
        whole = {self.draft.new_column(is_integer=True): 1.0}
        self.draft.rows.append(Row(add_to(dict(a), whole, -1.0), least_excess, least_excess + 1))
        return whole
