"""Bonmin's and Couenne's names."""

import itertools
import pickle

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.util import NoOptimalSolutionError

import pyomo_fw
from pyomo_fw.ampl.command import main


def area():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 4))
    m.n = pyo.Var(domain=pyo.Integers, bounds=(0, 5))
    m.cost = pyo.Objective(expr=-m.x - m.n)
    m.area = pyo.Constraint(expr=m.x * m.n <= 4)
    return m


def unprovable():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 3), initialize=1)
    m.f = pyo.ExternalFunction(lambda x: (x - 2) ** 2, lambda args, fixed: [2 * (args[0] - 2)])
    m.cost = pyo.Objective(expr=m.f(m.x))
    return m


def tables():
    return [(dict(factory._cls), dict(factory._doc)) for factory in (pyo.SolverFactory, SolverFactory)]


def answering(name):
    return getattr(pyo.SolverFactory(name, validate=False), "method", None)


@pytest.mark.parametrize("name", ["bonmin", "couenne"])
def test_a_script_runs(name):
    with pyomo_fw.replace_solver(name):
        solvers = [
            pyo.SolverFactory(name, executable=f"bin/{name}", solver_io="nl"),
            pyo.SolverFactory(f"asl:{name}"),
            SolverFactory(name),
        ]
    for solver in solvers:
        m = area()
        assert solver.available()
        solver.options["bonmin.algorithm"] = "B-OA"
        pyo.assert_optimal_termination(solver.solve(m, options={"bonmin.time_limit": 1e20}))
        assert pyo.value(m.cost) == pytest.approx(-5.8)


def test_under_couenne_optimal_means_global():
    with pyomo_fw.replace_solver("bonmin"), pyomo_fw.replace_solver("couenne"):
        bonmin, couenne, through_asl = map(pyo.SolverFactory, ("bonmin", "couenne", "asl:couenne"))
        newer = SolverFactory("couenne")
    assert bonmin.solve(unprovable()).solver.termination_condition == "optimal"
    assert couenne.solve(area()).certified_global
    for solver in (couenne, through_asl, pickle.loads(pickle.dumps(couenne))):
        assert solver.solve(unprovable(), rel_gap=None).solver.termination_condition == "feasible"
    with pytest.raises(NoOptimalSolutionError):
        newer.solve(unprovable())


@pytest.mark.parametrize("order", list(itertools.permutations(range(4)))[::5])
def test_replacements_end_in_any_order(order):
    before = tables()
    made = [("bonmin", "vcg"), ("ipopt", "fw"), ("couenne", "vcg"), ("bonmin", "pyomo_fw")]
    live = {k: pyomo_fw.replace_solver(*arguments) for k, arguments in enumerate(made)}
    for ending in order:
        live.pop(ending).restore()
        expected = dict(made[k] for k in live)
        for name in ("bonmin", "couenne", "ipopt"):
            assert answering(name) == expected.get(name)
        assert answering("asl:couenne") == expected.get("couenne")
    assert tables() == before


def test_other_executables_are_left_to_pyomo():
    original = pyo.SolverFactory.get_class("asl")
    with pyomo_fw.replace_solver("bonmin"):
        for name in ("asl:couenne", "couenne", "asl"):
            assert type(pyo.SolverFactory(name, validate=False)) is original


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["baron"], "Cannot replace 'baron'. Choose from ipopt, bonmin, couenne"),
        (["bonmin", "vgc"], "no solver 'vgc'"),
        (["couenne", "fw"], "'fw' gives no proof"),
    ],
)
def test_a_refusal_replaces_nothing(arguments, text):
    before = tables()
    with pytest.raises(pyomo_fw.OptionError, match=text):
        pyomo_fw.replace_solver(*arguments)
    assert tables() == before


@pytest.mark.parametrize(("program", "is_optimal"), [("bonmin", True), ("couenne", False)])
def test_a_link_to_an_executable(program, is_optimal, tmp_path):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 10), initialize=4)
    m.cost = pyo.Objective(expr=(m.x - 2) ** 2 - pyo.sin(m.x) / m.x)  # no lower bound is known near 0
    m.write(str(tmp_path / "m.nl"))
    log = tmp_path / "my log.txt"
    words = ["-AMPL", "limits/time=20", "bonmin.algorithm=B-BB", f"bonmin.output_file={log}"]
    assert main([program, str(tmp_path / "m.nl"), *words]) == 0
    assert "no effect here: bonmin.algorithm" in log.read_text()
    code = int((tmp_path / "m.sol").read_text().partition("objno 0 ")[2].split()[0])
    assert (code < 100) == is_optimal
