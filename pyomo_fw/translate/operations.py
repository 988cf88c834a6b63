"""Pyomo's nonlinear nodes.

Each rule is a generator: it yields the operands that it needs, is sent their translations, and returns its own. That
reads like recursion, and needs no stack.
"""

import functools
from collections.abc import Callable, Generator
from typing import Any, TypeAlias

from pyomo.common.numeric_types import native_types, value
from pyomo.core import expr
from pyomo.core.expr import numeric_expr, relational_expr

from pyomo_fw.algebra import build
from pyomo_fw.algebra.expression import Expression
from pyomo_fw.disjunctive.extension import total
from pyomo_fw.translate.choices.piecewise import call_piecewise
from pyomo_fw.translate.external import call_external
from pyomo_fw.translate.kinds import Untranslatable
from pyomo_fw.translate.memory import UNKNOWABLE, Memory

Steps: TypeAlias = Generator[Any, Expression, Expression]
Rule: TypeAlias = Callable[[Any, Memory], Steps]


def _of_operands(make: Callable[..., Expression]) -> Rule:
    def rule(node: Any, memory: Memory) -> Steps:
        operands = []
        for argument in node.args:
            operands.append((yield argument))
        return make(*operands)

    return rule


def _function(node: Any, memory: Memory) -> Steps:
    name = node.getname()
    if name not in build.FUNCTION_NAMES:
        return (yield from _unknown(node, memory))
    return build.function(name, (yield node.args[0]))


def _inequality(node: Any, memory: Memory) -> Steps:
    """With two sides or three."""
    strict = node.strict if isinstance(node.strict, tuple) else (node.strict,)
    low = yield node.args[0]
    holds = []
    for side, is_strict in zip(node.args[1:], strict, strict=True):
        high = yield side
        holds.append((build.less if is_strict else build.less_equal)(low, high))
        low = high
    return functools.reduce(build.logical_and, holds)


def _branch(node: Any, memory: Memory) -> Steps:
    test, then, otherwise = node.args
    condition = yield test
    memory.note_branch(node, bool(condition.constant) if condition.is_constant else None)
    if condition.is_constant:  # the other branch may be undefined: Expr_if(p > 0, log(p), 0)
        return (yield then if condition.constant else otherwise)
    return build.if_then_else(condition, (yield then), (yield otherwise))


def _external(node: Any, memory: Memory) -> Steps:
    memory.sources.append(UNKNOWABLE)
    arguments = []
    for argument in node.args:
        if argument.__class__ in native_types or not argument.is_potentially_variable():
            arguments.append(value(argument))  # not always a number
        else:
            operand = yield argument
            arguments.append(operand.constant if operand.is_constant else operand)
    return call_external(node._fcn, arguments)


def _unknown(node: Any, memory: Memory) -> Steps:
    if not node.is_fixed():
        raise Untranslatable(f"{type(node).__name__} ({node.getname()}) is not supported. Write it in algebraic terms.")
    memory.sources.append(UNKNOWABLE)
    return (yield value(node))


_RULES: dict[type, Rule] = {
    expr.ProductExpression: _of_operands(build.multiply),
    expr.DivisionExpression: _of_operands(build.divide),
    expr.PowExpression: _of_operands(build.power),
    expr.UnaryFunctionExpression: _function,
    numeric_expr.MaxExpression: _of_operands(lambda *operands: build.maximum(operands)),
    numeric_expr.MinExpression: _of_operands(lambda *operands: build.minimum(operands)),
    expr.Expr_ifExpression: _branch,
    expr.ExternalFunctionExpression: _external,
    expr.InequalityExpression: _inequality,
    expr.RangedExpression: _inequality,
    expr.EqualityExpression: _of_operands(build.equal),
    relational_expr.NotEqualExpression: _of_operands(lambda a, b: build.logical_not(build.equal(a, b))),
    expr.NotExpression: _of_operands(build.logical_not),
    expr.AndExpression: _of_operands(lambda *operands: functools.reduce(build.logical_and, operands)),
    expr.OrExpression: _of_operands(lambda *operands: functools.reduce(build.logical_or, operands)),
    expr.CountIfExpression: _of_operands(lambda *operands: total(operands)),
}


@functools.cache
def rule_for(shape: type) -> Rule:
    if shape.__name__ == "PiecewiseLinearExpression":  # by name, so that its package need not be imported
        return call_piecewise
    return next((_RULES[base] for base in shape.__mro__ if base in _RULES), _unknown)
