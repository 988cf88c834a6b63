"""The magnitudes that a model's own data suggest for its variables and constraints.

The terms of one sum tend to be of one size, and the operand of `exp` or `sin` tends to be near 1. In logarithms each
such hint is a linear equation (Curtis and Reid, 1972). They are fitted in the l1 norm, so that a big M or a tiny
regulariser is outvoted, and a tie goes to the magnitude nearest 1. Rescaling a variable moves all its hints together.
"""

import math
from itertools import chain, compress
from typing import TypeAlias

import numpy as np
from scipy import sparse

from pyomo_fw.algebra.expression import Expression, Node, nodes_in_order
from pyomo_fw.algebra.model import Model
from pyomo_fw.analysis.extremes import HUGE, TINY
from pyomo_fw.functions.operations import Op
from pyomo_fw.problem import Problem, Scales
from pyomo_fw.regions.polyhedron import Polyhedron
from pyomo_fw.regions.polytope import PLACEHOLDER, Polytope
from pyomo_fw.support.arrays import Indices, Vector
from pyomo_fw.tolerances import WIDE_COSTS

# The weight of a term in a constraint or in an operand. The others are for all hints of their kind together, so that
# they decide only what no such term does.
TERM = 1e3
OBJECTIVE = 300.0
STARTS = 100.0
BOUNDS = 30.0
OPERANDS_NEAR_1 = 6.0
VARIABLES_NEAR_1 = 3.0
CONSTRAINTS_NEAR_1 = 1.0
AUTHOR = 1e5  # for a `scaling_factor`
CERTAIN = 1e7  # a variable is no larger than its bounds allow, and no smaller
LONGEST_FORM = 8  # a product of more unknowns gets one of its own
MOST_OCTAVES = 200
MOST_READ = 100

_ONE = -1  # the key of a form's constant
Form: TypeAlias = dict[int, float]  # the binary logarithm of a magnitude, as an affine function of the unknowns
_SMOOTHED = (
    Op.LOG,
    Op.SQRT,
    Op.POWER,
    Op.QUOTIENT,
    Op.GENERAL_POWER,
)  # often kept defined by a tiny constant
_OF_ANY_SIZE = (Op.LOG, Op.IS_NEGATIVE, Op.IS_ZERO, Op.EXTERNAL, Op.GENERAL_POWER)  # their operands are


def fit_magnitudes(model: Model) -> tuple[Scales, float] | None:
    """The scales, and the magnitude of the objective's least term. None if the fit fails."""
    size = len(model.lower)
    hints = _Hints(model)
    rows = [hints.constraint(*each) for each in zip(model.rows, model.row_lower, model.row_upper, strict=True)]
    for (whole, _), given in zip(rows, () if model.row_magnitudes is None else model.row_magnitudes, strict=False):
        hints.expect(whole, given)
    objective = hints.terms(model.objective)
    hints.alike(objective, OBJECTIVE / max(len(objective), 1))
    logarithms = hints.fit()
    if logarithms is None:
        return None
    known = [*logarithms.tolist(), 1.0]

    def magnitude(form: Form) -> float:
        return 2.0 ** min(max(sum(known[key] * power for key, power in form.items()), -MOST_OCTAVES), MOST_OCTAVES)

    scales = Scales(
        np.exp2(logarithms[:size].clip(-MOST_OCTAVES, MOST_OCTAVES)),
        np.array([magnitude(whole) for whole, _ in rows]),
        np.array([min(map(magnitude, terms), default=1.0) for _, terms in rows]),
    )
    # A term such as (x - 1e6)**2 is far smaller near its minimum than its parts suggest. Its coefficient still counts.
    return scales, min(min(map(magnitude, objective), default=1.0), max(least_weight(model.objective), 1.0))


def authors_scales(model: Model) -> Scales | None:
    """From `scaling_factor` alone, where nothing was fitted. None unless it names an extreme magnitude."""
    variables, rows = (
        np.ones(count) if given is None else np.nan_to_num(given, nan=1.0)
        for given, count in ((model.variable_magnitudes, len(model.lower)), (model.row_magnitudes, len(model.rows)))
    )
    every = np.append(variables, rows)
    return Scales(variables, rows, rows) if ((every < TINY) | (every > HUGE)).any() else None


def without_traces(scales: Scales, problem: Problem, order: Indices) -> Scales:
    """A tiny variable with an ordinary bound, such as the mole fraction of a trace, is in ordinary units and may grow.

    Scaled up, it would cut every interior-point step short. `order` finds the problem's constraints in `scales`.
    """
    polytope = problem.polytope
    nonlinear = problem.nonlinear
    assert nonlinear is not None
    reach = np.maximum(-polytope.lower, polytope.upper)
    is_trace = (scales.variables < TINY) & (reach >= TINY) & (reach < PLACEHOLDER)
    moves = np.minimum(reach, 1.0) * is_trace
    rows = scales.rows.copy()
    sweep = nonlinear.tape.at(polytope.clip(np.nan_to_num(problem.start)))
    effects = np.nan_to_num(np.append(polytope.magnitudes @ moves, sweep.sensitivity(moves)))
    rows[order] = np.maximum(rows[order], np.minimum(effects, 1.0))
    return Scales(np.maximum(scales.variables, moves), rows, scales.least_terms)


def scales_at_start(problem: Problem, magnitudes: Vector | None) -> Scales:
    """Without a fit, for a problem with nonlinear constraints: from the Jacobian at the start.

    A tiny start often stands for 0, so it counts only if it gives some constraint a term above 1. The author's
    magnitudes take its place where they are given.
    """
    polytope = problem.polytope
    nonlinear = problem.nonlinear
    start = np.nan_to_num(problem.start)
    assert nonlinear is not None
    variables = np.maximum(np.abs(start), 1.0 if magnitudes is None else np.fmax(magnitudes, 1.0))
    sweep = nonlinear.tape.at(polytope.clip(np.where(start == 0, 1.0, start)))
    slopes = abs(sparse.vstack([polytope.matrix, sweep.sparse_jacobian()])).max(axis=0).toarray()
    is_tiny_unit = (np.abs(start) < TINY) & (slopes * np.abs(start) > 1)
    variables[is_tiny_unit] = np.abs(start[is_tiny_unit])
    graph = nonlinear.tape.graph
    rows = np.append(polytope.magnitudes @ variables, sweep.sensitivity(variables))
    rows[~((rows > 0) & (rows < np.inf))] = 1.0
    constants = np.where(graph.op == Op.SUM, graph.parameter, 0.0)[graph.outputs]
    sides = np.abs(
        np.hstack([[polytope.row_lower, polytope.row_upper], [nonlinear.lower, nonlinear.upper] - constants])
    )
    return Scales(variables, rows, np.minimum(rows, sides.min(axis=0, where=sides > 0, initial=np.inf)))


def least_weight(expression: Expression) -> float:
    """Products count only where there is no other term, since there may be millions."""
    weights = [*expression.linear.values(), *expression.terms.values()] or expression.products[:MOST_READ]
    return min(map(abs, filter(None, weights)), default=1.0)


def least_cost(model: Model, scales: Scales | None) -> float:
    """That of a step of an integer; or any, if the objective's coefficients span widely. Infinite if there is none."""
    if not model.integers:
        return math.inf
    objective = model.objective
    units = (
        np.ones(len(model.lower))
        if scales is None
        else np.where(model.is_integer, 1.0, np.maximum(scales.variables, 1.0))
    )
    costs = [abs(cost) * float(units[j]) for j, cost in objective.linear.items() if cost]
    largest = max(
        map(abs, chain([objective.constant], costs, objective.terms.values(), objective.products[:MOST_READ]))
    )
    if costs and largest >= WIDE_COSTS * min(costs):
        return min(costs)
    return min((abs(cost) for j in model.integers if (cost := objective.linear.get(j))), default=math.inf)


class _Hints:
    """Forms that should be 0, each with a cost for an octave above that and one for an octave below."""

    def __init__(self, model: Model) -> None:
        self.count = self.size = len(model.lower)
        self.forms: list[Form] = []
        self.costs: list[tuple[float, float]] = []
        self.of_node: dict[Node, Form] = {}
        for variable, data in enumerate(zip(model.lower.tolist(), model.upper.tolist(), model.start, strict=True)):
            self._read_variable(variable, *data)
        self.integers = set(model.integers)
        self.binaries = {j for j in model.integers if model.upper[j] - model.lower[j] <= 1}
        for variable in model.integers:  # an integer that is not 0 is at least 1
            self._add({variable: 1.0}, 0.0, CERTAIN)
        for variable, magnitude in enumerate(() if model.variable_magnitudes is None else model.variable_magnitudes):
            self.expect({variable: 1.0}, magnitude)
        for node in nodes_in_order([model.objective, *model.rows]):
            form = self._read_node(node)
            self.of_node[node] = form if len(form) <= LONGEST_FORM else self.alike([form], CERTAIN)

    def expect(self, form: Form, magnitude: float) -> None:
        """The author's word, if it is not NaN, outvotes any data but the bounds."""
        if form and magnitude > 0:
            self._add(_product(form, _constant(magnitude), -1.0), AUTHOR)

    def terms(self, expression: Expression) -> list[Form]:
        """All but the constant."""
        parts = chain(
            (({variable: 1.0}, weight) for variable, weight in expression.linear.items()),
            (
                ({left: 2.0} if left == right else {left: 1.0, right: 1.0}, weight)
                for left, right, weight in zip(expression.left, expression.right, expression.products, strict=True)
            ),
            ((self.of_node[node], weight) for node, weight in expression.terms.items()),
        )
        return [_product(form, _constant(weight)) for form, weight in parts if weight]

    def constraint(self, body: Expression, low: float, high: float) -> tuple[Form, list[Form]]:
        """Its magnitude and its terms. One without variables has no other scale than its rounding."""
        terms = self.terms(body)
        if not terms:
            return {}, []
        sides = [abs(side - body.constant) for side in (low, high) if 0 < abs(side - body.constant) < math.inf]
        terms += [_constant(min(sides))] if sides else []
        limits = self._limits(body, terms) if math.isinf(low) or math.isinf(high) else []
        is_bound = body.is_affine and len(body.linear) == 1
        smallest = max(low - body.constant, body.constant - high)
        if is_bound and 0 < smallest < math.inf:
            self._add(_product(terms[0], _constant(smallest), -1.0), 0.0, CERTAIN)
        elif is_bound and self.integers:  # whoever writes x <= M y often writes x <= M as well
            limits = terms[1:]
        whole = self.alike([term for term in terms if term not in limits], TERM)
        for limit in limits:
            self._add(_product(limit, whole, -1.0), 0.0, TERM / len(limits))
        self._add(whole, CONSTRAINTS_NEAR_1 / self.count)
        return whole, terms

    def _limits(self, body: Expression, terms: list[Form]) -> list[Form]:
        """An integer's term in an inequality may be a big M, and so may the side. They only limit the others' size."""
        for switches in (self.integers, self.binaries):
            is_limit = [switches.issuperset(term.keys() - {_ONE}) for term in terms]
            if not (switches.isdisjoint(body.linear) or all(is_limit)):
                return list(compress(terms, is_limit))
        return []

    def alike(self, terms: list[Form], weight: float) -> Form:
        """A new unknown that all the terms should equal."""
        self.count += 1
        whole = {self.count - 1: 1.0}
        for term in terms:
            degree = max((abs(power) for key, power in term.items() if key != _ONE), default=1.0)
            self._add(_product(term, whole, -1.0), weight / max(degree, 1.0))
        return whole

    def fit(self) -> Vector | None:
        """The unknowns are the multipliers of the dual LP, which has a variable for each hint."""
        columns = np.repeat(np.arange(len(self.forms)), list(map(len, self.forms)))
        keys = np.fromiter(chain.from_iterable(self.forms), np.int64, len(columns)) % (self.count + 1)
        powers = np.fromiter(chain.from_iterable(form.values() for form in self.forms), float, len(columns))
        matrix = sparse.csr_array((powers, (keys, columns)), shape=(self.count + 1, len(self.forms)))
        matrix.eliminate_zeros()
        above, below = np.array(self.costs).T
        zeros = np.zeros(self.count)
        dual = Polytope(lower=-below, upper=above.copy(), matrix=matrix[: self.count], row_lower=zeros, row_upper=zeros)
        return Polyhedron(dual).row_duals(-matrix[[self.count]].toarray()[0])

    def _add(self, form: Form, above: float, below: float | None = None) -> None:
        self.forms.append(form)
        self.costs.append((above, above if below is None else below))

    def _read_variable(self, variable: int, low: float, high: float, start: float) -> None:
        own = {variable: 1.0}
        largest = max(abs(low), abs(high))
        smallest = max(low, -high)
        self._add(own, VARIABLES_NEAR_1 / self.size)
        if 0 < largest < math.inf:
            self._add(_product(own, _constant(largest), -1.0), CERTAIN, BOUNDS / self.size * (largest < PLACEHOLDER))
        if 0 < smallest < math.inf:
            self._add(_product(own, _constant(smallest), -1.0), 0.0, CERTAIN)
        if 0 < abs(start) < math.inf:
            self._add(_product(own, _constant(start), -1.0), STARTS / self.size)

    def _read_node(self, node: Node) -> Form:
        op = node.op
        operands = [self._read_sum(each, op in _SMOOTHED and each is node.operands[-1]) for each in node.operands]
        if op in (Op.PRODUCT, Op.QUOTIENT):
            return _product(operands[0], operands[1], 1.0 if op is Op.PRODUCT else -1.0)
        if op in (Op.SQUARE, Op.SQRT, Op.POWER):
            return _product({}, operands[0], {Op.SQUARE: 2.0, Op.SQRT: 0.5}.get(op, node.parameter))
        if op in (Op.SUM, Op.ABS, Op.CEIL, Op.FLOOR, Op.GATE):
            return operands[-1]
        if op in (Op.MAX, Op.MIN):
            return self.alike([form for form in operands if form], TERM)
        for form in operands:
            self._add(form, OPERANDS_NEAR_1 / self.size if op in _OF_ANY_SIZE else TERM)
        if op not in (Op.EXP, Op.SINH, Op.COSH, Op.GENERAL_POWER, Op.EXTERNAL):
            return {}
        value = self.alike([], 0.0)
        self._add(value, OPERANDS_NEAR_1 / self.size)
        return value

    def _read_sum(self, expression: Expression, may_be_smoothed: bool) -> Form:
        terms = self.terms(expression)
        constant = [_constant(expression.constant)] if expression.constant else []
        if len(terms) + len(constant) <= 1:
            return [*terms, *constant, {}][0]
        if not (may_be_smoothed and expression.constant > 0):
            return self.alike(terms + constant, TERM)
        whole = self.alike(terms, TERM)
        self._add(_product(whole, constant[0], -1.0), 0.0, TERM)
        self._add(whole, OPERANDS_NEAR_1 / self.size)
        return whole


def _constant(value: float) -> Form:
    return {_ONE: math.log2(min(abs(value), 1e300))}


def _product(a: Form, b: Form, exponent: float = 1.0) -> Form:
    """Of a * b ** exponent."""
    form = dict(a)
    for key, power in b.items():
        form[key] = form.get(key, 0.0) + exponent * power
    return form
