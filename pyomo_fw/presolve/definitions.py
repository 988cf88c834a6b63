"""Finding the variables that a row only defines.

Rows are peeled from the objective inward. A row can go once it holds, linearly, a variable that no other remaining row
holds: the row is then met by giving that variable the value it asks for, whatever the others are.
"""

import heapq
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from pyomo_fw.algebra.expression import Expression, Node, nodes_in_order, signed
from pyomo_fw.algebra.model import Model, sense
from pyomo_fw.analysis.ranges import Ranges
from pyomo_fw.functions.operations import Op

MOST_NESTING = 30  # nonlinear operations above a defined variable. A longer chain is better left as sparse rows.
MOST_ATTEMPTS = 4  # each leaves out the rows whose definitions the one before could not justify
_POLYNOMIAL = (Op.SUM, Op.PRODUCT, Op.SQUARE, Op.ABS, Op.MAX, Op.MIN)  # or keeping integers whole, at least
_HIDING = (Op.GATE, Op.MAX, Op.MIN, Op.IS_NEGATIVE, Op.IS_ZERO)  # these may have a value where an operand has none


@dataclass(frozen=True)
class Definition:
    variable: int
    row: int
    value: Expression
    nesting: int  # how many nonlinear operations lie between it and the objective; 0 if it only adds to the objective
    is_watched: bool  # the objective has no value wherever the definition has none


def find_definitions(model: Model) -> list[Definition]:
    """Definitions that can be substituted, each before those that it uses; no other row holds their variables."""
    curved = {index for index, row in enumerate(model.rows) if not row.is_affine}
    if not any(model.rows[index].linear for index in curved):
        return []
    counts = Counter(chain.from_iterable(row.linear for row in model.rows))
    if 1 not in counts.values():
        return []
    holders = _Holders.of(model, counts)
    barred: set[int] = set()
    for _ in range(MOST_ATTEMPTS):
        found = _needed(_Peeling(model, holders, barred).run(curved - barred), curved)
        if not curved <= {definition.row for definition in found}:
            # Nonlinear constraints remain in any case, so nothing is gained by nesting functions.
            found = _needed([definition for definition in found if definition.nesting == 0], curved)
        unjustified = _unjustified(model, found)
        if not unjustified:
            return found
        barred |= unjustified
    return []


def _needed(definitions: list[Definition], curved: set[int]) -> list[Definition]:
    """Without the linear constraints that would stay linear. Those are kept, and their variables keep their bounds."""
    needed: dict[int, Definition] = {}
    for definition in reversed(definitions):
        if definition.row in curved or not needed.keys().isdisjoint(definition.value.linear.keys()):
            needed[definition.variable] = definition
    return list(reversed(needed.values()))


def _unjustified(model: Model, definitions: list[Definition]) -> set[int]:
    """The rows whose variable might leave its bounds, or lose its value unnoticed."""
    ranges = Ranges(model.lower, model.upper)
    line = (-math.inf, math.inf)
    if all(definition.is_watched and ranges.variables[definition.variable] == line for definition in definitions):
        return set()
    rows = set()
    for definition in reversed(definitions):
        low, high = ranges.of(definition.value)
        least, most = ranges.variables[definition.variable]
        if least <= low and high <= most:
            ranges.variables[definition.variable] = low, high
        else:
            rows.add(definition.row)
    unwatched = [definition for definition in definitions if not definition.is_watched]
    partial: set[Node] = set()
    for node in nodes_in_order(definition.value for definition in unwatched):
        if not ranges.is_defined(node) or any(not partial.isdisjoint(operand.terms) for operand in node.operands):
            partial.add(node)
    return rows | {definition.row for definition in unwatched if not partial.isdisjoint(definition.value.terms)}


class _Use:
    """What the objective and the peeled rows make of a variable or a node."""

    __slots__ = ("direction", "is_watched", "nesting")

    def __init__(self, direction: int | None = None, nesting: int = 0, is_watched: bool = False) -> None:
        self.direction = direction  # 1 if the objective rises with it, -1 if it falls, 0 if either, None if neither
        self.nesting = nesting
        self.is_watched = is_watched


class _Holders(NamedTuple):
    """Before any row is peeled."""

    counts: Counter[int | Node]  # of the rows, and of the nodes under them, that hold each variable or node directly
    linear_counts: Counter[int]  # of the rows that hold each variable linearly
    rows_of: dict[int, int]  # the sum of those rows' numbers

    @staticmethod
    def of(model: Model, linear_counts: Counter[int]) -> "_Holders":
        held: list[int | Node] = []
        rows_of = dict.fromkeys(linear_counts, 0)
        for index, row in enumerate(model.rows):
            held += row.linear
            for variable in row.linear:
                rows_of[variable] += index
        operands = [operand for node in nodes_in_order(model.rows) for operand in node.operands]
        for operand in operands:
            held += operand.linear
        for expression in chain(model.rows, operands):
            held += expression.terms
            if expression.products:
                held += _in_products(expression)
        return _Holders(Counter(held), linear_counts, rows_of)


class _Peeling:
    def __init__(self, model: Model, holders: _Holders, barred: set[int]) -> None:
        self._model = model
        self._barred = barred
        self._integers = set(model.integers)
        self._ranges = Ranges(model.lower, model.upper)
        self._wants_slopes = bool((model.row_lower != model.row_upper).any())
        self._uses: dict[int | Node, _Use] = {}
        self._queue: list[tuple[int, bool, float, int]] = []
        self._holders = holders.counts.copy()
        self._linear_counts = holders.linear_counts.copy()
        self._rows_of = holders.rows_of.copy()

    def run(self, wanted: set[int]) -> list[Definition]:
        """Peel until the wanted rows are gone, or no row can go."""
        free = [variable for variable in self._linear_counts if self._is_free(variable)]
        if not free:
            return []
        self._read_objective()
        for variable in free:
            self._offer(variable)
        definitions = []
        while self._queue and wanted:
            variable = heapq.heappop(self._queue)[-1]
            if self._is_free(variable) and (definition := self._peel(variable)):
                definitions.append(definition)
                wanted.discard(definition.row)
        return definitions

    def _is_free(self, variable: int) -> bool:
        """Whether one row holds it, linearly, and nothing else does."""
        return self._holders[variable] == self._linear_counts[variable] == 1

    def _offer(self, variable: int) -> None:
        """Where a row has a choice, the likeliest to be the defined one goes first: unbounded, in use, and wide."""
        low, high = self._ranges.variables[variable]
        bounds = math.isfinite(low) + math.isfinite(high)
        heapq.heappush(self._queue, (min(bounds, 1), variable not in self._uses, low - high, variable))

    def _read_objective(self) -> None:
        objective = self._model.objective
        self._note(objective, _Use(int(sense(self._model)), 0, True))
        for node in reversed(list(nodes_in_order([objective]))):
            self._note_operands(node)

    def _peel(self, variable: int) -> Definition | None:
        index = self._rows_of[variable]
        row = self._model.rows[index]
        use = self._uses.get(variable, _Use())
        coefficient = row.linear[variable]
        low = self._model.row_lower[index]
        high = self._model.row_upper[index]
        if index in self._barred or not coefficient or use.nesting > MOST_NESTING:
            return None
        if variable in self._integers and not (low == high and self._is_whole(row, low, coefficient)):
            return None
        if low == high or use.direction is None:
            side = low if math.isfinite(low) else high
        else:  # the objective presses the variable against one side of the row
            side = math.inf if use.direction == 0 else low if use.direction * coefficient > 0 else high
        if low > high or not math.isfinite(side):
            return None

        value = row.scaled(-1 / coefficient)
        value.constant = (float(side) - row.constant) / coefficient
        del value.linear[variable]
        for other in row.linear:
            self._linear_counts[other] -= 1
            self._rows_of[other] -= index
        self._note(value, use)
        self._release(row)
        return Definition(variable=variable, row=index, value=value, nesting=use.nesting, is_watched=use.is_watched)

    def _is_whole(self, row: Expression, side: float, coefficient: float) -> bool:
        """Whether the row gives a whole value to a variable with this coefficient, whatever the other integers are."""
        expressions = [row]
        for node in nodes_in_order([row]):
            if node.op not in _POLYNOMIAL and not (
                node.op is Op.POWER and node.parameter > 0 and node.parameter % 1 == 0
            ):
                return False
            expressions += node.operands
        return abs(coefficient) == 1 and side % 1 == 0 and all(map(self._has_whole_terms, expressions))

    def _has_whole_terms(self, expression: Expression) -> bool:
        weights = chain(
            [expression.constant], expression.linear.values(), expression.products, expression.terms.values()
        )
        variables = chain(expression.linear, _in_products(expression))
        return all(weight % 1 == 0 for weight in weights) and self._integers.issuperset(variables)

    def _release(self, row: Expression) -> None:
        stack = [row]
        while stack:
            expression = stack.pop()
            for variable in chain(expression.linear, _in_products(expression)):
                self._holders[variable] -= 1
                if self._is_free(variable):
                    self._offer(variable)
            for node in expression.terms:
                self._holders[node] -= 1
                if not self._holders[node]:
                    self._note_operands(node)
                    stack += node.operands

    def _note_operands(self, node: Node) -> None:
        use = self._uses[node]
        slopes = self._ranges.slopes(node) if use.direction and self._wants_slopes else (0,) * len(node.operands)
        nesting = use.nesting + (node.op is not Op.SUM)
        for operand, slope in zip(node.operands, slopes, strict=True):
            direction = None if use.direction is None else use.direction * slope
            self._note(operand, _Use(direction, nesting, use.is_watched and node.op not in _HIDING))

    def _note(self, expression: Expression, use: _Use) -> None:
        direction = use.direction
        parts: Iterable[tuple[int | Node, float]] = chain(expression.linear.items(), expression.terms.items())
        for held, weight in parts:
            self._merge(held, direction and signed(direction, weight), use.nesting, use.is_watched and weight != 0)
        for variable in _in_products(expression):
            self._merge(variable, direction and 0, use.nesting + 1, use.is_watched)

    def _merge(self, held: int | Node, direction: int | None, nesting: int, is_watched: bool) -> None:
        use = self._uses.get(held)
        if use is None:
            self._uses[held] = _Use(direction, nesting, is_watched)
            return
        if direction is not None:
            use.direction = direction if use.direction in (None, direction) else 0
        use.nesting = max(use.nesting, nesting)
        use.is_watched |= is_watched


def _in_products(expression: Expression) -> Iterable[int]:
    return {*expression.left, *expression.right} if expression.products else ()
