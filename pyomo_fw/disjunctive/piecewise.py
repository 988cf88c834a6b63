"""Piecewise linear functions as convex combinations of the vertices of one simplex, which a binary variable picks.

This is the disaggregated convex combination model. It does not need the function to be continuous.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from pyomo_fw.algebra import build
from pyomo_fw.algebra.expression import Expression, Node, nodes_in_order
from pyomo_fw.algebra.substitution import Substitution
from pyomo_fw.disjunctive.extension import ALWAYS, Extension, Guard, Name, total
from pyomo_fw.errors import ModelError
from pyomo_fw.functions.operations import Op

_ROUNDING = 1e-14  # of the largest value: what a plane through a vertex at height 0 may give there


@dataclass(frozen=True, eq=False)
class Pieces:
    """The parameter of an EXTERNAL node, until `state_pieces` replaces that."""

    name: Name
    simplices: Sequence[Sequence[Sequence[float]]]  # each vertex is its coordinates, followed by the function's value


def state_pieces(extension: Extension) -> None:
    """A function's arguments must lie in its domain only where the constraint that uses it must hold."""
    rows = extension.rows
    _refuse_branches([extension.objective, *(row.body for row in rows)])
    replacements = {guard: _Replacement(extension, guard) for guard in {ALWAYS, *(row.guard for row in rows)}}
    extension.objective = replacements[ALWAYS].apply(extension.objective)
    if split := extension.dc_split:
        extension.dc_split = replacements[ALWAYS].apply(split[0]), replacements[ALWAYS].apply(split[1])
    for i, row in enumerate(rows.copy()):
        rows[i] = row._replace(body=replacements[row.guard].apply(row.body))


def _refuse_branches(expressions: list[Expression]) -> None:
    """The domain would bind even where the branch is not taken."""
    for node in nodes_in_order([gate.operands[1] for gate in nodes_in_order(expressions) if gate.op is Op.GATE]):
        if isinstance(node.parameter, Pieces):
            raise ModelError(
                f"The piecewise linear function '{node.parameter.name()}' is in a branch of an Expr_if. "
                "Write the branches as a Disjunction."
            )


class _Replacement(Substitution):
    def __init__(self, extension: Extension, guard: Guard) -> None:
        super().__init__({})
        self._extension = extension
        self._guard = guard

    def _rebuild(self, node: Node, direction: int, operands: list[Expression]) -> Expression | Node | None:
        pieces = node.parameter
        if not isinstance(pieces, Pieces):
            return super()._rebuild(node, direction, operands)
        extension = self._extension
        name = pieces.name
        switches = [extension.add_binary(name) for _ in pieces.simplices]
        extension.add_row(0.0, build.subtract(total(switches), self._guard), 0.0, name)
        weights = []
        for simplex, switch in zip(pieces.simplices, switches, strict=True):
            own = [extension.add_variable(0.0, 1.0, name) for _ in simplex]
            extension.add_row(0.0, build.subtract(total(own), switch), 0.0, name)
            weights += own
        *coordinates, values = zip(*(vertex for simplex in pieces.simplices for vertex in simplex), strict=True)
        for operand, coordinate in zip(operands, coordinates, strict=True):
            position = self._combination(weights, coordinate, name)
            extension.add_row(0.0, build.subtract(operand, position), 0.0, name, self._guard)
        noise = _ROUNDING * max(map(abs, values))
        return self._combination(weights, [value if abs(value) > noise else 0.0 for value in values], name)

    def _combination(self, weights: list[Expression], numbers: Sequence[float], name: Name) -> Expression:
        """A variable of its own has a far smaller range than the sum, and so gives a smaller big M."""
        reached = numbers if self._guard is ALWAYS else [*numbers, 0.0]
        variable = self._extension.add_variable(min(reached), max(reached), name)
        terms = [weight.scaled(number) for weight, number in zip(weights, numbers, strict=True)]
        self._extension.add_row(0.0, build.subtract(total(terms), variable), 0.0, name)
        return variable
