"""Random propositions, against Pyomo's own evaluation of every assignment."""

import functools
import itertools
import random

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

from pyomo_fw import ModelError
from pyomo_fw.options import Options
from pyomo_fw.translate.translator import Translator


def solve(m, **options):
    return pyo.SolverFactory("vcg").solve(m, load_solutions=False, options={"workers": 1, **options})


def proposition(rng, leaves, counts, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(leaves)
    kind = rng.choice(["lnot", "land", "lor", "implies", "equivalent", "xor", "exactly", "atleast", "atmost"])
    size = 1 if kind == "lnot" else 2 if kind in ("implies", "equivalent", "xor") else rng.randint(1, 3)
    operands = [proposition(rng, leaves, counts, depth - 1) for _ in range(size)]
    return getattr(pyo, kind)(*([rng.choice(counts)] if kind in ("exactly", "atleast", "atmost") else []), *operands)


@pytest.mark.parametrize("seed", range(120))
def test_the_best_assignment_is_that_of_enumeration(seed):
    rng = random.Random(seed)
    m = pyo.ConcreteModel()
    m.Y = pyo.BooleanVar(range(4))
    m.y = pyo.Var(range(4), domain=pyo.Binary)
    m.given = pyo.BooleanVar()
    m.given.fix(rng.random() < 0.5)
    m.n = pyo.Var(domain=pyo.Integers, bounds=(0, 2))
    m.p = pyo.Param(initialize=rng.randint(0, 2), mutable=True)
    m.on = Disjunct()
    m.off = Disjunct()
    m.either = Disjunction(expr=[m.on, m.off])
    for k in m.Y:
        m.Y[k].associate_binary_var(m.y[k])
    free = [*m.Y.values(), m.on.indicator_var]
    drawn = functools.partial(proposition, rng, [*free, m.given], [-1, 0, 1, 1, 2, 2, 1.5, 4, m.p, m.n, 2 - m.n])
    m.rule = pyo.LogicalConstraint(expr=drawn(3))
    m.on.rule = pyo.LogicalConstraint(expr=drawn(2))
    m.mentions = pyo.LogicalConstraint(expr=pyo.atleast(0, m.Y))
    costs = [rng.uniform(-1, 1) for _ in range(6)]
    m.cost = pyo.Objective(
        expr=sum(c * v for c, v in zip(costs, [*m.y.values(), m.on.binary_indicator_var, m.n], strict=True))
    )

    def holds():
        return pyo.value(m.rule.expr) and (pyo.value(m.on.rule.expr) or not m.on.indicator_var.value)

    results = solve(m, rel_gap=1e-9)
    values = []
    for *truths, m.n.value in itertools.product(*[(False, True)] * 5, range(3)):
        for variable, truth in zip(free, truths, strict=True):
            variable.value = truth
        if holds():
            values.append(sum(c * v for c, v in zip(costs, [*truths, m.n.value], strict=True)))
    if not values:
        assert results.solver.termination_condition == "infeasible"
        return
    m.solutions.load_from(results)
    assert holds() and m.cost() == pytest.approx(min(values))
    assert all(m.Y[k].value is bool(m.y[k].value) for k in m.Y)


def booleans(size):
    m = pyo.ConcreteModel()
    m.Y = pyo.BooleanVar(range(size))
    return m


def test_clauses_and_counts_need_no_hidden_variable():
    m = booleans(4)
    a, b, c, d = m.Y.values()
    m.rules = pyo.LogicalConstraintList()
    for rule in (pyo.implies(a & b, c | ~d), pyo.exactly(2, m.Y), ~(a & d), a.implies(b & c), a.xor(c), True):
        m.rules.add(rule)
    assert Translator().translate(m, Options()).model.added_variables == 0


def test_a_deep_proposition_needs_no_recursion():
    m = booleans(1500)
    m.odd = pyo.LogicalConstraint(expr=functools.reduce(pyo.xor, m.Y.values()))
    assert len(Translator().translate(m, Options()).variables) == 1500


def test_booleans_in_algebraic_constraints():
    m = booleans(3)
    m.x = pyo.Var(bounds=(0, 5))
    m.two = pyo.Constraint(expr=pyo.count_if(m.Y) == 2)
    m.cap = pyo.Constraint(expr=m.x <= pyo.Expr_if(m.Y[0], 1, 3))
    m.gain = pyo.Objective(expr=m.x, sense=pyo.maximize)
    m.solutions.load_from(solve(m))
    assert [each.value for each in m.Y.values()] == [False, True, True] and m.x.value == pytest.approx(3)


def test_a_fixed_boolean_holds_its_binary_variable():
    m = booleans(2)
    m.y = pyo.Var(domain=pyo.Binary)
    m.Y[0].associate_binary_var(m.y)
    m.Y[0].fix(True)
    m.rule = pyo.LogicalConstraint(expr=m.Y[0].implies(m.Y[1]))
    m.cost = pyo.Objective(expr=m.y)
    m.solutions.load_from(solve(m))
    assert m.y.value == 1 and m.Y[1].value is True


@pytest.mark.parametrize(
    ("rule", "text"),
    [
        (lambda m: pyo.all_different(m.n, m.x), "'rule'.*AllDifferentExpression is not supported"),
        (lambda m: m.Y[0].implies(m.x >= 1), "'rule'.*InequalityExpression.*Disjunct"),
        (lambda m: pyo.atleast(m.x, m.Y), "'rule'.*count of atleast"),
        (lambda m: m.Y[0].equivalent_to(pyo.atleast(m.n, m.Y)), "'n' has no (lower|upper) bound.*'rule'"),
    ],
)
def test_a_refusal_names_the_constraint(rule, text):
    m = booleans(2)
    m.x = pyo.Var()
    m.n = pyo.Var(domain=pyo.Integers)
    m.rule = pyo.LogicalConstraint(rule=rule)
    with pytest.raises(ModelError, match=text):
        solve(m)
