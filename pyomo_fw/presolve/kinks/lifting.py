"""Exact smooth forms for `abs`, `max` and `min` in convex position.

A direction says how a term bears on the model: 1 if a smaller value is always better, -1 if a larger one is, and 0 if
neither. It is doubled while the term only adds to the objective or to a row. A maximum with a positive direction may be
replaced by a variable that is held above each of its pieces, since nothing is gained by raising that variable.
"""

import math
from dataclasses import dataclass

from pyomo_fw.algebra import build
from pyomo_fw.algebra.expression import Expression, Node, signed
from pyomo_fw.algebra.model import Model
from pyomo_fw.algebra.substitution import Placed, Substitution
from pyomo_fw.analysis.ranges import Ranges, sole_node
from pyomo_fw.bounding.arithmetic import intervals
from pyomo_fw.bounding.arithmetic.intervals import Interval
from pyomo_fw.functions.operations import Op

KINKS = {Op.ABS: 1, Op.MAX: 1, Op.MIN: -1}  # with the direction that puts each in convex position
_MARGIN = 1e-3  # keeps a new variable's bound out of its term's reach, where it takes no multiplier
_HUGE = 1e9  # a new variable is better left unbounded than bounded this far out


@dataclass(frozen=True)
class Extra:
    """A new variable: the value of `node`, or else the negative part of `variable - centre`."""

    bounds: Interval
    node: Node
    variable: int | None = None
    centre: float = 0.0


class WidenedRanges(Ranges):
    """Ranges that also hold whatever the variable that replaces a kink can reach, so that slopes stay true there."""

    def __init__(self, model: Model) -> None:
        super().__init__(model.lower, model.upper)
        self.integers = set(model.integers)

    def is_splittable(self, node: Node) -> bool:
        """|x - c| in a continuous x. The parts of an integer would not be integers."""
        operand = node.operands[0]
        is_of_one = node.op is Op.ABS and operand.is_affine and len(operand.linear) == 1
        return is_of_one and self.integers.isdisjoint(operand.linear)

    def deciding_operand(self, node: Node) -> tuple[Expression, int] | None:
        """The operand, and its sign, that the kink is equal to on the whole box; None if it really bends."""
        a = node.operands[0]
        b = node.operands[-1]
        if node.op is Op.ABS:
            sign = intervals.sign(self.of(a))
            return (a, sign) if sign else None
        for small, large in ((a, b), (b, a)):
            chosen, other = (large, small) if node.op is Op.MAX else (small, large)
            if self.of(small)[1] <= self.of(large)[0] and not other.terms:  # whose domain would be forgotten
                return chosen, 1
        return None

    def _image(self, node: Node) -> Interval:
        image = super()._image(node)
        if node.op not in KINKS or self.deciding_operand(node):
            return image
        share = 1.0 if self.is_splittable(node) else _MARGIN  # p + m can reach twice |x|
        return _widened(image, KINKS[node.op], share)


class Lifting(Substitution):
    """Rewrites functions, and collects the variables and rows that their kinks need.

    The absolute value of x - c is written x - c + 2m, which becomes p + m once c + p - m is put for x.
    """

    def __init__(self, model: Model) -> None:
        super().__init__({})
        self.ranges = WidenedRanges(model)
        self.extras: list[Extra] = []
        self.new_rows: list[Expression] = []  # each must be at least 0
        self._splits: dict[int, tuple[float, int]] = {}  # a variable's centre, and its negative part
        self._lifted: dict[Node, Expression] = {}

    def _operands(self, node: Node, direction: int) -> list[Placed]:
        sign = (direction > 0) - (direction < 0)
        if node.op is Op.SUM:
            return [(node.operands[0], direction)]
        if node.op not in KINKS:
            if not sign or all(not operand.terms for operand in node.operands):
                return super()._operands(node, direction)
            slopes = self.ranges.slopes(node)
            return [(operand, sign * slope) for operand, slope in zip(node.operands, slopes, strict=True)]
        if deciding := self.ranges.deciding_operand(node):
            return [(deciding[0].scaled(deciding[1]), direction)]
        if sign == KINKS[node.op]:
            return [] if self._centre(node) is not None else [(piece, sign) for piece in _pieces(node)]
        # A concave kink may be flat, and a variable lifted inside it could then stop short of its term. So convex kinks
        # are moved out first: min(|x|, c) = |x| + min(0, c - |x|).
        if abs(direction) == 2 and (convex := self._convex_part(node, direction)).terms:
            return [(convex, direction), *((_without(piece, convex), 0) for piece in _two_pieces(node))]
        return super()._operands(node, direction)

    def _rebuild(self, node: Node, direction: int, operands: list[Expression]) -> Expression | Node | None:
        if node.op in KINKS:
            if self.ranges.deciding_operand(node):
                return operands[0]
            if direction * KINKS[node.op] > 0:
                if node not in self._lifted:
                    self._lifted[node] = self._lift(node, operands) if operands else self._split(node)
                return self._lifted[node]
            if len(operands) == 3:
                return (build.maximum if KINKS[node.op] > 0 else build.minimum)(operands[1:]).add(operands[0])
        return super()._rebuild(node, direction, operands)

    def _convex_part(self, node: Node, direction: int) -> Expression:
        part = Expression()
        for piece in _two_pieces(node):
            for inner, weight in piece.terms.items():
                if signed(direction, weight) * KINKS.get(inner.op, 0) > 0 and not self.ranges.deciding_operand(inner):
                    part.terms[inner] = weight
        return part

    def _centre(self, node: Node) -> float | None:
        """c, if the node is a multiple of |x - c| and x is not already split somewhere else."""
        operand = node.operands[0]
        if not self.ranges.is_splittable(node):
            return None
        ((variable, coefficient),) = operand.linear.items()
        centre = 0.0 - operand.constant / coefficient
        return centre if self._splits.get(variable, (centre,))[0] == centre else None

    def _split(self, node: Node) -> Expression:
        ((variable, coefficient),) = node.operands[0].linear.items()
        centre = self._centre(node) or 0.0
        if variable not in self._splits:
            depth = max(centre - self.ranges.variables[variable][0], 0.0)
            self._splits[variable] = (
                centre,
                self._add(Extra(bounds=(0.0, depth), node=node, variable=variable, centre=centre)),
            )
        return Expression(-centre, {variable: 1.0, self._splits[variable][1]: 2.0}).scaled(abs(coefficient))

    def _lift(self, node: Node, pieces: list[Expression]) -> Expression:
        side = KINKS[node.op]
        choose = max if side > 0 else min
        lows, highs = zip(*map(self.ranges.of, _pieces(node)), strict=True)
        far = _widened((choose(lows), choose(highs)), side, _MARGIN)[side > 0]
        near = choose([piece.constant for piece in pieces if piece.is_constant], default=-side * math.inf)
        variable = build.variable(self._add(Extra(intervals.hull(near, far), node)))
        self.new_rows += [variable.scaled(side).add(piece, -side) for piece in pieces if not piece.is_constant]
        return variable

    def _add(self, extra: Extra) -> int:
        self.extras.append(extra)
        return len(self.ranges.variables) + len(self.extras) - 1


def _widened(a: Interval, side: int, share: float) -> Interval:
    low, high = a
    extra = share * (high - low) if high - low < _HUGE else math.inf
    return (low, high + extra) if side > 0 else (low - extra, high)


def _two_pieces(node: Node) -> list[Expression]:
    return [node.operands[0], node.operands[0].scaled(-1.0)] if node.op is Op.ABS else list(node.operands)


def _pieces(node: Node) -> list[Expression]:
    """What the node is the largest, or the smallest, of. Kinks of its own kind that stand directly in it are opened."""
    pieces = []
    stack = [node]
    seen = {node}
    while stack:
        top = stack.pop()
        if top.op is Op.ABS:
            pieces.append(Expression())  # redundant, but as a bound it shows that the new variable is not negative
        for piece in _two_pieces(top):
            inner = sole_node(piece)
            if inner is None or piece.terms[inner] != 1 or KINKS.get(inner.op) != KINKS[node.op]:
                pieces.append(piece)
            elif inner not in seen:
                seen.add(inner)
                stack.append(inner)
    return pieces


def _without(piece: Expression, part: Expression) -> Expression:
    rest = build.subtract(piece, part)
    rest.terms = {node: weight for node, weight in rest.terms.items() if weight}
    return rest
