"""A translator that has seen the model before agrees with a new one, and redoes little."""

import random

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.core.expr import nonlinear_expression

from pyomo_fw import ModelError
from pyomo_fw.algebra.lower import compile_tape
from pyomo_fw.options import Options
from pyomo_fw.translate import walker
from pyomo_fw.translate.translator import Translator

SIZE = 6


def changing_model():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(SIZE), bounds=(0.1, 2), initialize=1)
    m.rare = pyo.Var(initialize=1)
    m.x[5].fix()
    m.p = pyo.Param(range(SIZE), initialize=1.0, mutable=True)
    m.x[0].setub(m.p[0] + 3)
    m.inner = pyo.Expression(expr=m.p[1] * pyo.sin(m.x[0]) + m.x[5] * m.x[1])
    m.outer = pyo.Expression(expr=m.inner**2 + m.inner)
    m.cost = pyo.Objective(expr=sum(m.p[i] * m.x[i] * m.x[i - 1] for i in range(1, SIZE)) + m.outer)
    m.rows = pyo.ConstraintList()
    m.rows.add(sum(m.p[i] * m.x[i] for i in range(SIZE)) <= m.p[2] ** 2)
    m.rows.add(pyo.exp(m.outer / 9) == m.x[2] * m.p[3])
    m.rows.add(pyo.inequality(-m.p[4], pyo.Expr_if(m.p[5] >= 1, m.x[3], m.rare**2), 5))
    m.part = pyo.Block()
    m.part.row = pyo.Constraint(expr=m.x[4] >= m.inner)
    return m


def toggle(component):
    component.deactivate() if component.active else component.activate()


def edit(m, rng):
    x, other, p = m.x[rng.randrange(SIZE)], m.x[rng.randrange(SIZE)], m.p[rng.randrange(SIZE)]
    number = rng.choice([0.0, 0.5, 1.0, 2.0])
    data = [lambda: p.set_value(number), lambda: x.setub(2 + number), lambda: x.set_value(0.1 + number / 2)]
    structure = [
        lambda: x.free() if x.fixed else x.fix(),
        lambda: m.inner.set_value(p * x * other + number),
        lambda: m.outer.__iadd__(x**3),
        lambda: m.cost.set_value(m.cost.expr + p * x),
        lambda: m.cost.set_sense(rng.choice([pyo.minimize, pyo.maximize])),
        lambda: m.rows[1].set_value(m.rows[1].body + x <= number),
        lambda: m.rows.add(x * p + other >= number),
        lambda: toggle(m.rows[rng.randint(1, 3)]),
        lambda: toggle(m.part),
    ]
    rng.choice(data if rng.random() < 0.7 else structure)()


def summary(translation):
    """Everything about a model, with its functions as their values at a point, and whatever the numbering."""
    model = translation.model
    names = [each.name for each in translation.variables]
    point = np.array([0.2 + sum(map(ord, name)) % 17 / 10 for name in names])
    order = np.argsort(names)
    values = compile_tape([model.objective, *model.rows], len(names)).values(point)
    numbers = [values, model.row_lower, model.row_upper, model.lower[order], model.upper[order], model.start[order]]
    return (sorted(names), model.maximize, [model.row_name(k) for k in range(len(model.rows))]), np.concatenate(numbers)


def assert_as_new(translator, m):
    again = translator.translate(m, Options())
    (labels, numbers), (new_labels, new_numbers) = summary(again), summary(Translator().translate(m, Options()))
    assert labels == new_labels
    np.testing.assert_allclose(numbers, new_numbers, rtol=1e-12)
    return again


@pytest.mark.parametrize("seed", range(20))
def test_random_edits_are_all_noticed(seed, monkeypatch):
    monkeypatch.setattr(walker, "SLICE", 2 if seed % 2 else 1000)
    monkeypatch.setattr("pyomo_fw.algebra.build.MOST_COPIED", 1 if seed % 3 else 32)
    rng, m, translator = random.Random(seed), changing_model(), Translator()
    revisions = 0
    for _ in range(30):
        revisions += assert_as_new(translator, m).is_revision
        for _ in range(rng.randint(1, 2)):
            edit(m, rng)
    assert revisions > 0


def test_only_what_reads_a_changed_value_is_redone(monkeypatch):
    count = 10 * walker.SLICE
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count), initialize=1)
    m.p = pyo.Param(range(count), initialize=1.0, mutable=True)
    m.scale = pyo.Param(initialize=1.0, mutable=True)
    m.cost = pyo.Objective(expr=m.scale * sum(m.p[i] * m.x[i] * m.x[i - 1] for i in range(1, count)))
    m.rows = pyo.Constraint(range(500), rule=lambda m, i: m.p[i] * m.x[i] + m.x[i + 1] <= m.p[i + 1])
    translator = Translator()
    first = translator.translate(m, Options()).model

    walked, add = [], walker.add_simple_terms
    monkeypatch.setattr(walker, "add_simple_terms", lambda terms, *rest: walked.extend(terms) or add(terms, *rest))
    m.p[7], m.scale = 5, 2
    second = translator.translate(m, Options())
    assert second.is_revision
    assert walker.SLICE <= len(walked) < walker.SLICE + 50
    assert [k for k in range(500) if second.model.rows[k] is not first.rows[k]] == [7]
    assert sum(second.model.objective.products) == 2 * (count + 3)
    assert sum(first.objective.products) == count - 1


def test_new_starting_values_alone_are_no_revision():
    m, translator = changing_model(), Translator()
    translator.translate(m, Options())
    m.x[0] = 0.5
    assert not assert_as_new(translator, m).is_revision


def test_a_sum_that_grows_in_place_is_noticed():
    m, translator = changing_model(), Translator()
    with nonlinear_expression() as total:
        total += m.x[0] ** 2
        total += m.x[1]
        m.cost.expr = pyo.sin(m.x[0]) * m.inner
        m.inner._arg = total  # set_value would close the sum
        assert_as_new(translator, m)
        total += m.x[2]
        assert_as_new(translator, m)


def test_an_external_function_of_constants_is_called_again():
    m, translator, state = changing_model(), Translator(), [1.0]
    m.f = pyo.ExternalFunction(lambda a: a * state[0])
    m.cost.expr = m.f(2) * m.x[0]
    translator.translate(m, Options())
    state[0] = 4.0
    assert list(translator.translate(m, Options()).model.objective.linear.values()) == [8]


def test_kernel_bounds_and_parameters_are_read_again():
    b, translator = pmo.block(), Translator()
    b.x, b.p = pmo.variable(value=1), pmo.parameter(1)
    b.cost = pmo.objective(b.p * b.x)
    b.row = pmo.constraint(body=b.x**2, ub=4)
    translator.translate(b, Options())
    b.row.ub, b.p.value = 9, 3
    assert assert_as_new(translator, b).is_revision


def test_an_error_leaves_nothing_behind():
    m, translator = changing_model(), Translator()
    m.rows.add(m.x[0] / m.p[0] <= 3)
    translator.translate(m, Options())
    m.p[0], m.p[1] = 0, 2
    with pytest.raises(ModelError, match=r"rows\[4\]"):
        translator.translate(m, Options())
    m.p[0] = 2
    assert_as_new(translator, m)
