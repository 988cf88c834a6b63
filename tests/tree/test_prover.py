"""Proofs as users ask for them, on models whose optima are known in closed form or from the literature."""

import math
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.gdp import Disjunction

import pyomo_fw
from benchmarks.models import generated
from contrib_examples import pooling_proof
from pyomo_fw.tree import tree

CAMEL = -1.0316284534898774


def model(bounds, objective, *constraints, sense=pyo.minimize, domain=pyo.Reals):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(bounds)), bounds=dict(enumerate(bounds)), domain=domain)
    m.objective = pyo.Objective(expr=objective(*m.x.values()), sense=sense)
    m.rule = pyo.Constraint(range(len(constraints)), rule=lambda m, i: constraints[i](*m.x.values()))
    return m


def camel(sense=pyo.minimize, bounds=(-3, 3)):
    return model(
        [bounds] * 2,
        lambda x, y: int(sense) * (4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4),
        sense=sense,
    )


def hard():
    """Twelve points on a sphere, far apart. Its symmetry defeats any tree."""
    pairs = [(i, j) for i in range(0, 36, 3) for j in range(0, i, 3)]
    spheres = [lambda *x, i=i: x[i] ** 2 + x[i + 1] ** 2 + x[i + 2] ** 2 == 1 for i in range(0, 36, 3)]
    return model(
        [(-1, 1)] * 36, lambda *x: sum(pyo.exp(sum(x[i + k] * x[j + k] for k in range(3))) for i, j in pairs), *spheres
    )


def solve(m, solver="vcg", **options):
    results = pyo.SolverFactory(solver).solve(m, options=options)
    return str(results.solver.termination_condition), results


@pytest.mark.parametrize("solver", ["vcg", "pyomo_fw"])
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("gap", [{"rel_gap": 1e-4}, {"abs_gap": 1e-7}, {"rel_gap": 0}, {"rel_gap": 0.3, "abs_gap": 0}])
def test_the_gap_closes(solver, sense, gap):
    m = camel(sense)
    status, results = solve(m, solver, **gap)
    value, bound = int(sense) * pyo.value(m.objective), int(sense) * results.bound
    assert status == "optimal" and results.certified_global
    assert (
        value - (max(gap.get("rel_gap", 0) * abs(value), gap.get("abs_gap", 0)) or 1.1e-6)
        <= bound
        <= CAMEL
        <= value + 1e-12
    )
    assert [results.problem.lower_bound, results.problem.upper_bound] == sorted(
        [results.bound, results.optima[0].value]
    )


def test_the_newer_factory_has_the_gaps_in_its_config():
    solver = SolverFactory("vcg")
    solver.config.rel_gap = 1e-3
    for results in (solver.solve(camel()), SolverFactory("vcg").solve(camel(), abs_gap=1e-3)):
        copy = pickle.loads(pickle.dumps(results))
        assert copy.certified_global and CAMEL - 1.1e-3 <= copy.objective_bound <= CAMEL
        assert copy.bound_history[-1][1] == copy.bound


def test_at_a_limit_the_best_point_is_loaded_with_the_bound():
    m = hard()
    status, results = solve(m, rel_gap=1e-4, timelimit=0.5)
    assert status == "maxTimeLimit" and not results.certified_global
    assert results.bound < pyo.value(m.objective) < math.inf and "before the gap had closed" in results.message


def test_the_cap_on_memory_ends_a_proof_and_says_so(monkeypatch):
    monkeypatch.setattr(tree, "MOST_BYTES", 400_000)
    status, results = solve(hard(), rel_gap=1e-4, effort=0.05)
    assert status == "feasible" and "open nodes" in results.message and results.bound is not None


def test_an_unbounded_variable_in_a_nonconvex_term_is_named():
    m = model([(None, None), (-1, 1)], lambda x, y: x**4 - 3 * x**3 + x * y + y**3)
    status, results = solve(m, rel_gap=1e-4)
    assert (status, results.bound, results.certified_global) == ("feasible", None, False)
    assert results.message.endswith("Give it finite bounds. Bounds of: x[0].")


def test_a_pole_is_named():
    m = model([(0, 9), (1, 2)], lambda x, y: y - pyo.sin(x) / x)
    status, results = solve(m, rel_gap=1e-4)
    assert status == "feasible" and results.message.endswith("away from 0. Bounds of: x[0].")


def test_a_value_that_only_rounding_gives_is_not_certified():
    """Next to 0, 1 - cos(x) rounds to 0, although the quotient is 1/2 there. The least value is at x = 3."""
    m = model([(-1, 3)], lambda x: (1 - pyo.cos(x)) / x**2 / (x**2 + 1e-3))
    results = solve(m, rel_gap=1e-4, timelimit=0.5)[1]
    assert m.x[0].value == pytest.approx(3) and not results.certified_global


def test_a_black_box_is_named():
    m = model([(0, 3)], lambda x: x)
    m.wave = pyo.ExternalFunction(
        fgh=lambda a, *_: (math.sin(3 * a[0]), [3 * math.cos(3 * a[0])], [-9 * math.sin(3 * a[0])])
    )
    m.objective.set_value(m.x[0] + m.wave(m.x[0]))
    status, results = solve(m, rel_gap=1e-4)
    assert (status, results.bound) == ("feasible", None) and "'wave'" in results.message


def test_minimize_proves_only_what_it_can_enumerate():
    def solved(**more):
        return pyomo_fw.minimize(
            lambda x: np.cos(3 * x[0]), [1.0], bounds=[(0, 5)], method="vcg", options={"rel_gap": 1e-4}, **more
        )

    assert not solved().success and solved().bound is None and "Python functions" in solved().message
    assert solved(integrality=[1]).certified_global and solved(integrality=[1]).bound == pytest.approx(np.cos(3))


@pytest.mark.parametrize(("solver", "options"), [("fw", {}), ("pyomo_fw", {"method": "dcfw"})])
def test_a_local_method_refuses_a_gap(solver, options):
    with pytest.raises(pyomo_fw.OptionError, match="'vcg' and 'pyomo_fw'"):
        solve(camel(), solver, rel_gap=1e-4, **options)


def test_the_same_seed_gives_the_same_proof_with_any_number_of_workers():
    def proof(workers):
        results = solve(generated.box_quadratic(22), rel_gap=1e-4, workers=workers)[1]
        return results.certified_global, [bound for _, bound in results.bound_history], results.optima[0].value

    assert proof(1) == proof(2) and proof(1)[0]


def test_without_a_gap_what_closes_is_certified_and_ends_the_search():
    m = model([(0, 4)] * 2, lambda x, y: -x * y, lambda x, y: x + 2 * y <= 4)
    status, results = solve(m, effort="max", timelimit=600)
    assert status == "optimal" and results.certified_global and "cut short" not in results.message
    assert -2.00001 <= results.bound <= -2


def test_without_a_gap_an_open_one_is_reported_and_the_status_stays():
    status, results = solve(hard())
    assert status == "optimal" and not results.certified_global and "is within" in results.message
    assert results.bound < results.optima[0].value


@pytest.mark.parametrize("size", [1, 40])
def test_rotated_cones_are_certified_by_default(size):
    cones = [lambda *x, k=k: x[k] ** 2 <= x[k + 1] * x[k + 2] for k in range(0, 3 * size, 3)]
    m = model(
        [(1, None), (0, None), (0, None)] * size,
        lambda *x: sum((1 + k) * x[3 * k + 1] + x[3 * k + 2] for k in range(size)),
        *cones,
    )
    assert solve(m)[1].certified_global
    assert pyo.value(m.objective) == pytest.approx(sum(2 * math.sqrt(1 + k) for k in range(size)))


def test_an_optimum_at_the_tip_of_a_cone_is_proven():
    """The point whose weight is more than those of all the others is their Fermat point."""
    sites, weights = [(1, 2), (4, 6), (-4, 14)], [3, 1, 1]
    cones = [lambda x, y, *t, k=k: (x - sites[k][0]) ** 2 + (y - sites[k][1]) ** 2 <= t[k] ** 2 for k in range(3)]
    m = model([(None, None)] * 2 + [(0, None)] * 3, lambda x, y, *t: np.dot(weights, t), *cones)
    assert solve(m, rel_gap=1e-4)[1].certified_global and pyo.value(m.objective) == pytest.approx(18, rel=1e-4)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_infeasibility_is_proven_with_only_the_constraints_that_conflict(sense, domain):
    m = model(
        [(-900, 900)] * 3 + [(0, 500)],
        lambda x, y, z, u: x * y * z + u,
        lambda x, y, z, u: x + z * u >= 1,
        lambda x, y, z, u: x**2 + y**2 <= 1e4 + u,
        lambda x, y, z, u: z**3 <= y + 8,
        lambda x, y, z, u: x * y >= 5300,
        sense=sense,
        domain=domain,
    )
    results = SolverFactory("vcg").solve(m, load_solutions=False, raise_exception_on_nonoptimal_result=False)
    assert results.termination_condition is TerminationCondition.provenInfeasible
    assert results.objective_bound == int(sense) * math.inf
    assert results.message.endswith("Constraints: rule[1], rule[3]. Bounds of: x[3].")


def test_a_conflict_in_a_long_chain_is_found_where_it_lies():
    links = [lambda *x, i=i: x[i] + x[i + 1] ** 2 <= 3 for i in range(999)]
    m = model([(-2, 9)] * 1000, lambda *x: sum(x), *links, lambda *x: x[500] * x[501] >= 7)
    assert "Constraints: rule[500], rule[999]." in solve(m)[1].message


def test_a_can_needs_no_bounds_on_its_size():
    m = model([(0, None)] * 2, lambda r, h: r**2 + r * h, lambda r, h: r**2 * h == 16)
    assert solve(m, rel_gap=1e-4)[1].certified_global and pyo.value(m.objective) == pytest.approx(12)


def test_a_near_miss_is_not_proven_infeasible():
    m = model([(0, 1)] * 2, lambda x, y: x - y * y, lambda x, y: x * y >= 1 + 5e-9)
    assert solve(m)[0] == "optimal"


def test_equations_that_repeat_each_other_inexactly_prove_nothing_false():
    """The first local optimum is at x = 3, and the best at -3, with the value -12."""
    repeated = lambda x, y, z: y + z == 1, lambda x, y, z: 1e3 * y + 1e3 * z == 1e3 + 8e-6
    m = model([(-3, 3), (0, 1), (0, 1)], lambda x, y, z: x - x**2 + y * z, *repeated)
    m.x[0].value = 3
    results = solve(m, rel_gap=1e-4, constr_viol_tol=1e-6, timelimit=5, effort=1e-6)[1]
    assert results.bound <= -12


def test_the_log_and_the_picture_show_the_bound(capsys):
    results = pyo.SolverFactory("vcg").solve(camel(), rel_gap=1e-4, tee=True)
    log = capsys.readouterr().out
    assert "nodes               bound" in log and "a gap of 0.009%" in log
    pytest.importorskip("matplotlib").use("Agg")
    line = pyomo_fw.plot_history(results).get_lines()[-1]
    assert line.get_label() == "bound, gap 0.009%" and line.get_ydata()[-1] == results.bound


def test_logic_based_branch_and_bound_gets_the_bounds_that_it_branches_on():
    m = pyo.ConcreteModel()
    m.area, m.cost = pyo.Var(range(2), bounds=(0, 50)), pyo.Var(range(2), bounds=(0, 1e5))
    sizes = ((2600, 3200, 0, 10), (1400, 14000, 10, 25), (650, 44000, 25, 50))
    m.size = Disjunction(
        range(2),
        rule=lambda m, i: [
            [m.cost[i] == slope * m.area[i] ** 0.6 + base, m.area[i] >= low, m.area[i] <= high]
            for slope, base, low, high in sizes
        ],
    )
    m.need = pyo.Constraint(expr=m.area[0] + 1.2 * m.area[1] >= 24)
    m.objective = pyo.Objective(expr=sum(m.cost.values()))
    arguments = {"options": {"rel_gap": 1e-4}}
    pyo.SolverFactory("gdpopt.lbb").solve(m, minlp_solver="vcg", minlp_solver_args=arguments)
    assert pyo.value(m.objective) == pytest.approx(3200 + 14000 + 1400 * 20**0.6)


def test_the_example_proves_haverlys_optimum():
    results = pooling_proof.main()
    assert results.certified_global and 400 <= results.bound <= 400.04
