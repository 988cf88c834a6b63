"""Complementarity is solved as it was written, against closed forms and enumeration of the branches."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.core.expr import RangedExpression
from pyomo.mpec import Complementarity, ComplementarityList, complements

from pyomo_fw import ModelError

STAGES = [None, "mpec.nl", "mpec.standard_form"]


def nearest_to(a, b):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.cost = pyo.Objective(expr=(m.x - a) ** 2 + (m.y - b) ** 2)
    return m


def transformed(m, stage):
    return pyo.TransformationFactory(stage).create_using(m) if stage else m


def solved(m, solver=None):
    pyo.assert_optimal_termination((solver or pyo.SolverFactory("vcg")).solve(m))
    return pytest.approx((m.x.value, m.y.value), abs=1e-6)


@pytest.mark.parametrize("stage", STAGES)
@pytest.mark.parametrize(
    ("sides", "target", "answer"),
    [
        (lambda x, y: (x >= 0, y >= 0), (2, 1), (2, 0)),
        (lambda x, y: (x >= 0, y >= 0), (-2, -1), (0, 0)),
        (lambda x, y: (x >= 1, y <= 3), (2, 0), (1, 0)),
        (lambda x, y: (x <= 1, 2 * y <= 6), (-2, 2), (-2, 3)),
        (lambda x, y: (x >= y, x + y >= 0), (3, 1), (2, 2)),
        (lambda x, y: (pyo.exp(x) >= 1, y**3 + y >= 2), (1, 3), (0, 3)),
        (lambda x, y: (pyo.inequality(0, x, 4), y), (1, 3), (0, 3)),
        (lambda x, y: (pyo.inequality(0, x, 4), y), (3, -3), (4, -3)),
        (lambda x, y: (pyo.inequality(0, x, 4), y), (2, 1), (2, 0)),
        (lambda x, y: (pyo.inequality(0, x, 4), y), (6, 1), (4, 0)),
        (lambda x, y: (pyo.inequality(0, 2 * x, 8), y - 1), (3, -3), (4, -3)),
        (lambda x, y: (pyo.inequality(2, x, 2), y), (3, -3), (2, -3)),
        (lambda x, y: (x + y == 2, y), (3, 1), (2, 0)),
    ],
)
def test_every_form(sides, target, answer, stage):
    m = nearest_to(*target)
    first, second = sides(m.x, m.y)
    m.pair = Complementarity(expr=complements(first, second))
    assert answer == solved(transformed(m, stage).clone())
    if stage != "mpec.nl" or not isinstance(first, RangedExpression):  # it raises on a range that comes second
        m.pair.set_value(complements(second, first))
        assert answer == solved(transformed(m, stage))


@pytest.mark.parametrize("stage", STAGES)
def test_a_variables_own_bounds_are_no_part_of_the_condition(stage):
    m = nearest_to(0, 5)
    m.x.bounds = 1, 3
    m.pair = Complementarity(expr=complements(m.y >= 0, m.x >= 0))
    assert solved(transformed(m, stage)) == (1, 0)


@pytest.mark.parametrize(
    ("sides", "answer"),
    [
        (lambda x, y: (x + y == 2, y >= 1), (1, 1)),
        (lambda x, y: (pyo.inequality(0, x, math.inf), y), (3, 0)),
        (lambda x, y: (pyo.inequality(-math.inf, x, math.inf), y - 2), (3, 2)),
        (lambda x, y: (pyo.inequality(0, x, 4), -2), (4, 1)),
    ],
)
def test_forms_that_pyomos_transformations_do_not_keep(sides, answer):
    m = nearest_to(3, 1)
    m.pair = Complementarity(expr=sides(m.x, m.y))
    assert answer == solved(m)


def enumerated(matrix, offset, lower, upper, target):
    """The least squared distance from the target, over every face of lower <= x <= upper against matrix x + offset."""
    best, size = math.inf, len(target)
    for places in itertools.product(*[[None, *filter(math.isfinite, ends)] for ends in zip(lower, upper, strict=True)]):
        held = [i for i, place in enumerate(places) if place is not None]
        for loose in itertools.chain.from_iterable(itertools.combinations(held, k) for k in range(len(held) + 1)):
            tight = [i for i in range(len(offset)) if i not in loose]
            system, right = (
                np.vstack([np.eye(size)[held], matrix[tight]]),
                [*(places[i] for i in held), *-offset[tight]],
            )
            x = target + np.linalg.lstsq(system, right - system @ target, rcond=None)[0]
            own = x[: len(offset)]
            if np.allclose(own, np.clip(own - matrix @ x - offset, lower, upper), rtol=0, atol=1e-9):
                best = min(best, ((x - target) ** 2).sum())
    return best


def random_model(seed):
    """A mixed linear complementarity problem with a known solution, and up to two variables that steer it."""
    random, count = np.random.default_rng(seed), 3
    size = count + seed % 3
    lower, upper = np.array([(0, math.inf), (-math.inf, 1), (-1, 2)])[random.integers(3, size=count)].T
    matrix, target, x = random.normal(size=(count, size)), 2 * random.normal(size=size), random.normal(size=size)
    inside = np.clip(x[:count], lower, upper)
    offset = inside - x[:count] - matrix @ np.append(inside, x[count:])
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size))
    m.cost = pyo.Objective(expr=sum((m.x[j] - float(target[j])) ** 2 for j in m.x))
    m.pairs = ComplementarityList()
    for i, (low, high) in enumerate(zip(lower.tolist(), upper.tolist(), strict=True)):
        partner = sum(float(matrix[i, j]) * m.x[j] for j in m.x) + float(offset[i])
        if math.isfinite(high - low):
            m.pairs.add(complements(pyo.inequality(0, m.x[i] - low, high - low), partner))
        else:
            m.pairs.add((m.x[i] >= low, partner >= 0) if math.isfinite(low) else (partner <= 0, m.x[i] <= high))
    return m, enumerated(matrix, offset, lower, upper, target)


@pytest.mark.parametrize("stage", STAGES[:2])
@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_enumeration(seed, stage):
    m, best = random_model(seed)
    m = transformed(m, stage)
    pyo.assert_optimal_termination(
        pyo.SolverFactory("vcg").solve(m, options={"effort": 4})
    )  # the search is a heuristic
    assert m.cost() == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("stage", STAGES)
def test_only_active_conditions_count_wherever_they_are(stage):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var([1, 2], [1, 2]), pyo.Var([1, 2], [1, 2])
    m.cost = pyo.Objective(expr=sum((m.x[k] - 2) ** 2 + (m.y[k] - 1) ** 2 for k in m.x))
    m.part = pyo.Block([1, 2])
    for part in m.part.values():
        part.pair = Complementarity([1, 2], rule=lambda b, j: (m.x[b.index(), j] >= 0, m.y[b.index(), j] >= 0))
    m = transformed(m, stage)
    m.part[2].deactivate()
    m.part[1].pair[1].deactivate()
    pyo.SolverFactory("vcg").solve(m)
    assert [y.value for y in m.y.values()] == pytest.approx([1, 0, 1, 1], abs=1e-6)


def test_the_model_and_the_results_hold_only_the_users_components():
    m = nearest_to(3, 1)
    m.cap = pyo.Constraint(expr=m.x + m.y <= 2)
    m.pair = Complementarity(expr=complements(m.x >= 0, m.y >= 0))
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    before = [(each.name, each.ctype) for each in m.component_objects()]
    results = pyo.SolverFactory("vcg").solve(m)
    assert (results.problem.number_of_constraints, results.problem.number_of_variables) == (1, 2)
    assert results.bound <= 2
    assert dict(m.dual) == pytest.approx({m.cap: -2})
    assert SolverFactory("vcg").solve(m).solution_loader.get_duals() == pytest.approx({m.cap: -2})
    assert [(each.name, each.ctype) for each in m.component_objects()] == before
    assert not m.pair.component_map()


def test_a_solver_object_sees_every_change():
    m, solver = nearest_to(3, 2), pyo.SolverFactory("vcg")
    m.top = pyo.Param(initialize=9, mutable=True)
    m.pair = Complementarity(expr=complements(pyo.inequality(0, m.x, m.top), -m.y))
    assert solved(m, solver) == (3, 0)
    m.top = 4
    assert solved(m, solver) == (4, 2)
    m.top = math.inf
    assert solved(m, solver) == (3, 0)
    m.pair.set_value(complements(m.x >= 2, m.y >= 0))
    assert solved(m, solver) == (2, 2)
    m.x.fix(5)
    assert solved(m, solver) == (5, 0)
    m.x.unfix()
    m.pair.deactivate()
    assert solved(m, solver) == (3, 2)
    m.pair.activate()
    pyo.TransformationFactory("mpec.nl").apply_to(m)
    assert solved(m, solver) == (2, 2)
    m.pair.c.deactivate()
    assert solved(m, solver) == (3, 2)


def test_a_relaxation_by_pyomo_stays_relaxed():
    m = nearest_to(1, 1)
    m.pair = Complementarity(expr=complements(m.x >= 0, m.y >= 0))
    pyo.TransformationFactory("mpec.simple_nonlinear").apply_to(m, mpec_bound=2)
    assert solved(m) == (1, 1)


def test_messages_name_the_condition():
    m = nearest_to(1, 1)
    m.x.setlb(1), m.y.setlb(1)
    m.pair = Complementarity(["a"], rule=lambda m, _: complements(m.x >= 0, m.y >= 0))
    results = pyo.SolverFactory("vcg").solve(m)
    assert results.solver.termination_condition == "infeasible"
    assert "pair[a]" in results.message
    m.y.fix(None)
    m.cost.deactivate()
    with pytest.raises(ModelError, match=r"'pair\[a\]'.*'y' has no value"):
        pyo.SolverFactory("vcg").solve(m)


@pytest.mark.parametrize(
    ("sides", "text"),
    [
        (lambda x, y: (x, y), "two bounds"),
        (lambda x, y: (x >= 0, y), "two bounds"),
        (lambda x, y: (pyo.inequality(0, x, 1), y >= 0), "two bounds"),
        (lambda x, y: (pyo.inequality(0, x, 1), True), "two bounds"),
        (lambda x, y: (x == 0, False), "two bounds"),
        (lambda x, y: (pyo.inequality(0, x, y), y), "varies"),
        (lambda x, y: None, "no expression"),
    ],
)
def test_a_malformed_condition_is_refused(sides, text):
    m = nearest_to(1, 1)
    m.pair = Complementarity(expr=sides(m.x, m.y))
    with pytest.raises(ModelError, match=f"'pair'.*{text}"):
        pyo.SolverFactory("vcg").solve(m)


@pytest.mark.parametrize("gap", [{}, {"rel_gap": 1e-4}])
def test_two_small_sides_do_not_pass_for_a_zero(gap):
    """Where n is 1 the product is x**2, which is within the tolerance up to x = 1e-4."""
    m = pyo.ConcreteModel()
    m.n = pyo.Var(domain=pyo.Integers, bounds=(1, 3))
    m.x = pyo.Var(bounds=(0, 5))
    m.either = Complementarity(expr=complements(m.x >= 0, m.n + m.x >= 1))
    m.cost = pyo.Objective(expr=m.n - 3 * m.x)
    pyo.SolverFactory("vcg").solve(m, options=gap)
    assert m.n.value == 1
    assert m.x.value < 3e-6
