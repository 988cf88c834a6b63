"""Proofs of convexity by composition rules, and by the convex functions that those rules alone would miss.

`sign` is 1 to ask for convexity and -1 for concavity. Every proof also shows that the part of the box on which the
function is defined is convex, so 1/x is neither where x can take both signs.
"""

import math

from pyomo_fw.algebra.expression import Expression, Node, signed
from pyomo_fw.analysis.definite import quadratic_is_convex
from pyomo_fw.analysis.ranges import Ranges, sole_node
from pyomo_fw.bounding.arithmetic import intervals
from pyomo_fw.functions.operations import Op

MOST_DEPTH = 60  # of nested operations; anything deeper is left unproven
_ROUNDING = 1e-15  # lets 0.3 + 0.7, and 3 * (1 / 3), count as 1


class Rules:
    def __init__(self, ranges: Ranges) -> None:
        self._ranges = ranges
        self._proven: dict[tuple[Node, int], bool] = {}
        self._depth = 0

    def prove(self, node: Node, sign: int) -> bool:
        if (node, sign) not in self._proven:
            if self._depth >= MOST_DEPTH:
                return False
            self._depth += 1
            self._proven[node, sign] = self._by_operation(node, sign) or self._as_monomial(node, sign)
            self._depth -= 1
        return self._proven[node, sign]

    def _prove_sum(self, expression: Expression, sign: int) -> bool:
        for node, weight in expression.terms.items():
            if not self.prove(node, signed(sign, weight)):
                return False
        return not expression.products or quadratic_is_convex(expression, sign)

    def _by_operation(self, node: Node, sign: int) -> bool:
        op = node.op
        a = node.operands[0]
        b = node.operands[-1]
        if op is Op.SUM or op is (Op.MAX if sign > 0 else Op.MIN) or (op is Op.EXP and sign > 0):
            return all(self._prove_sum(operand, sign) for operand in node.operands)
        if op is Op.PRODUCT:
            return _ratio(a, b) * sign > 0 or self._is_entropy(a, b, sign) or self._is_entropy(b, a, sign)
        if op is Op.QUOTIENT:
            return self._by_quotient(a, b, sign)
        if len(node.operands) > 1 or op is Op.EXTERNAL:
            return False
        if sign > 0:
            if op is Op.SQUARE and a.is_affine:
                return True
            if op is Op.LOG and self._is_log_convex(_opened(a)):
                return True
            if op in (Op.SQRT, Op.POWER) and self._is_norm_power(_opened(a), _exponent(node)):
                return True
        elif op in (Op.SQUARE, Op.SQRT, Op.POWER) and self._is_power_mean(_opened(a), _exponent(node)):
            return True
        return self._composes(op, node.parameter, a, sign)

    def _composes(self, op: Op, parameter: float, inner: Expression, sign: int) -> bool:
        low, high = self._ranges.of(inner)
        slope, bend = intervals.slope_and_bend(op, parameter, (low, high))
        if bend != sign or inner.is_affine:
            return bend == sign
        least, most = intervals.domain(op, parameter)
        # The domain may cut a convex inner function from above, or a concave one from below, and stay convex.
        stays_convex = low >= least if slope == sign else high <= most
        return slope != 0 and stays_convex and self._prove_sum(inner, slope * sign)

    def _by_quotient(self, a: Expression, b: Expression, sign: int) -> bool:
        if a.is_constant:
            return self._composes(Op.POWER, -1.0, b, signed(sign, a.constant))
        side = intervals.sign(self._ranges.of(b))  # quadratic over linear, or over concave
        return side != 0 and self._prove_sum(b, -side) and self._is_norm_power(_opened(a).scaled(sign * side), 0.5)

    def _is_log_convex(self, a: Expression) -> bool:
        """A sum of exponentials of convex functions, whose logarithm is log-sum-exp."""
        if a.linear or a.products or a.constant < 0:
            return False
        return all(weight >= 0 and node.op is Op.EXP and self.prove(node, 1) for node, weight in a.terms.items())

    def _is_norm_power(self, a: Expression, exponent: float) -> bool:
        """Whether a = |v|_p ** p for a vector v of convex magnitudes, with p * exponent >= 1."""
        degrees = {2.0} if a.products else set()
        for node, weight in a.terms.items():
            if weight < 0 or node.op not in (Op.SQUARE, Op.POWER):
                return False
            (base,) = node.operands
            degree = _exponent(node)
            degrees.add(degree)
            if degree % 2 == 0 and base.is_affine:
                continue
            if self._ranges.of(base)[0] < 0 or not self._prove_sum(base, 1):
                return False
        if len(degrees) != 1 or (degree := degrees.pop()) < 1 or degree * exponent < 1 - _ROUNDING:
            return False
        return quadratic_is_convex(a, 1, homogeneous=True)

    def _is_power_mean(self, a: Expression, exponent: float) -> bool:
        """Whether a ** exponent is a CES function: a = sum(w u ** p) for concave u >= 0, with p < 1, and returns to
        scale p * exponent in (0, 1]."""
        degrees = set()
        for node, weight in a.terms.items():
            if weight < 0 or node.op not in (Op.SQRT, Op.POWER):
                return False
            (base,) = node.operands
            degree = _exponent(node)
            degrees.add(degree)
            is_nonnegative = degree % 1 != 0 or self._ranges.of(base)[0] >= 0  # a fractional power has no other domain
            if not (is_nonnegative and self._prove_sum(base, -1)):
                return False
        if a.linear or a.products or a.constant < 0 or len(degrees) != 1:
            return False
        return (degree := degrees.pop()) < 1 and 0 < degree * exponent <= 1 + _ROUNDING

    def _is_entropy(self, a: Expression, b: Expression, sign: int) -> bool:
        """Whether a * b is a multiple of u log(u), or of u log(u / v), plus one of u, for affine u and v."""
        if b.linear or b.products or not a.is_affine or not 1 <= len(b.terms) <= 2:
            return False
        if any(node.op is not Op.LOG for node in b.terms):
            return False
        logs = [(node.operands[0], weight) for node, weight in b.terms.items()]
        if len(logs) == 1:
            inner, weight = logs[0]
            if inner.is_affine:
                return _ratio(a, inner) * weight * sign > 0
            quotient = sole_node(inner)
            if quotient is None or quotient.op is not Op.QUOTIENT or inner.terms[quotient] <= 0:
                return False
            if self._ranges.of(quotient.operands[1])[0] < 0:  # u and v could both be negative
                return False
            logs = list(zip(quotient.operands, (weight, -weight), strict=True))
        return (
            logs[0][1] == -logs[1][1]
            and all(inner.is_affine for inner, _ in logs)
            and any(_ratio(a, inner) * weight * sign > 0 for inner, weight in logs)
        )

    def _as_monomial(self, node: Node, sign: int) -> bool:
        """The rule for a product of powers of nonnegative affine forms, such as a geometric mean."""
        exponents: list[float] = []
        stack = [(Expression.of(node), 1.0)]
        for _ in range(MOST_DEPTH):
            factor, exponent = stack.pop()
            inner = sole_node(factor)
            if factor.is_affine:
                if self._ranges.of(factor)[0] < 0:
                    return False
                exponents += [exponent] if factor.linear else []
            elif inner is None:
                if factor.constant or factor.linear or factor.terms or len(factor.products) > 1:
                    return False
                stack.append((Expression(0.0, {factor.left[0]: factor.products[0]}), exponent))
                stack.append((Expression(0.0, {factor.right[0]: 1.0}), exponent))
            elif factor.terms[inner] > 0 and inner.op in (Op.PRODUCT, Op.QUOTIENT):
                stack += zip(inner.operands, (exponent, exponent if inner.op is Op.PRODUCT else -exponent), strict=True)
            elif factor.terms[inner] > 0 and inner.op in (Op.SQUARE, Op.SQRT, Op.POWER):
                stack.append((inner.operands[0], exponent * _exponent(inner)))
            else:
                return False
            if not stack:
                rising = sum(exponent > 0 for exponent in exponents)
                total = sum(exponents)
                if sign < 0:
                    return rising == len(exponents) and total <= 1 + _ROUNDING
                return rising == 0 or (rising == 1 and total >= 1 - _ROUNDING)
        return False


def _exponent(node: Node) -> float:
    return {Op.SQUARE: 2.0, Op.SQRT: 0.5}.get(node.op, node.parameter)


def _opened(expression: Expression) -> Expression:
    """The same function, with the shared sums that stand directly in it written out."""
    sums = {node: weight for node, weight in expression.terms.items() if node.op is Op.SUM}
    if not sums:
        return expression
    opened = expression.scaled(1.0)
    for node in sums:
        del opened.terms[node]
    for node, weight in sums.items():
        opened.add(node.operands[0], weight)
    return opened


def _ratio(a: Expression, b: Expression) -> float:
    """The factor r with a = r * b, if both are affine and there is one; else 0."""
    if not (a.is_affine and b.is_affine and a.linear and a.linear.keys() == b.linear.keys()):
        return 0.0
    pairs = [(weight, b.linear[variable]) for variable, weight in a.linear.items()]
    ratio = pairs[0][0] / pairs[0][1] if pairs[0][1] else 0.0
    same = all(math.isclose(x, ratio * y, rel_tol=_ROUNDING) for x, y in [*pairs, (a.constant, b.constant)])
    return ratio if same else 0.0
