"""Which components make the model, and what is refused."""

import gc
import math

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo import dae, gdp, mpec
from pyomo.contrib.pynumero.interfaces.external_grey_box import ExternalGreyBoxBlock

from pyomo_fw import ModelError, OptionError
from pyomo_fw.algebra.lower import compile_tape
from pyomo_fw.options import Options
from pyomo_fw.translate.kinds import KINDS
from pyomo_fw.translate.translator import Translator


def translate(m, **options):
    return Translator().translate(m, Options(**options))


def small():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 2), initialize=1)
    m.y = pyo.Var(domain=pyo.NonPositiveReals)
    m.cost = pyo.Objective(expr=m.x * m.y, sense=pyo.maximize)
    return m


def test_only_what_is_active_and_used_is_taken():
    m = small()
    m.unused = pyo.Var(domain=pyo.Binary)
    m.top = pyo.Param(initialize=4, mutable=True)
    m.part = pyo.Block([1, 2])
    for k in (1, 2):
        m.part[k].rows = pyo.Constraint([1, 2], rule=lambda b, i: pyo.inequality(-i, m.x + i * m.y, m.top))
    m.part[2].deactivate()
    m.part[1].rows[1].deactivate()
    m.again = pyo.Reference(m.part[1].rows)
    translation = translate(m)
    model = translation.model
    assert [model.variable_name(column) for column in range(len(model.lower))] == ["x", "y"]
    assert (model.lower.tolist(), model.upper.tolist()) == ([0, -math.inf], [2, 0])
    assert model.start[0] == 1
    assert math.isnan(model.start[1])
    assert model.maximize
    assert [row.linear for row in model.rows] == [{0: 1, 1: 2}]
    assert (model.row_name(0), model.row_lower.tolist(), model.row_upper.tolist()) == ("part[1].rows[2]", [-2], [4])


def test_every_kind_of_kernel_constraint():
    b = pmo.block()
    b.x = pmo.variable_list(pmo.variable(lb=0, value=k + 1.0) for k in range(3))
    b.p = pmo.parameter(2.0)
    b.twice = pmo.data_expression(2 * b.p)
    b.e = pmo.expression(b.x[0] * b.x[1])
    b.cost = pmo.objective(b.twice * b.e + pmo.functional_value(lambda: 7.0) * b.x[2])
    b.plain = pmo.constraint(lb=b.p, body=b.e)
    b.inner = pmo.block()
    b.inner.linear = pmo.linear_constraint(variables=b.x, coefficients=[1, b.p, 3], rhs=5)
    b.matrix = pmo.matrix_constraint(np.array([[1.0, 0, 1], [0, 2, 0]]), ub=np.array([9.0, 8]), x=list(b.x))
    b.cone = pmo.conic.quadratic(b.x[2], [b.x[0]])
    b.off = pmo.constraint(b.x[0] >= 100)
    b.off.deactivate()
    translation = translate(b)
    model, rows = translation.model, translation.components.constraints
    values = compile_tape([model.objective, *model.rows], 3).values(model.start)
    assert len(rows) == 5
    assert values == pytest.approx([29, *(row() for row in rows)])
    assert model.row_lower.tolist() == [-math.inf if row.lb is None else row.lb for row in rows]
    assert model.row_upper.tolist() == [math.inf if row.ub is None else row.ub for row in rows]


def test_a_kernel_component_with_a_ctype_of_its_own_counts():
    class Limit(pmo.constraint):
        pass

    Limit._ctype = Limit
    b = pmo.block()
    b.x = pmo.variable()
    b.limit = Limit(b.x >= 1)
    assert translate(b).model.row_lower.tolist() == [1]
    b.y = pmo.variable(lb=0, ub=1)
    b.sosno = pmo.suffix(direction=pmo.suffix.EXPORT)
    b.sosno[b.x] = b.sosno[b.y] = 1
    with pytest.raises(ModelError, match="'x' is in the SOS constraint 'sosno 1'"):
        translate(b)


def test_a_fixed_value_is_held_to_its_bounds_in_every_solve():
    m, translator = small(), Translator()
    m.x.fix(2 + 1e-9, skip_validation=True)
    translator.translate(m, Options())
    m.x.setub(1)
    with pytest.raises(ModelError, match=r"'x' is fixed at 2\.000000001, outside"):
        translator.translate(m, Options())


def test_a_split_and_blocks_are_numbered_like_the_model():
    m = small()
    m.part = pyo.Block()
    m.part.z = pyo.Var([1, 2, 3])
    m.part.z[3].fix(0)
    m.row = pyo.Constraint(expr=sum(m.part.z.values()) == 1)
    model = translate(m, blocks=([m.y, m.x], m.part, [m.part.z[3]]), dc_split=(m.y**2, 3 * m.x)).model
    assert [[model.variable_name(k) for k in block] for block in model.blocks] == [
        ["y", "x"],
        ["part.z[1]", "part.z[2]"],
    ]
    assert (model.dc_split[0].left, model.dc_split[1].linear) == ([1], {0: 3})
    for wrong in ("x", 3, m.row, m.x + m.y):
        with pytest.raises(OptionError, match=r"blocks\[1\]"):
            translate(m, blocks=([m.x], [wrong]))
    with pytest.raises(ModelError, match="dc_split"):
        translate(m, dc_split=("f", "g"))


def second_objective(m):
    m.other = pyo.Objective(expr=m.x)


def special_ordered_set(m):
    m.z = pyo.Var([1, 2])
    m.sos = pyo.SOSConstraint(var=m.z, sos=1)


def disjunction(m):
    m.either = gdp.Disjunction(expr=[[m.x == 0], [m.x == 1]])


def derivative(m):
    m.t = dae.ContinuousSet(bounds=(0, 1))
    m.z = pyo.Var(m.t)
    m.dz = dae.DerivativeVar(m.z)


def complementarity(m):
    m.pair = mpec.Complementarity(expr=mpec.complements(m.x >= 0, m.y <= 0))


def set_in_a_suffix(m):
    m.sosno, m.ref = pyo.Suffix(direction=pyo.Suffix.EXPORT), pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.sosno[m.x] = m.sosno[m.y] = m.ref[m.x] = 1
    m.ref[m.y] = 2


def marked_by_hand(m):
    m.row = pyo.Constraint(expr=m.y <= 0)
    m.row._complementarity, m.row._vid = 1, id(m.x)


def grey_box(m):
    m.box = ExternalGreyBoxBlock()


def fixed_without_value(m):
    m.y.fix()


def nan_bound(m):
    m.x.setub(math.nan)


def nan_side(m):
    m.side = pyo.Param(initialize=1, mutable=True)
    m.row = pyo.Constraint(expr=m.x <= m.side)
    m.side = math.nan


def varying_range(m):
    m.row = pyo.Constraint(expr=pyo.inequality(m.y, m.x, 1))


def empty_named_expression(m):
    m.e = pyo.Expression()
    m.row = pyo.Constraint(expr=m.e <= 1)


@pytest.mark.parametrize(
    ("spoil", "text"),
    [
        (second_objective, "'cost' and 'other'.*Deactivate"),
        (special_ordered_set, "SOS constraint 'sos'. Give it finite bounds"),
        (derivative, "'dz.*Discretise"),
        (set_in_a_suffix, "SOS constraint 'sosno 1'"),
        (marked_by_hand, "'row' is marked as complementary.*Complementarity"),
        (grey_box, "'box'.*ExternalFunction"),
        (lambda m: setattr(m.x, "domain", pyo.Set(initialize=[0, 0.5, 2])), "'x' is not continuous"),
        (lambda m: m.x.fix(2.1), r"'x' is fixed at 2.1, outside its bounds \(0, 2\)"),
        (lambda m: m.y.fix(1e-7, skip_validation=True), "'y' is fixed at 1e-07, outside"),
        (fixed_without_value, "'cost'.*'y' has no value"),
        (nan_bound, "bounds of 'x'"),
        (nan_side, "'row'.*'side' holds nan"),
        (varying_range, "'row'.*two constraints"),
        (empty_named_expression, "'row'.*'e' has no expression"),
        (lambda m: m.deactivate(), "deactivated"),
    ],
)
def test_a_refusal_names_the_component(spoil, text):
    m = small()
    spoil(m)
    with pytest.raises(ModelError, match=text):
        translate(m)
    assert gc.isenabled()


def test_what_is_not_a_constructed_model_is_refused():
    abstract = pyo.AbstractModel()
    abstract.x = pyo.Var()
    with pytest.raises(ModelError, match="create_instance"):
        translate(abstract)
    with pytest.raises(ModelError, match="not str"):
        translate("model.nl")


def test_the_ways_out_work():
    m = small()
    derivative(m)
    complementarity(m)
    disjunction(m)
    m.area = dae.Integral(m.t, wrt=m.t, rule=lambda m, t: m.z[t])
    pyo.TransformationFactory("dae.finite_difference").apply_to(m, nfe=2)
    pyo.TransformationFactory("mpec.simple_nonlinear").apply_to(m)
    pyo.TransformationFactory("gdp.bigm").apply_to(m)
    translation = translate(m, relax_integrality=True)
    assert len(translation.model.rows) == len(list(m.component_data_objects(pyo.Constraint, active=True)))
    binary = translation.columns[id(m.either_disjuncts[0].binary_indicator_var)]
    assert (translation.model.lower[binary], translation.model.upper[binary]) == (0, 1)


def test_the_first_translation_of_a_process_numbers_the_variables_as_later_ones_do(monkeypatch):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3))
    m.cost = pyo.Objective(expr=(m.x[0] - m.x[1]) ** 2 + pyo.exp(m.x[2] - m.x[0]))
    later = Translator().translate(m, Options()).columns
    monkeypatch.delitem(KINDS, type(m.x[0]))
    assert Translator().translate(m, Options()).columns == later
