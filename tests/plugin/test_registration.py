"""IPOPT's name, and the meta-solvers that call a nonlinear solver."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo import gdp
from pyomo.contrib.parmest import parmest
from pyomo.contrib.parmest.experiment import Experiment
from pyomo.contrib.solver.common.factory import SolverFactory

import pyomo_fw


def answering():
    return [getattr(factory.get_class("ipopt"), "method", "ipopt") for factory in (pyo.SolverFactory, SolverFactory)]


def test_importing_is_light_and_replacing_survives_pyomos_own_import():
    script = (
        "import sys, pyomo_fw; assert not {'numba', 'sympy', 'matplotlib', 'tqdm'} & set(sys.modules);"
        "replacement = pyomo_fw.replace_ipopt('fw'); import pyomo.environ as pyo;"
        "assert pyo.SolverFactory('ipopt').method == 'fw'; replacement.restore();"
        "assert pyo.SolverFactory.get_class('ipopt').__name__ == 'IPOPT'"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_replacing_ipopt_is_explicit_and_reversible():
    assert answering() == ["ipopt", "ipopt"]
    with pytest.raises(KeyError), pyomo_fw.replace_ipopt():
        assert answering() == ["vcg", "vcg"]
        raise KeyError
    assert answering() == ["ipopt", "ipopt"]
    outer, inner = pyomo_fw.replace_ipopt("vcg"), pyomo_fw.replace_ipopt("fw")
    outer.restore()
    assert answering() == ["fw", "fw"]
    inner.restore()
    inner.restore()
    assert answering() == ["ipopt", "ipopt"]
    with pytest.raises(pyomo_fw.OptionError, match="no solver 'ipopt'"):
        pyomo_fw.replace_ipopt("ipopt")


def test_multistart():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-2, 2), initialize=1)
    m.cost = pyo.Objective(expr=(m.x**2 - 1) ** 2 + 0.3 * m.x)
    pyo.SolverFactory("multistart").solve(m, solver="fw", iterations=40, suppress_unbounded_warning=True)
    assert m.x.value == pytest.approx(min(np.roots([4, 0, -4, 0.3]).real))


@pytest.mark.parametrize(
    ("algorithm", "settings"), [("gdpopt.loa", {"init_algorithm": "no_init"}), ("gdpopt.enumerate", {})]
)
def test_gdpopt(algorithm, settings):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-6, 6), initialize=0), pyo.Var(bounds=(-6, 6), initialize=0)
    m.cost = pyo.Objective(expr=-m.x - m.y)
    discs = [[(m.x - a) ** 2 + (m.y - b) ** 2 <= 1, m.x <= a + 1, m.y <= b + 1] for a, b in [(0, 0), (4, 1), (-2, 4)]]
    m.disc = gdp.Disjunction(expr=discs)
    results = pyo.SolverFactory(algorithm).solve(m, nlp_solver="vcg", mip_solver="highs", **settings)
    assert results.solver.termination_condition == "optimal"
    assert [m.x.value, m.y.value] == pytest.approx([4 + 0.5**0.5, 1 + 0.5**0.5], abs=1e-5)


def test_mindtpy():
    m = pyo.ConcreteModel()
    m.x, m.n = pyo.Var(bounds=(0, 5), initialize=1), pyo.Var(domain=pyo.Integers, bounds=(0, 5), initialize=1)
    m.cost = pyo.Objective(expr=(m.x - 3) ** 2 + (m.n - 2.6) ** 2)
    m.disc = pyo.Constraint(expr=m.x**2 + m.n**2 <= 10)
    with pyomo_fw.replace_ipopt():
        results = pyo.SolverFactory("mindtpy").solve(m, strategy="OA", nlp_solver="ipopt", mip_solver="appsi_highs")
    assert results.solver.termination_condition == "optimal"
    assert [m.x.value, m.n.value] == pytest.approx([6**0.5, 2], abs=1e-5)


class Decay(Experiment):
    def __init__(self, time):
        self.time = time

    def get_labeled_model(self):
        m = pyo.ConcreteModel()
        m.size, m.rate = pyo.Var(initialize=1, bounds=(0, 10)), pyo.Var(initialize=1, bounds=(0, 10))
        m.size.fix()
        m.rate.fix()
        m.y = pyo.Var(initialize=1)
        m.response = pyo.Constraint(expr=m.y == m.size * pyo.exp(-m.rate * self.time))
        for name in ("experiment_outputs", "unknown_parameters", "measurement_error"):
            m.add_component(name, pyo.Suffix(direction=pyo.Suffix.LOCAL))
        m.experiment_outputs[m.y] = 3 * np.exp(-0.5 * self.time)
        m.measurement_error[m.y] = None
        m.unknown_parameters.update((each, pyo.ComponentUID(each)) for each in (m.size, m.rate))
        return m


def test_parmest():
    estimator = parmest.Estimator([Decay(time) for time in range(5)], obj_function="SSE")
    with pyomo_fw.replace_ipopt():
        error, estimates = estimator.theta_est()
    assert error == pytest.approx(0, abs=1e-10)
    assert pd.Series(estimates).to_dict() == pytest.approx({"size": 3, "rate": 0.5}, abs=1e-5)
