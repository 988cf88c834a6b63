import math

import numpy as np
import pytest

from pyomo_fw.algebra import build
from pyomo_fw.algebra.expression import Expression
from pyomo_fw.algebra.lower import compile_tape
from pyomo_fw.functions.operations import Op

CONSTRUCTORS = [
    (build.subtract, lambda a, b: a - b),
    (build.multiply, lambda a, b: a * b),
    (build.divide, lambda a, b: a / b),
    (build.power, math.pow),
    (build.less, lambda a, b: a < b),
    (build.less_equal, lambda a, b: a <= b),
    (build.equal, lambda a, b: a == b),
    (build.logical_and, lambda a, b: bool(a and b)),
    (build.logical_or, lambda a, b: bool(a or b)),
    (lambda a, b: build.maximum([a, b, Expression(-math.inf)]), max),
    (lambda a, b: build.minimum([a, Expression(1.5), b]), lambda a, b: min(a, b, 1.5)),
    (lambda a, b: build.if_then_else(a, b, Expression(7.0)), lambda a, b: b if a else 7),
    (lambda a, b: build.shared(build.function("sin", a).add(b)), lambda a, b: math.sin(a) + b),
]


def forms(column, value):
    """A constant, a monomial, an affine form and a nonlinear one, which all have the value at the test's point."""
    x = build.variable(column)
    return [Expression(value), x, Expression(-1.0, {column: 1.0, 2: 1.0}), build.unary(Op.ABS, x)]


def contents(expression):
    return expression.constant, dict(expression.linear), list(expression.products), dict(expression.terms)


@pytest.mark.parametrize(("make", "reference"), CONSTRUCTORS)
@pytest.mark.parametrize(("a", "b"), [(2.0, 0.5), (0.5, 2.0), (2.0, 2.0), (0.0, 1.0), (3.0, 3.5), (1.0, 0.0)])
def test_folding_changes_neither_the_value_nor_the_operands(make, reference, a, b):
    if make is build.divide and b == 0:
        b = 4.0
    lefts, rights = forms(0, a), forms(1, b)
    before = list(map(contents, lefts + rights))
    made = [make(left, right) for left in lefts for right in rights]
    assert made[0].is_constant
    assert compile_tape(made, 3).values(np.array([a, b, 1.0])) == pytest.approx([float(reference(a, b))] * 16)
    for expression in made:
        expression.add(build.variable(0))
    assert list(map(contents, lefts + rights)) == before


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (lambda: build.function("log10", Expression(0.0)), "log10(0) is undefined"),
        (lambda: build.function("sqrt", Expression(-1.0)), "sqrt(-1) is undefined"),
        (lambda: build.power(Expression(0.0), Expression(-1.0)), "(0)**-1 is undefined"),
        (lambda: build.divide(build.variable(0), Expression(0.0)), "division by 0 is undefined"),
    ],
)
def test_an_undefined_constant_says_what_it_is(make, text):
    with pytest.raises(build.UndefinedConstant) as raised:
        make()
    assert str(raised.value) == text


def test_a_shifted_square_keeps_its_digits():
    square = build.power(Expression(-1e6, {0: 1.0}), Expression(2.0))
    assert compile_tape([square], 1).values(np.array([1e6 + 2**-20]))[0] == 2**-40
