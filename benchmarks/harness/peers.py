"""IPOPT, as casadi ships it, SCIP, and SciPy's basinhopping. Each has its own defaults, and gets the model untimed."""

import itertools
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.repn.plugins.nl_writer import NLWriter
from scipy import optimize

from benchmarks.harness import internals, judge
from benchmarks.harness.report import Improvement, Report
from pyomo_fw import ModelError

_REACH = 10.0  # the width of the range that starts are drawn from, where a bound is missing


def ipopt(model: Any, timelimit: float, starts: int | None) -> Report:
    """With exact Hessians, from the model's values or zero, and then from uniform starts until the time is up."""
    import casadi

    nlp = casadi.NlpBuilder()
    with _nl_file(model) as (path, variables):
        nlp.import_nl(path)
    settings: Any = {"print_level": 0, "sb": "yes", "max_wall_time": timelimit}
    functions: Any = {"x": casadi.vertcat(*nlp.x), "f": nlp.f, "g": casadi.vertcat(*nlp.g)}  # f is to be minimised
    quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
    solver = casadi.nlpsol("ipopt", "ipopt", functions, {"expand": True, "ipopt": settings, **quiet})
    bounds = {"lbx": nlp.x_lb, "ubx": nlp.x_ub, "lbg": nlp.g_lb, "ubg": nlp.g_ub}
    lower = np.array(nlp.x_lb + nlp.g_lb)
    upper = np.array(nlp.x_ub + nlp.g_ub)
    points = itertools.chain([np.array(nlp.x_init)], _uniform(np.array(nlp.x_lb), np.array(nlp.x_ub)))

    best = None
    seconds = 0.0
    improvements = []
    for start in itertools.islice(points, starts):
        began = time.perf_counter()
        found = solver(x0=start, **bounds)
        seconds += time.perf_counter() - began
        x, rows, value = (found[key].full().ravel() for key in "xgf")
        violation = judge.violation(np.r_[x, rows], lower, upper) if np.isfinite(value[0]) else np.inf
        rank = max(violation, judge.FEASIBLE), value[0]
        if best is None or rank < best[0]:
            best = rank, x, solver.stats()["return_status"]
            if violation <= judge.FEASIBLE:
                improvements.append(Improvement(seconds, int(judge.objective_of(model).sense) * value[0]))
        if seconds >= timelimit:
            break
    assert best is not None
    _, x, status = best
    _load(variables, x.tolist())
    return Report(
        status=status, claims_optimal=status == "Solve_Succeeded", seconds=seconds, improvements=tuple(improvements)
    )


def basinhopping(model: Any, timelimit: float) -> Report:
    """With L-BFGS-B, from a uniform start. Our compiled functions are the quickest that it could be given."""
    translation = internals.Translator().translate(model, internals.Options())
    if translation.model.rows:
        raise ModelError("basinhopping takes bounds alone")
    problem = internals.lower(translation.model)[0]
    sense = int(judge.objective_of(model).sense)
    lower = problem.polytope.lower
    upper = problem.polytope.upper
    improvements = list[Improvement]()

    def value_and_gradient(x: np.ndarray) -> tuple[float, np.ndarray]:
        here = problem.objective.at(x.copy())
        return here.value, here.gradient

    def is_finished(_: np.ndarray, value: float, __: bool) -> bool:
        if not improvements or value < sense * improvements[-1].value:
            improvements.append(Improvement(time.perf_counter() - began, sense * value))
        return time.perf_counter() - began >= timelimit

    began = time.perf_counter()
    local = {"method": "L-BFGS-B", "jac": True, "bounds": optimize.Bounds(lower, upper)}
    start = next(_uniform(lower, upper))
    found = optimize.basinhopping(
        value_and_gradient, start, 10**9, minimizer_kwargs=local, callback=is_finished, seed=0
    )
    _load(translation.variables, found.x.tolist())
    return Report(
        status="time limit", claims_optimal=False, seconds=time.perf_counter() - began, improvements=tuple(improvements)
    )


def scip(model: Any, timelimit: float, rel_gap: float) -> Report:
    import pyscipopt

    solver = pyscipopt.Model()
    solver.hideOutput()
    with _nl_file(model) as (path, variables):
        solver.readProblem(path)
    solver.setParam("limits/time", timelimit)
    solver.setParam("limits/gap", rel_gap)
    began = time.perf_counter()
    solver.optimize()
    seconds = time.perf_counter() - began
    if solver.getNSols():
        # A name is the column's number after a letter for its kind: continuous, binary or integer.
        values = {x.name[1:]: solver.getVal(x) for x in solver.getVars()}
        _load(variables, [values[str(column)] for column in range(len(variables))])
    status = solver.getStatus()
    return Report(status, status == "optimal", seconds, claims_proof=status in ("optimal", "gaplimit", "infeasible"))


@contextmanager
def _nl_file(model: Any) -> Iterator[tuple[str, Sequence[Any]]]:
    """Its path, and the variables in its order."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.nl"
        with open(path, "w") as file:
            plain = {"linear_presolve": False, "scale_model": False, "export_defined_variables": False}
            written = NLWriter().write(model, file, **plain)
        yield str(path), written.variables


def _uniform(lower: np.ndarray, upper: np.ndarray) -> Iterator[np.ndarray]:
    low = np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper - _REACH, -_REACH / 2))
    high = np.where(np.isfinite(upper), upper, low + _REACH)
    random = np.random.default_rng(0)
    while True:
        yield random.uniform(low, high)


def _load(variables: Sequence[Any], values: Sequence[float]) -> None:
    for variable, value in zip(variables, values, strict=True):
        variable.set_value(value, skip_validation=True)
