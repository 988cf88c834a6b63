"""The translation of an expression has the value that Pyomo gives it, and keeps its structure."""

import math
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.core.expr.relational_expr import NotEqualExpression

from pyomo_fw import EvaluationError, ModelError
from pyomo_fw.algebra.expression import nodes_in_order
from pyomo_fw.algebra.lower import compile_tape
from pyomo_fw.functions.operations import Op
from pyomo_fw.options import Options
from pyomo_fw.translate import walker
from pyomo_fw.translate.translator import Translator


def base(size=4):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), initialize=lambda m, i: 0.3 + 0.1 * (i % 5))
    m.held = pyo.Var(initialize=1.5)
    m.held.fix()
    m.p = pyo.Param(initialize=0.7, mutable=True)
    return m


def translated(m, expression):
    m.cost = pyo.Objective(expr=expression)
    return Translator().translate(m, Options()).model


def value_of(model):
    return compile_tape([model.objective], len(model.start)).values(model.start)[0]


def size_of(expressions):
    expressions = list(expressions)
    operands = {id(each): each for node in nodes_in_order(expressions) for each in node.operands}
    return sum(len(each.linear) + len(each.products) + len(each.terms) for each in [*expressions, *operands.values()])


def random_expression(m, rng, steps):
    """Later nodes reuse earlier ones, so this is a graph and not a tree."""
    pool = [*m.x.values(), m.held, m.p, m.p * 2, np.float64(0.25) * m.x[0], 3 * m.x[1]]
    forms = [
        lambda a, b: a + b,
        lambda a, b: a - b,
        lambda a, b: a * b,
        lambda a, b: -a,
        lambda a, b: a * 0.5 + 1,
        lambda a, b: m.p * a,
        lambda a, b: a / m.held,
        lambda a, b: a / (2 + pyo.cos(b)),
        lambda a, b: pyo.sin(a) ** 2,
        lambda a, b: (1 + abs(a)) ** pyo.tanh(b),
        lambda a, b: 2 ** pyo.atan(a),
        lambda a, b: pyo.sqrt(1 + a**2),
        lambda a, b: MaxExpression((a, b, 0.1)),
        lambda a, b: pyo.Expr_if(a <= b + 0.0123, a, 2 * b),
        lambda a, b: pyo.quicksum(rng.sample(pool, 5)),
    ]
    m.named = pyo.Expression(range(steps))
    for step in range(steps):
        node = rng.choice(forms)(rng.choice(pool), rng.choice(pool[-4:]))
        m.named[step] = node
        pool.append(m.named[step] if rng.random() < 0.4 else node)
    return sum(pool[-3:]) + m.x[0]


@pytest.mark.parametrize("seed", range(150))
def test_random_expressions_keep_their_value(seed, monkeypatch):
    monkeypatch.setattr(walker, "SLICE", 3 if seed % 2 else 1000)
    monkeypatch.setattr("pyomo_fw.algebra.build.MOST_COPIED", 2 if seed % 3 else 32)
    m = base()
    model = translated(m, random_expression(m, random.Random(seed), 16))
    assert value_of(model) == pytest.approx(pyo.value(m.cost), rel=1e-10, abs=1e-12)


@pytest.mark.parametrize(
    "name",
    "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh ceil floor".split(),  # noqa: SIM905
)
def test_every_function_of_a_variable_and_of_a_param(name):
    m = base()
    shift = 1 if name == "acosh" else 0
    function, reference = getattr(pyo, name), getattr(math, name)
    model = translated(m, function(m.x[0] + shift) + 10 * function(m.p + shift))
    assert value_of(model) == pytest.approx(reference(0.3 + shift) + 10 * reference(0.7 + shift))


@pytest.mark.parametrize("at", [0.0, 1.0, 1.5, 2.0, 3.0])
@pytest.mark.parametrize(
    "condition",
    [
        lambda x: x <= 1,
        lambda x: x < 1,
        lambda x: x >= 2,
        lambda x: x == 1,
        lambda x: NotEqualExpression((x, 1)),
        lambda x: pyo.inequality(1, x, 2),
        lambda x: pyo.inequality(1, x, 2, strict=True),
        lambda x: pyo.lor(x <= 0, pyo.land(x >= 1.5, pyo.lnot(x >= 3))),
    ],
)
def test_conditions_on_and_off_their_boundaries(condition, at):
    m = base()
    m.x[0] = at
    model = translated(m, pyo.Expr_if(condition(m.x[0]), m.x[1], -m.x[2]) + MinExpression((m.x[0], 1, m.p)))
    assert value_of(model) == pytest.approx(pyo.value(m.cost))


def test_a_branch_that_is_not_taken_may_be_undefined():
    m = base()
    m.p = 0
    both = pyo.Expr_if(m.p >= 1, pyo.log(m.p), 5) + pyo.Expr_if(m.x[0] >= 1, pyo.log(m.x[0] - 1), m.x[1])
    assert value_of(translated(m, both)) == pytest.approx(5.4)


def test_units_count_as_one():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=2, units=pyo.units.m)
    m.speed = pyo.Param(initialize=3, units=pyo.units.m / pyo.units.s, mutable=True)
    cost = pyo.units.convert(m.x, pyo.units.cm) / m.speed + pyo.exp(m.x / pyo.units.m) * pyo.units.s
    assert value_of(translated(m, cost)) == pytest.approx(200 / 3 + math.exp(2))


def test_single_precision_data_does_not_lower_the_precision():
    m = base()
    model = translated(m, (np.float32(0.5) * m.x[0] + np.float32(0.5) * m.x[0] * m.x[1]) / 3)
    assert model.objective.linear == {0: 0.5 / 3}
    assert model.objective.products == [0.5 / 3]


def test_only_products_with_a_monomial_are_expanded():
    m = base(400)
    total = sum(m.x.values())
    model = translated(m, total**2 + (m.x[0] - 1e6) ** 2 + 2 * m.x[0] * (m.x[1] + m.x[2]) + 3 * m.x[3] ** 2)
    assert [node.op for node in model.objective.terms] == [Op.SQUARE, Op.SQUARE]
    assert sorted(model.objective.products) == [2, 2, 3]


def test_terms_with_a_factor_of_zero_go():
    m = base()
    m.held.fix(0)
    model = translated(m, m.held * pyo.log(m.x[0]) + pyo.sqrt(m.held * m.x[1]) + 0 * m.x[0] * m.x[1] + m.x[2])
    assert model.objective.is_affine
    assert list(model.objective.linear.values()) == [1]


@pytest.mark.parametrize("step", [lambda e, x: pyo.sin(e) + x, lambda e, x: (e + x) * 0.5, lambda e, x: -(x - e) / 2])
def test_five_thousand_deep(step):
    m = base(1)
    expression, expected = m.x[0], 0.3
    for _ in range(5000):
        expression, expected = step(expression, m.x[0]), step(expected, 0.3)
    assert value_of(translated(m, expression)) == pytest.approx(expected)


def test_a_graph_with_two_to_the_hundred_paths():
    m = base(1)
    m.e = pyo.Expression(range(101))
    m.e[0] = m.x[0] ** 2 + pyo.sin(m.x[0])
    for k in range(100):
        m.e[k + 1] = 0.25 * m.e[k] + 0.75 * m.e[k]
    model = translated(m, m.e[100])
    assert value_of(model) == pytest.approx(0.09 + math.sin(0.3))
    assert size_of([model.objective]) < 2000


@pytest.mark.parametrize("order", [1, -1])
def test_a_chain_of_named_expressions_stays_linear_in_size(order):
    length = 2000
    m = base(length)
    m.e = pyo.Expression(range(length))
    for k in range(length):
        m.e[k] = (m.e[k - 1] if k else 0) + pyo.sin(m.x[k])
    m.rows = pyo.ConstraintList()
    for k in range(length)[::order]:
        m.rows.add(m.e[k] <= 1)
    model = translated(m, 0)
    assert sum(node.op is Op.SIN for node in nodes_in_order(model.rows)) == length
    assert size_of(model.rows) < 50 * length
    values = compile_tape(model.rows, length).values(model.start)
    assert values[::order] == pytest.approx(np.cumsum([math.sin(m.x[k].value) for k in range(length)]))


def test_a_named_expression_that_contains_itself_is_refused():
    m = base()
    m.e = pyo.Expression(expr=m.x[0])
    m.e.set_value(m.e + 1)
    with pytest.raises(ModelError, match=r"'cost'.*contains itself"):
        translated(m, m.e)


@pytest.mark.parametrize(
    ("write", "text"),
    [
        (lambda m: pyo.log(m.held), r"log\(0\) is undefined \(held = 0\)"),
        (lambda m: m.x[0] / m.held, r"1/0 is undefined \(held = 0\)"),
        (lambda m: m.x[0] / (m.held * m.held), "division by 0"),
        (lambda m: (m.held - 1) ** 0.5, r"\(-1\)\*\*0.5"),
        (lambda m: pyo.exp(m.held + 1000), r"exp\(1000\)"),
    ],
)
def test_an_undefined_constant_names_the_component(write, text):
    m = base()
    m.held.fix(0)
    m.row = pyo.Constraint(["a"], rule=lambda m, _: m.x[1] + write(m) <= 1)
    with pytest.raises(EvaluationError, match=rf"'row\[a\]'.*{text}"):
        translated(m, m.x[0])


@pytest.mark.parametrize("bad", [math.nan, math.inf])
@pytest.mark.parametrize(
    "write",
    [
        lambda m, c: c * m.x[0],
        lambda m, c: c * m.x[0] * m.x[1],
        lambda m, c: c * pyo.sin(m.x[0]),
        lambda m, c: pyo.exp(m.x[0] + c),
        lambda m, c: m.x[0] ** c,
        lambda m, c: m.x[0] + c,
        lambda m, c: m.x[0] * (c * m.p),
    ],
)
def test_data_that_is_not_finite_is_refused(write, bad):
    m = base()
    with pytest.raises(ModelError, match="'cost'"):
        translated(m, write(m, bad))


@pytest.mark.parametrize("held", [np.array([1.0, 2.0]), np.array([1.0]), [1, 2], "3", math.nan, None, 1j])
def test_a_param_must_hold_one_number(held):
    m = base()
    m.q = pyo.Param(mutable=True, within=pyo.Any)
    m.q.set_value(held)
    with pytest.raises(ModelError, match=r"'cost'.*'q'.*single number"):
        translated(m, m.q * m.x[0])


def cubic(a, b):
    return a**3 * b


def cubic_gradient(arguments, fixed):
    a, b = arguments
    return [3 * a**2 * b, a**3]


def cubic_hessian(arguments, fixed):
    a, b = arguments
    return [6 * a * b, 3 * a**2, 0]


@pytest.mark.parametrize("derivatives", [(cubic_gradient,), (cubic_gradient, cubic_hessian)])
def test_an_external_function_gives_its_derivatives(derivatives):
    m = base()
    m.f = pyo.ExternalFunction(cubic, *derivatives)
    model = translated(m, m.f(m.x[0], m.x[1]) + m.f(m.held, m.x[2]) + m.f(m.p, 2))
    assert model.objective.constant == pytest.approx(2 * 0.7**3)
    both, second = model.objective.terms
    value, gradient, hessian = both.parameter([2.0, 5.0])
    assert (value, gradient.tolist()) == (40, [60, 8])
    assert hessian == pytest.approx(np.array([[60, 12], [12, 0]]), rel=1e-5, abs=1e-6)
    assert second.parameter([2.0])[1].tolist() == [1.5**3]


def test_an_external_function_is_nan_outside_its_domain():
    m = base()
    m.f = pyo.ExternalFunction(math.log, lambda arguments, fixed: [1 / arguments[0]])
    (node,) = translated(m, m.f(m.x[0])).objective.terms
    assert math.isnan(node.parameter([-1.0])[0])


def test_an_external_function_needs_a_gradient():
    m = base()
    m.f = pyo.ExternalFunction(cubic)
    with pytest.raises(ModelError, match="'f' has no derivatives"):
        translated(m, m.f(m.x[0], m.x[1]))
