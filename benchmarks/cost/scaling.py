"""How the time and the memory grow on sparse models. Each solve has a process of its own. Not for Windows."""

import argparse
import functools
import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

from pyomo.contrib.solver.solvers.highs import Highs

from benchmarks.harness import judge, memory, output, solvers
from benchmarks.harness.arguments import add_output, add_timelimit, positive
from benchmarks.harness.report import Report
from benchmarks.models import sparse


class Family(NamedTuple):
    build: Callable[[int], Any]
    solver: str
    counts_model: bool = False  # in the memory


_FAMILIES = {
    "box": Family(sparse.box, "fw"),
    "simplices": Family(sparse.simplices, "fw"),
    "transport": Family(sparse.transport, "fw"),
    "transport-lp": Family(functools.partial(sparse.transport, economy=0), "highs"),
    "trajectory": Family(sparse.trajectory, "fw"),
    "l1-bdca": Family(sparse.sparse_box_qp, "bdca", counts_model=True),
    "l1-dcfw": Family(sparse.sparse_box_qp, "dcfw", counts_model=True),
}
_WARM_UP_SIZES = (100, 2000)  # small and large models use different kernels


class Measurement(NamedTuple):
    status: str
    feasible: bool
    seconds: float
    megabytes: float


def measure(family: str, size: int, timelimit: float) -> Measurement:
    build, name, counts_model = _FAMILIES[family]
    solver = _highs if name == "highs" else solvers.named(name, timelimit)
    for small in _WARM_UP_SIZES:
        solver(build(min(small, size)))
    without_model = memory.resident_bytes()
    model = build(size)
    with_model = memory.resident_bytes()
    report = solver(model)
    growth = memory.peak_bytes() - (without_model if counts_model else with_model)
    feasible = judge.value_and_violation(model)[1] <= judge.FEASIBLE
    return Measurement(status=report.status, feasible=feasible, seconds=report.seconds, megabytes=max(growth, 0) / 1e6)


def _highs(model: Any) -> Report:
    results = Highs().solve(model)  # raises unless it is optimal
    return Report(status="optimal", claims_optimal=True, seconds=results.timing_info.highs_time)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_output(parser)
    parser.add_argument("--family", nargs="+", choices=_FAMILIES, default=list(_FAMILIES))
    parser.add_argument("--sizes", nargs="+", type=positive(int), default=[10_000, 100_000])
    add_timelimit(parser, 300.0)


def run(arguments: argparse.Namespace) -> None:
    rows = []
    for family in arguments.family:
        first = None
        for size in arguments.sizes:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                found = process.submit(measure, family, size, arguments.timelimit).result()
            print(f"{family}({size}): {found.seconds:.2f} s", flush=True)
            rows.append(
                {
                    "model": family,
                    "variables": size,
                    **found._asdict(),
                    "growth of time": first and found.seconds / first.seconds,
                    "growth of memory": found.megabytes / first.megabytes if first and first.megabytes else None,
                }
            )
            first = first or found
    note = (
        "The time is the whole `solve` call, and the memory is the process's peak less what it held with the Pyomo "
        "model built. transport-lp is the same network with linear costs, and its time is that of HiGHS alone. "
        "The l1 models are box QPs less an l1 norm, and their memory includes the Pyomo model."
    )
    output.publish(arguments.output / "scaling", rows, note)
