"""A problem in its free variables alone. It is smaller, and has none of the constraints that fixing has emptied."""

from dataclasses import replace

import numpy as np

from pyomo_fw.functions.function import Expansion, Function, QuadraticForm, Sum
from pyomo_fw.functions.operations import Op
from pyomo_fw.functions.quadratic import Quadratic
from pyomo_fw.functions.tape import Tape, TapeFunction
from pyomo_fw.problem import NonlinearConstraints, Problem
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.support.arrays import Indices, Mask, Vector


def restricted(problem: Problem, lower: Vector, upper: Vector, is_needed: Mask) -> Problem:
    """The variables with lower < upper, of which there must be one, under the linear constraints that are needed."""
    free = np.flatnonzero(lower < upper)
    polytope = problem.polytope
    fixed = np.where(lower < upper, 0.0, lower)
    rows = polytope.matrix[np.flatnonzero(is_needed)]
    used = rows @ fixed
    nonlinear = problem.nonlinear
    if nonlinear is not None:
        tape, constants = _without_fixed_terms(nonlinear.tape, lower == upper, fixed)
        tape = _tape(tape, free, fixed)
        kept = np.flatnonzero(np.diff(tape.jacobian_pattern[0]))
        sides = np.array([nonlinear.lower, nonlinear.upper]) - constants
        nonlinear = NonlinearConstraints(with_outputs(tape, kept), sides[0, kept], sides[1, kept])
    return Problem(
        objective=_function(problem.objective, free, fixed),
        polytope=Polytope(
            lower=lower[free],
            upper=upper[free],
            matrix=rows[:, free],
            row_lower=polytope.row_lower[is_needed] - used,
            row_upper=polytope.row_upper[is_needed] - used,
        ),
        start=problem.start[free],
        nonlinear=nonlinear if nonlinear is not None and nonlinear.tape.count else None,
        convex=problem.convex or None,
        least_term=problem.least_term,
        has_objective=problem.has_objective,
    )


def with_outputs(tape: Tape, kept: Indices) -> Tape:
    fewer = Tape(tape.size, tape.graph._replace(outputs=tape.graph.outputs[kept]), tape.calls)
    fewer.pattern = tape.pattern
    return fewer


def _without_fixed_terms(tape: Tape, is_fixed: Mask, values: Vector) -> tuple[Tape, Vector]:
    """And what those added to each output. Left in, a binary's big M would set the scale of its constraint."""
    graph = tape.graph
    uses = np.bincount(np.append(graph.operand, graph.outputs), minlength=tape.length)
    is_own_sum = np.zeros(tape.length, bool)
    is_own_sum[graph.outputs] = (graph.op == Op.SUM)[graph.outputs] & (uses[graph.outputs] == 1)
    is_own_sum[: tape.size] = False
    node = np.repeat(np.arange(tape.length), (graph.start[1:] - graph.start[:-1]).astype(np.int64))
    taken = np.flatnonzero(
        is_own_sum[node] & np.append(is_fixed, np.zeros(tape.length - tape.size, bool))[graph.operand]
    )
    constants = np.bincount(node[taken], graph.weight[taken] * values[graph.operand[taken]], tape.length)
    weight = graph.weight.copy()
    weight[taken] = 0.0
    parameter = np.where(is_own_sum, 0.0, graph.parameter)
    rest = Tape(tape.size, graph._replace(weight=weight, parameter=parameter), tape.calls)
    return rest, (constants + graph.parameter * is_own_sum)[graph.outputs]


def _tape(tape: Tape, free: Indices, fixed: Vector) -> Tape:
    """On a tape, a variable is a sum of nothing. With a parameter, and after the free ones, it is a constant."""
    graph = tape.graph
    order = np.concatenate([free, np.delete(np.arange(tape.size), free)])
    number = np.arange(len(graph.op))
    parameter = graph.parameter.copy()
    number[order] = np.arange(tape.size)
    parameter[: tape.size] = fixed[order]
    operand = number[graph.operand].astype(np.uint32)
    outputs = number[graph.outputs]
    calls = [replace(call, arguments=number[call.arguments]) for call in tape.calls]
    return Tape(len(free), graph._replace(operand=operand, parameter=parameter, outputs=outputs), calls)


def _form(form: QuadraticForm, free: Indices, fixed: Vector) -> QuadraticForm:
    product = form.hessian @ fixed
    constant = form.constant + float(fixed @ (form.linear + 0.5 * product))
    return QuadraticForm(constant, (form.linear + product)[free], form.hessian[np.ix_(free, free)])


def _function(function: Function, free: Indices, fixed: Vector) -> Function:
    part: Function
    if isinstance(function, Quadratic):
        return Quadratic(*_form(QuadraticForm(function.constant, function.linear, function.hessian), free, fixed))
    if isinstance(function, Sum):
        part = Sum(*(_function(each, free, fixed) for each in function.parts))
    elif isinstance(function, TapeFunction):
        part = TapeFunction(_tape(function.tape, free, fixed))
    else:
        return _Embedded(function, free, fixed)
    part.quadratic = None if function.quadratic is None else _form(function.quadratic, free, fixed)
    return part


class _Embedded(Function):
    has_sparse_hessian = False

    def __init__(self, whole: Function, free: Indices, fixed: Vector) -> None:
        self.whole = whole
        self.free = free
        self.fixed = fixed
        self.work = whole.work
        self.calls_python = whole.calls_python

    def at(self, x: Vector) -> Expansion:
        return _EmbeddedExpansion(self, x)


class _EmbeddedExpansion(Expansion):
    def __init__(self, function: _Embedded, x: Vector) -> None:
        self.free = function.free
        self.x = x
        whole = function.fixed.copy()
        whole[self.free] = x
        self.whole = function.whole.at(whole)
        self.value = self.whole.value

    def differentiate(self) -> Vector:
        return self.whole.gradient[self.free]

    def hessian_product(self, vector: Vector) -> Vector:
        whole = np.zeros(len(self.whole.x))
        whole[self.free] = vector
        return self.whole.hessian_product(whole)[self.free]
