"""A call of a `PiecewiseLinearFunction` from `pyomo.contrib.piecewise`."""

from collections.abc import Generator
from typing import Any

from pyomo_fw.algebra.build import UndefinedConstant
from pyomo_fw.algebra.expression import Expression, Node
from pyomo_fw.disjunctive.piecewise import Pieces
from pyomo_fw.functions.operations import Op
from pyomo_fw.translate.kinds import Untranslatable
from pyomo_fw.translate.memory import UNKNOWABLE, Memory


def call_piecewise(node: Any, memory: Memory) -> Generator[Any, Expression, Expression]:
    function = node.pw_linear_function
    memory.sources.append(UNKNOWABLE)
    operands = []
    for argument in node.args:
        operands.append((yield argument))
    if not function._simplices or len(function._points[0]) != len(operands):
        raise Untranslatable(f"'{function.name}' has no pieces in {len(operands)} dimensions. Check its arguments.")
    if all(operand.is_constant for operand in operands):
        return (yield _value_at(function, [operand.constant for operand in operands]))
    simplices = []
    for simplex, plane in zip(function._simplices, function._linear_functions, strict=True):
        vertices = []
        for index in simplex:
            point = [float(coordinate) for coordinate in function._points[index]]
            height = yield plane(*point)
            if not height.is_constant:
                raise Untranslatable(f"a piece of '{function.name}' holds a variable that is no argument. Fix it.")
            vertices.append((*point, height.constant))
        simplices.append(vertices)
    memory.has_pieces = True
    return Expression.of(Node(Op.EXTERNAL, tuple(operands), Pieces(lambda: function.name, simplices)))


def _value_at(function: Any, point: list[float]) -> Any:
    try:
        return function(*point)
    except ValueError:
        raise UndefinedConstant(f"{function.name}({', '.join(f'{each:g}' for each in point)}) is undefined") from None
