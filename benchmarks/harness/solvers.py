"""The solvers of a benchmark, by name."""

import functools
import importlib
import math
import shutil
import sysconfig
import time
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

import pyomo_fw  # noqa: F401 (registers the solvers)
from benchmarks.harness import peers
from benchmarks.harness.report import Improvement, Report, Solver

PEERS = {"ipopt": "casadi", "ipopt32": "casadi", "scip": "pyscipopt", "pounce": "pyomo_pounce"}  # and their packages
WHAT_IS_TIMED = (
    "Our time and POUNCE's are the whole `solve` call, translation from Pyomo included. "
    "IPOPT's and SCIP's leave out translation, and the building of derivatives."
)


def named(name: str, timelimit: float, **options: Any) -> Solver:
    """The options go to the solvers that are called through Pyomo. Ours have one worker unless they say otherwise."""
    if name not in PEERS:
        if name not in pyo.SolverFactory:
            raise SystemExit(f"There is no solver {name!r}. Name one of pyomo-fw's, or {', '.join(PEERS)}.")
        return through_pyomo(lambda: pyo.SolverFactory(name), {"workers": 1, "timelimit": timelimit, **options})
    try:
        importlib.import_module(PEERS[name])
    except ImportError:
        raise SystemExit(f"{name} needs {PEERS[name]}. Install the peers with: pip install -e '.[benchmark]'") from None
    if name == "pounce":
        solver = pyo.SolverFactory(name)  # a new one would ask the executable for its version in every solve
        return through_pyomo(lambda: solver, {"max_wall_time": timelimit, **options})
    if name == "scip":
        return functools.partial(peers.scip, timelimit=timelimit, rel_gap=options.get("rel_gap", 0.0))
    return functools.partial(peers.ipopt, timelimit=timelimit, starts=32 if name == "ipopt32" else 1)


def executable() -> str:
    path = shutil.which("vcg", path=sysconfig.get_path("scripts")) or shutil.which("vcg")
    if path is None:
        raise SystemExit("The executable vcg is not installed. Run: pip install -e .")
    return path


def through_pyomo(factory: Callable[[], Any], options: dict[str, Any]) -> Solver:
    def solve(model: Any) -> Report:
        solver = factory()
        began = time.perf_counter()
        results = solver.solve(model, options=options)
        seconds = time.perf_counter() - began
        runs = (run for run in getattr(results, "history", ()) if run.improved and run.feasible)
        improvements = tuple(Improvement(run.seconds, run.value, run.source) for run in runs)
        status = str(results.solver.termination_condition)
        bound = getattr(results, "bound", None)
        return Report(
            status=status,
            claims_optimal=pyo.check_optimal_termination(results),
            seconds=seconds,
            improvements=improvements,
            bound=bound,
            claims_proof=getattr(results, "certified_global", False) or (bound is not None and math.isinf(bound)),
        )

    return solve
