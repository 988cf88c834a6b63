"""Ctrl-C, as a real signal, at any moment of a solve."""

import itertools
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pyomo.environ as pyo
import pytest
from numba.core import event
from pyomo.contrib.solver.common.factory import SolverFactory

import pyomo_fw
from pyomo_fw.ampl.command import main
from pyomo_fw.support.compiled import kernel
from tests.tree.answers import without_tree
from tests.tree.test_prover import hard


@pytest.fixture(autouse=True)
def pythons_own_handler():
    """A job in the background ignores SIGINT."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def press():
    signal.raise_signal(signal.SIGINT)


@contextmanager
def pressed_at(function, is_due=lambda: True):
    """Ctrl-C at the first call of a function of that name that is due. It must not come out of the block."""
    presses = []

    def profile(frame, what, _):
        if what == "call" and not presses and function in (None, frame.f_code.co_name) and is_due():
            presses.append(None)
            press()

    sys.setprofile(profile)
    try:
        yield
    except KeyboardInterrupt:
        pytest.fail("Ctrl-C came out of the solve")
    finally:
        sys.setprofile(None)
    assert presses and signal.getsignal(signal.SIGINT) is signal.default_int_handler


def waves():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(6), bounds=(0, 4), initialize=1)
    m.cost = pyo.Objective(expr=sum(pyo.cos(3 * m.x[i] + i) + m.x[i] / 9 for i in m.x))
    m.total = pyo.Constraint(expr=sum(m.x.values()) <= 7)
    return m


def solve(m, **options):
    return pyo.SolverFactory("vcg").solve(m, options={"workers": 1, **options})


def assert_keeps_the_best(m, results):
    assert pyo.check_optimal_termination(results) and "interruption" in results.message
    assert pyo.value(m.cost) <= min(run.value for run in results.history if run.status == "optimal") + 1e-7


@without_tree()
def test_as_a_kernel_returns():
    m, runs = waves(), []
    with pressed_at("_numba_unpickle", lambda: len(runs) >= 3):  # numba calls it to wrap an array
        results = solve(m, callback=runs.append)
    assert_keeps_the_best(m, results)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("delay", np.random.default_rng(0).integers(600, size=8).tolist())
@without_tree()
def test_at_any_call(workers, delay):
    m, runs, calls = waves(), [], itertools.count()
    with pressed_at(None, lambda: len(runs) >= 3 and next(calls) == delay):
        results = solve(m, callback=runs.append, workers=workers)
    assert_keeps_the_best(m, results)


def test_during_a_proof():
    m, turns = hard(), itertools.count()
    with pressed_at("_report", lambda: next(turns) == 9):
        results = pyo.SolverFactory("vcg").solve(m, rel_gap=1e-4, timelimit=60)
    assert "interruption" in results.message and results.bound < pyo.value(m.objective)


def test_twice_while_a_kernel_compiles(tmp_path, monkeypatch):
    class Impatient(event.Listener):
        def on_start(self, _):
            press()
            press()

        def on_end(self, _):
            pass

    def callback(run):
        if run.number == 3:
            with event.install_listener("numba:compile", Impatient()):
                answers.append(kernel(lambda x: x + 1)(1))

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    m, answers = waves(), []
    assert_keeps_the_best(m, solve(m, callback=callback))
    assert answers == [2]


@pytest.mark.parametrize("step", ["solution", "_with_names", "findings", "set_value"])
@pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory], ids=["legacy", "newer"])
def test_after_the_search(step, factory):
    m, runs = waves(), []
    with pressed_at(step, lambda: runs):
        results = factory("vcg").solve(m, options={"callback": runs.append, "effort": 0.05})
    assert pyo.check_optimal_termination(results)
    assert pyo.value(m.cost) == pytest.approx(runs[-1].best_value)


def test_as_the_executable_writes_its_answer(tmp_path):
    waves().write(str(tmp_path / "waves.nl"))
    with pressed_at("write_sol"):
        assert main(["vcg", str(tmp_path / "waves"), "-AMPL", "effort=0.05"]) == 0
    assert "objno 0 0" in (tmp_path / "waves.sol").read_text()


def test_as_minimize_returns():
    with pressed_at("optimize_result"):
        assert pyomo_fw.minimize(lambda x: (x[0] - 2) ** 2, [0.0]).x == pytest.approx([2])


def test_before_the_search_there_is_nothing_to_keep():
    m = waves()
    with pytest.raises(pytest.fail.Exception, match="came out"), pressed_at("translate"):
        solve(m)
    assert m.x[0].value == 1 and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert "interruption" not in solve(m, effort=0.05).message


def test_a_second_press_leaves_a_callback():
    def callback(run):
        for count in range(2 * (run.number == 3)):
            press()
            survived.append(count)

    m, survived = waves(), []
    assert_keeps_the_best(m, solve(m, callback=callback))
    assert survived == [0]


def killed():
    press()
    raise RuntimeError("the process that this function waited for was killed")


def test_a_callback_that_fails_because_of_it():
    m = waves()
    assert_keeps_the_best(m, solve(m, callback=lambda run: run.number == 3 and killed()))


@pytest.mark.parametrize("interface", ["arrays", "pyomo"])
def test_an_objective_that_fails_because_of_it(interface):
    def fgh(x, *_):
        if 0 < abs(x[0]) < 0.1:
            killed()
        return x[0] ** 4 + np.exp(x[0]) - x[0], [4 * x[0] ** 3 + np.exp(x[0]) - 1], [12 * x[0] ** 2 + np.exp(x[0])]

    if interface == "arrays":
        result = pyomo_fw.minimize(lambda x: fgh(x)[:2], [5.0], jac=True)
        x, message = result.x[0], result.message
    else:
        m = pyo.ConcreteModel()
        m.x, m.f = pyo.Var(initialize=5), pyo.ExternalFunction(fgh=fgh)
        m.cost = pyo.Objective(expr=m.f(m.x))
        message, x = pyo.SolverFactory("fw").solve(m).message, m.x.value
    assert abs(x) < 5 and "interruption" in message


@pytest.mark.parametrize("raises", [False, True])
def test_the_programs_own_handler_decides(raises):
    def handler(number, frame):
        calls.append(number)
        if raises:
            raise KeyboardInterrupt

    calls = []
    signal.signal(signal.SIGINT, handler)
    results = solve(waves(), callback=lambda run: run.number == 3 and press(), effort=0.1)
    assert calls == [signal.SIGINT] and ("interruption" in results.message) == raises
    assert signal.getsignal(signal.SIGINT) is handler


def test_a_signal_that_is_ignored_stays_so():
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    assert "interruption" not in solve(waves(), callback=lambda run: press(), effort=0.1).message


def test_a_handler_that_is_set_during_the_solve_stays():
    solve(waves(), callback=lambda run: signal.signal(signal.SIGINT, signal.SIG_IGN))
    assert signal.getsignal(signal.SIGINT) is signal.SIG_IGN


def test_it_ends_a_solve_within_a_solve_and_the_outer_one_but_none_in_another_thread():
    def callback(run):
        if run.number == 3:
            messages.append(solve(waves(), callback=lambda run: press()).message)
            with ThreadPoolExecutor(1) as pool:
                messages.append(pool.submit(solve, waves(), effort=0.05).result().message)

    m, messages = waves(), []
    assert_keeps_the_best(m, solve(m, callback=callback))
    assert ["interruption" in message for message in messages] == [True, False]
