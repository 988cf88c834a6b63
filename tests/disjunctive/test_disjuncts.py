"""Disjunctions as they are written."""

import itertools
import math
import pickle
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo import mpec
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.gdp import Disjunct, Disjunction

from pyomo_fw import ModelError


def solve(m, **options):
    return pyo.SolverFactory("vcg").solve(m, options={"workers": 1, **options})


def least(m):
    """The proven minimum, which is infinite if nothing is feasible."""
    results = pyo.SolverFactory("vcg").solve(
        m, load_solutions=False, options={"workers": 1, "rel_gap": 1e-5, "timelimit": 10}
    )
    if results.solver.termination_condition == "infeasible":
        return math.inf
    assert results.certified_global
    return results.optima[0].value


def drawn(seed, is_linear):
    """Two disjunctions, and a third inside a disjunct of the first."""
    rng = random.Random(seed)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(-3, 4))
    m.d = Disjunct(range(4))
    m.d[0].d = Disjunct(range(2))
    disjuncts = [*m.d.values(), *m.d[0].d.values()]
    for disjunct in disjuncts:
        disjunct.rows = pyo.ConstraintList()
        for _ in range(rng.randint(1, 2)):
            a, b, c = rng.sample(list(m.x.values()), 3)
            body = rng.uniform(0.5, 2) * a + rng.uniform(-2, 2) * b
            body += 0 if is_linear else rng.choice([0, 0.3 * c**2, 0.5 * b * c, pyo.exp(c / 2)])
            side = rng.uniform(-3, 3)
            disjunct.rows.add(rng.choice([body <= side, body >= side, body == side, (side, body, side + 1)]))
    m.first = Disjunction(expr=[m.d[0], m.d[1]])
    m.second = Disjunction(expr=[m.d[2], m.d[3]], xor=seed % 3 > 0)
    m.d[0].inner = Disjunction(expr=list(m.d[0].d.values()))
    m.rule = pyo.LogicalConstraint(expr=m.d[1].indicator_var.implies(m.d[2].indicator_var))
    charges = sum(rng.uniform(-1, 2) * each.binary_indicator_var for each in m.d.values())
    m.cost = pyo.Objective(expr=20 + charges + sum(rng.uniform(-1, 1) * x for x in m.x.values()))
    return m, disjuncts


def enumerated(seed, is_linear):
    """Each choice as a plain model, with no disjunct in it."""
    m, disjuncts = drawn(seed, is_linear)
    for y in itertools.product((0, 1), repeat=6):
        if y[0] + y[1] == 1 <= y[2] + y[3] <= 2 - m.second.xor and y[4] + y[5] == y[0] and y[1] <= y[2]:
            plain = pyo.ConcreteModel()
            plain.cost = pyo.Objective(expr=m.cost.expr)
            plain.rows = pyo.ConstraintList()
            for disjunct, is_on in zip(disjuncts, y, strict=True):
                disjunct.binary_indicator_var.fix(is_on)
                for row in disjunct.rows.values() if is_on else ():
                    plain.rows.add(row.expr)
            yield least(plain)


@pytest.mark.parametrize(("seed", "is_linear"), [(seed, seed < 15) for seed in range(21)])
def test_against_enumeration_and_the_transformations(seed, is_linear):
    expected = pytest.approx(min(enumerated(seed, is_linear)), rel=1e-4)
    assert least(drawn(seed, is_linear)[0]) == expected
    for name in ("gdp.bigm", "gdp.hull"):
        m, _ = drawn(seed, is_linear)
        if m.second.xor or name == "gdp.bigm":  # the other takes only exclusive disjunctions
            pyo.TransformationFactory(name).apply_to(m)
            assert least(m) == expected


def test_heat_exchangers_in_three_classes_of_size():
    rng = np.random.default_rng(3)
    shares = rng.uniform(0.6, 1.5, 3)
    m = pyo.ConcreteModel()
    m.surface = pyo.Var(range(3), bounds=(0, 50))
    m.price = pyo.Var(range(3), bounds=(0, 1e5))
    m.classes = Disjunction(pyo.Any)
    m.duties = pyo.ConstraintList()
    for k, surface in m.surface.items():
        scale = surface**0.6
        m.classes[k] = [
            [surface <= 10, m.price[k] == 3200 + 2600 * scale],
            [pyo.inequality(10, surface, 25), m.price[k] == 14000 + 1400 * scale],
            [surface >= 25, m.price[k] == 44000 + 650 * scale],
        ]
    for k in (1, 2):
        m.duties.add(shares[k - 1] * m.surface[k - 1] + shares[k] * m.surface[k] >= rng.uniform(12, 40))
    m.cost = pyo.Objective(expr=pyo.quicksum(m.price.values()))
    pyo.assert_optimal_termination(pyo.SolverFactory("vcg").solve(m))
    assert m.cost() == pytest.approx(47005.52, abs=0.01)


def unit():
    """Buy at 3, or make at 1 after a charge of 4. Neither `cost` nor `made` has an upper bound of its own."""
    m = pyo.ConcreteModel()
    m.made = pyo.Var(domain=pyo.NonNegativeReals)
    m.bought = pyo.Var(domain=pyo.NonNegativeReals)
    m.cost = pyo.Var()
    m.need = pyo.Param(initialize=5, mutable=True)
    m.on = Disjunct()
    m.on.cap = pyo.Constraint(expr=m.made <= 8)
    m.on.price = pyo.Constraint(expr=m.cost == 4 + m.made)
    m.off = Disjunct()
    m.off.idle = pyo.Constraint(expr=m.made == 0)
    m.off.price = pyo.Constraint(expr=m.cost == 0)
    m.either = Disjunction(expr=[m.on, m.off])
    m.demand = pyo.Constraint(expr=m.made + m.bought >= m.need)
    m.total = pyo.Objective(expr=m.cost + 3 * m.bought)
    m.buys_all = pyo.BooleanVar()
    m.meaning = pyo.LogicalConstraint(expr=m.buys_all.equivalent_to(m.off.indicator_var))
    return m


def by_legacy(m):
    return solve(m)


def by_newer(m):
    return SolverFactory("vcg").solve(m)


def by_load_from(m):
    results = pyo.SolverFactory("vcg").solve(m, load_solutions=False)
    assert m.buys_all.value is None
    pickle.dumps(results)
    m.solutions.load_from(results)
    return results


def by_optimum(m):
    results = pyo.SolverFactory("vcg").solve(m, load_solutions=False)
    results.optima[0].load()
    return results


@pytest.mark.parametrize("load", [by_legacy, by_newer, by_load_from, by_optimum])
def test_the_model_gets_its_values_and_is_otherwise_as_it_was(load):
    def layout():
        return [(each.name, each.active) for each in m.component_objects(descend_into=(pyo.Block, Disjunct))]

    m = unit()
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    before = layout()
    results = load(m)
    assert layout() == before and m.buys_all.get_associated_binary() is None
    assert m.on.indicator_var.value is True and m.off.indicator_var.value is False and m.buys_all.value is False
    assert m.total() == pytest.approx(9)
    assert [m.dual[each] for each in (m.demand, m.on.price, m.off.price)] == pytest.approx([1, 1, 0])
    x = results.optima[0].x
    assert (x[m.buys_all], x[m.on.indicator_var], len(x)) == (0, 1, 6)
    assert pickle.loads(pickle.dumps(results)).optima[0].value == pytest.approx(9)


def test_one_solver_follows_changes():
    m = unit()
    solver = pyo.SolverFactory("vcg")
    changes = [(lambda: None, 9), (lambda: m.need.set_value(1), 3), (lambda: m.on.indicator_var.fix(True), 5)]
    changes += [(m.on.deactivate, 3), (m.on.activate, 3), (lambda: m.buys_all.fix(False), 5)]
    for change, total in changes:
        change()
        solver.solve(m)
        assert m.total() == pytest.approx(total)


def test_other_solvers_take_only_fixed_choices_or_the_relaxation():
    m = unit()
    with pytest.raises(ModelError, match=r"indicator_var.*not continuous"):
        pyo.SolverFactory("fw").solve(m)
    pyo.SolverFactory("fw").solve(m, relax_integrality=True)
    assert m.total() < 9 and m.buys_all.value is None
    m.meaning.deactivate()
    m.on.indicator_var.fix(True)
    m.off.indicator_var.fix(False)
    pyo.SolverFactory("fw").solve(m)
    assert m.total() == pytest.approx(9)


def test_a_missing_bound_is_named_only_where_it_is_needed():
    m = unit()
    m.on.least = pyo.Constraint(expr=m.bought >= 1)
    solve(m)
    m.on.most = pyo.Constraint(expr=m.bought <= 2)
    with pytest.raises(ModelError, match=r"'bought' has no upper bound, and 'on.most'"):
        solve(m)
    m.root = pyo.Constraint(expr=m.bought <= 20 + pyo.sqrt(m.made))
    solve(m)
    assert m.total() == pytest.approx(11)


def test_what_is_nested_in_an_absent_disjunct_is_absent():
    m = unit()
    m.on.size = Disjunction(expr=[[m.made <= 1], [m.made >= 7]], xor=False)
    m.listed = pyo.Reference(m.on.price)
    for each in m.on.size.disjuncts:
        each.indicator_var.value = True
    m.on.deactivate()
    solve(m)
    assert m.total() == pytest.approx(15) and not any(each.indicator_var.value for each in m.on.size.disjuncts)


def test_a_disjunct_that_fixed_values_leave_undefined_is_not_chosen():
    m = unit()
    m.flow = pyo.Var(initialize=0)
    m.flow.fix()
    m.shared = pyo.Expression(expr=m.made * pyo.log(m.flow))
    m.on.rates = pyo.Constraint([1, 2], rule=lambda _, k: m.shared <= k)
    solve(m)
    assert m.off.indicator_var.value


@pytest.mark.parametrize("options", [{}, {"rel_gap": 1e-4, "timelimit": 10}])
def test_an_absent_unit_is_not_evaluated(options):
    m = pyo.ConcreteModel()
    m.flow = pyo.Var(range(2), bounds=(0, 20))
    m.made = pyo.Var(range(2), bounds=(0, 20))
    m.cost = pyo.Var(range(2), bounds=(0, 100))

    def choices(m, k):
        flow = m.flow[k]
        present = [flow >= 1, m.made[k] == 3 * pyo.log(flow), m.cost[k] >= 3 + 20 * k + 4 / flow]
        return [present, [flow == 0, m.made[k] == 0]]

    m.units = Disjunction(range(2), rule=choices)
    m.demand = pyo.Constraint(expr=sum(m.made.values()) >= 6)
    m.total = pyo.Objective(expr=sum(m.cost.values()) + sum(m.flow.values()))
    pyo.assert_optimal_termination(solve(m, **options))
    assert m.flow[1].value == 0 and m.total() == pytest.approx(3 + 4 / math.e**2 + math.e**2)


def test_a_present_unit_is_never_at_its_pole():
    m = pyo.ConcreteModel()
    m.flow = pyo.Var(range(3), bounds=(0, 20))
    m.made = pyo.Var(range(3), domain=pyo.NonNegativeReals)
    m.cost = pyo.Var(range(3), domain=pyo.NonNegativeReals)

    def choices(m, k):
        present = [m.made[k] == (2 + k) * pyo.log(m.flow[k]), m.cost[k] == (1, 3, 30)[k]]
        return [present, [m.flow[k] == 0, m.made[k] == 0, m.cost[k] == 0]]

    m.units = Disjunction(range(3), rule=choices)
    m.demand = pyo.Constraint(expr=sum(m.made.values()) >= 6)
    m.total = pyo.Objective(expr=sum(m.cost.values()) + sum(m.flow.values()))
    solve(m)
    assert m.total() == pytest.approx(3 + math.e**2)


def test_hidden_variables_of_ordered_sets_and_of_disjuncts_add_up():
    m = unit()
    m.bought.setub(10)
    m.made.setub(4)
    m.one = pyo.SOSConstraint(rule=lambda m: [m.made, m.bought], sos=1)
    assert len(solve(m).optima[0].x) == 6 and m.total() == pytest.approx(15)


@pytest.mark.parametrize(
    "component",
    [
        lambda m: pyo.Objective(expr=m.made),
        lambda m: pyo.SOSConstraint(rule=lambda _: [m.made, m.bought], sos=1),
        lambda m: mpec.Complementarity(expr=mpec.complements(m.made >= 0, m.bought >= 0)),
    ],
)
def test_what_a_disjunct_cannot_hold(component):
    m = unit()
    m.on.extra = component(m)
    with pytest.raises(ModelError, match=r"'on.extra' is inside the disjunct 'on'"):
        solve(m)


def test_a_deactivated_disjunct_must_be_false():
    m = unit()
    m.on.deactivate()
    m.on.indicator_var.unfix()
    with pytest.raises(ModelError, match="'on' is deactivated"):
        solve(m)
