"""From a problem's functions to a draft of its factorable form."""

import math

import numpy as np
from scipy import sparse

from pyomo_fw.bounding.factorable.draft import ONE, Affine, Draft, Row, add_to, scaled
from pyomo_fw.bounding.factorable.form import EITHER_WAY, TOO_LOW
from pyomo_fw.bounding.factorable.operations import Writer
from pyomo_fw.bounding.factorable.perspectives import add_perspective
from pyomo_fw.bounding.factorable.row_products import add_row_products
from pyomo_fw.bounding.factorable.squares import (
    add_cone_of_row,
    add_cones_of_term,
    has_only_convex_squares,
    with_convex_blocks,
)
from pyomo_fw.bounding.factorable.switches import add_switched_perspective, find_switches
from pyomo_fw.bounding.factorable.temptations import temptations_of
from pyomo_fw.functions.function import Function, parts_of
from pyomo_fw.functions.operations import Op
from pyomo_fw.functions.quadratic import Quadratic
from pyomo_fw.functions.tape import Tape, TapeFunction
from pyomo_fw.problem import Problem

MOST_COPIED = 32  # terms of a sum that is used again; a longer one gets a column
FIRST_WORK = 900.0
OPERAND_WORK = 9.0
PRODUCT_WORK = 14.0
ENTRY_WORK = 0.3


def reading_work(problem: Problem) -> float:
    """Of drafting the form and laying it out, which is known beforehand."""
    tapes = [] if problem.nonlinear is None else [problem.nonlinear.tape]
    tapes += [part.tape for part in parts_of(problem.objective) if isinstance(part, TapeFunction)]
    hessians = [part.hessian for part in parts_of(problem.objective) if isinstance(part, Quadratic)]
    products = sum(int((hessian != 0).sum()) for hessian in hessians) / 2
    operands = sum(len(tape.graph.operand) for tape in tapes)
    entries = problem.polytope.matrix.nnz + problem.polytope.size
    return FIRST_WORK + OPERAND_WORK * operands + PRODUCT_WORK * products + ENTRY_WORK * entries


def draft_of(problem: Problem) -> Draft:
    """It lacks only the linear constraints, which need no rewriting."""
    polytope = problem.polytope
    draft = Draft(polytope.lower, polytope.upper, problem.is_integer)
    draft.switches = find_switches(polytope, problem.is_integer) if len(problem.integers) else {}
    writer = Writer(draft)
    objective: Affine = {}
    for part in parts_of(problem.objective):
        add_to(objective, _read_function(writer, part))
    draft.objective = _settled(writer, objective, 1.0)
    if (nonlinear := problem.nonlinear) is not None:
        sides = zip(_read_tape(writer, nonlinear.tape), nonlinear.lower.tolist(), nonlinear.upper.tolist(), strict=True)
        for i, (function, lower, upper) in enumerate(sides):
            _add_constraint(writer, Row(function, lower, upper, polytope.row_count + i))
    ways = temptations_of(draft)
    for column in [column for column in draft.terms if ways[column] & EITHER_WAY]:
        if ways[column] & TOO_LOW:
            add_cones_of_term(draft, column)
            add_switched_perspective(draft, column)
        add_perspective(draft, column, ways[column])
    is_used = [*map(bool, ways), *[False] * (len(draft.lower) - len(ways))]
    writer.link_monomials(is_used)
    add_row_products(draft, polytope, is_used)
    return draft


def _add_constraint(writer: Writer, row: Row) -> None:
    sign = math.isfinite(row.upper) - math.isfinite(row.lower)
    function = _settled(writer, row.function, sign)
    is_cone = False
    if sign and not has_only_convex_squares(writer.draft, function, sign):
        excess = add_to(scaled(row.function, sign), {ONE: -row.upper if sign > 0 else row.lower})
        is_cone = add_cone_of_row(writer.draft, excess, row.source)
    writer.draft.rows.append(row._replace(function=function, is_implied=is_cone))


def _settled(writer: Writer, function: Affine, sign: float) -> Affine:
    """For a whole function that is to be kept low if the sign is 1, high if it is -1, and both if it is 0."""
    draft = writer.draft
    function = writer.with_entropies(function)
    if sign:
        function = with_convex_blocks(draft, function, sign)
    for column, weight in tuple(function.items()):
        if (term := draft.terms.get(column)) and term.exponent > 0 and draft.is_binary(term.left):
            function = add_to(dict(function), {column: -weight, term.left: weight})
    return function


def _read_function(writer: Writer, function: Function) -> Affine:
    if isinstance(function, TapeFunction):
        return _read_tape(writer, function.tape)[0]
    if not isinstance(function, Quadratic):
        return _black_box(writer.draft, "the objective, which is a Python function")
    total = add_to({}, {ONE: function.constant, **dict(enumerate(function.linear.tolist()))})
    hessian = sparse.coo_array(function.hessian)
    for i, j, entry in zip(hessian.row.tolist(), hessian.col.tolist(), hessian.data.tolist(), strict=True):
        if i <= j and entry:
            add_to(total, writer.product(i, j), entry / 2 if i == j else entry)
    return total


def _read_tape(writer: Writer, tape: Tape) -> list[Affine]:
    graph = tape.graph
    ops, start, operands, weights, parameters, outputs = (each.tolist() for each in graph)
    is_shared = (np.bincount(graph.operand, minlength=tape.length) > 1).tolist()
    calls = {call.target: call.function for call in tape.calls}
    is_needed, is_guarded = _reach(tape)
    nodes: list[Affine] = [{j: 1.0} for j in range(tape.size)]
    for k in range(tape.size, tape.length):
        writer.is_guarded = is_guarded[k]
        function: Affine = {}
        if k in calls:
            function = _black_box(writer.draft, f"the external function '{getattr(calls[k], 'name', '')}'")
        elif is_needed[k] and ops[k] == Op.SUM:
            function = {ONE: parameters[k]} if parameters[k] else {}
            for place in range(start[k], start[k + 1]):
                add_to(function, nodes[operands[place]], weights[place])
        elif is_needed[k]:
            function = writer.apply(ops[k], nodes[operands[start[k]]], nodes[operands[start[k + 1] - 1]], parameters[k])
        nodes.append({writer.column_of(function): 1.0} if is_shared[k] and len(function) > MOST_COPIED else function)
    writer.is_guarded = False
    return [nodes[k] for k in outputs]


def _reach(tape: Tape) -> tuple[list[bool], list[bool]]:
    """Which nodes the outputs reach past no black box, and which of those they reach only through branches."""
    graph = tape.graph
    if not (tape.calls or (graph.op == Op.GATE).any()):
        return [True] * tape.length, [False] * tape.length
    is_needed = np.zeros(tape.length, bool)
    is_needed[graph.outputs] = True
    is_open = is_needed.copy()
    targets = {call.target for call in tape.calls}
    for k in range(tape.length - 1, tape.size - 1, -1):
        if is_needed[k] and k not in targets:
            operands = graph.operand[graph.start[k] : graph.start[k + 1]]
            is_needed[operands] = True
            is_open[operands[:1] if graph.op[k] == Op.GATE else operands] |= is_open[k]
    return is_needed.tolist(), (~is_open).tolist()


def _black_box(draft: Draft, name: str) -> Affine:
    column = draft.new_column()
    draft.black_boxes[column] = name
    return {column: 1.0}
