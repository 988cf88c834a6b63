"""Basin hopping: its moves, its population, and searching until a limit."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_fw
from pyomo_fw.algebra.lower import lower
from pyomo_fw.local.iterate import Evaluator
from pyomo_fw.options import Options
from pyomo_fw.report import progress, watch
from pyomo_fw.search.archive import Archive
from pyomo_fw.search.population import SIZE, Population
from pyomo_fw.search.starts.groups import Groups
from pyomo_fw.solution import Point, Status
from pyomo_fw.translate.translator import Translator
from tests.tree.answers import without_tree


def cluster(count):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count), range(3), bounds=(-2, 2))
    squares = (sum((m.x[i, k] - m.x[j, k]) ** 2 for k in range(3)) for i, j in itertools.combinations(range(count), 2))
    m.energy = pyo.Objective(expr=sum(4 * (d**-6 - d**-3) for d in squares))
    return m


def strip(radii):
    m = pyo.ConcreteModel()
    m.x, m.length = pyo.Var(range(len(radii)), range(2), bounds=lambda _, i, k: (radii[i], 9)), pyo.Var(bounds=(0, 20))
    m.apart, m.cost = pyo.ConstraintList(), pyo.Objective(expr=m.length)
    for i, j in itertools.combinations(range(len(radii)), 2):
        m.apart.add(sum((m.x[i, k] - m.x[j, k]) ** 2 for k in range(2)) >= (radii[i] + radii[j]) ** 2)
    m.inside = pyo.Constraint(m.x.index_set(), rule=lambda m, i, k: m.x[i, k] + radii[i] <= m.length)
    return m


def shifted(kind, size):
    width = 5.12 if kind == "rastrigin" else 32.0
    centre = np.random.default_rng(size).uniform(-width / 2, width / 2, size).tolist()
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), bounds=(-width, width))
    squares = sum((m.x[i] - c) ** 2 for i, c in enumerate(centre))
    waves = sum(pyo.cos(2 * np.pi * (m.x[i] - c)) for i, c in enumerate(centre))
    ackley = 20 + np.e - 20 * pyo.exp(-0.2 * pyo.sqrt(squares / size)) - pyo.exp(waves / size)
    m.cost = pyo.Objective(expr=10 * size + squares - 10 * waves if kind == "rastrigin" else ackley)
    return m, centre


def problem_of(model):
    return lower(Translator().translate(model, Options()).model)[0]


@pytest.mark.parametrize(
    ("model", "width", "are_alike"),
    [(cluster(5), 3, True), (strip([1] * 5), 2, True), (strip([1, 1, 1, 1, 2]), 2, False)],
)
def test_the_coordinates_of_one_body_are_a_group(model, width, are_alike):
    translation = Translator().translate(model, Options())
    groups = Groups(lower(translation.model)[0])
    names = [[translation.model.variable_name(j) for j in group] for group in groups.members.tolist()]
    assert sorted(map(sorted, names)) == [[f"x[{i},{k}]" for k in range(width)] for i in range(5)]
    assert groups.are_alike(np.linspace(1, 2, len(translation.model.lower))) == are_alike


def test_a_separable_function_has_no_groups():
    assert not Groups(problem_of(shifted("rastrigin", 12)[0]))


def test_the_loosest_atom_has_the_largest_share():
    groups = Groups(problem_of(cluster(4)))
    x = np.empty(12)
    x[groups.members] = 1.12 * np.array([[0, 0, 0], [1, 0, 0], [0.5, 0.87, 0], [-1, -0.2, 0]])
    assert groups.shares(x, None).argmax() == 3


def test_the_icosahedron_of_thirteen_atoms_is_found():
    results = pyo.SolverFactory("vcg").solve(model := cluster(13))
    assert pyo.value(model.energy) == pytest.approx(-44.326801)  # Hoare and Pal, 1971
    assert pyo.check_optimal_termination(results)


@pytest.mark.parametrize("kind", ["rastrigin", "ackley"])
def test_moves_of_one_variable_add_up(kind):
    model, centre = shifted(kind, 60)
    pyo.SolverFactory("vcg").solve(model)
    assert [each.value for each in model.x.values()] == pytest.approx(centre, abs=1e-6)


def optimum(x, value):
    return Point(np.array([x, 0.0]), value, Status.OPTIMAL)


@pytest.fixture
def population():
    population = Population(Archive(Evaluator(problem_of(shifted("rastrigin", 2)[0]))), np.ones(2))
    for k in range(SIZE):
        population.offer(optimum(10.0 * k, float(k)), None)
    return population


def test_an_optimum_competes_only_in_its_own_cell(population):
    before = [member.point.value for member in population.members]
    assert not population.offer(optimum(1.0, 0.5), None)  # it is better than all but the member nearest to it
    assert population.offer(optimum(11.0, -1.0), population.members[0])
    assert [member.point.value for member in population.members] == [-1.0, before[0], *before[2:]]


def test_an_exhausted_funnel_makes_room_for_a_fresh_start(population):
    population.charge(population.members[0], population.patience)
    assert not population.has_room
    population.charge(population.members[0], 1)
    population.offer(optimum(0.0, 99.0), None)
    assert [member.point.value for member in population.members] == [*range(1, SIZE), 99]


def test_a_budget_that_ends_too_soon_names_the_option():
    assert "effort='max'" in pyo.SolverFactory("vcg").solve(shifted("rastrigin", 150)[0], effort=0.02).message
    assert "effort" not in pyo.SolverFactory("vcg").solve(shifted("rastrigin", 2)[0]).message


@pytest.mark.parametrize("solver", ["vcg", "spfw", "pyomo_fw"])
@without_tree()
def test_the_most_effort_goes_on_until_the_callback_stops_it(solver):
    model = shifted("rastrigin", 2)[0]
    assert len(pyo.SolverFactory(solver).solve(model).history) < 250
    results = pyo.SolverFactory(solver).solve(model, effort="max", callback=lambda run: run.number == 250)
    assert len(results.history) == 250 and pyo.check_optimal_termination(results)


def test_the_most_effort_ends_at_the_time_limit_or_with_a_proof():
    assert "time limit" in pyo.SolverFactory("vcg").solve(cluster(4), effort="max", timelimit=0.3).message
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(1, 2))
    model.cost = pyo.Objective(expr=model.x**2)
    assert pyo.SolverFactory("vcg").solve(model, effort="max", timelimit=600).certified_global


def test_the_most_effort_is_refused_if_nothing_could_stop_it(monkeypatch):
    monkeypatch.setattr(progress, "is_watched", lambda: False)
    model = cluster(3)
    with pytest.raises(pyomo_fw.OptionError, match=r"effort='max'.*timelimit"):
        pyo.SolverFactory("vcg").solve(model, effort="max")
    assert model.x[0, 0].value is None


def test_a_long_history_keeps_only_improvements(monkeypatch):
    monkeypatch.setattr(watch, "MOST_RUNS", 3)
    history = pyo.SolverFactory("vcg").solve(cluster(8), effort="max", callback=lambda run: run.number == 40).history
    assert [run.number for run in history[:3]] == [1, 2, 3] and all(run.improved for run in history[3:])
