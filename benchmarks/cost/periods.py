"""How the time and the memory grow with the periods of a plan. Each solve has a process of its own. Not for Windows."""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

from benchmarks.harness import judge, memory, output, solvers
from benchmarks.harness.arguments import add_output, add_timelimit, positive
from benchmarks.models import plans

_FAMILIES = {"generator": (plans.generator, 168), "commitment": (plans.commitment, 24)}  # and their first hours
_NEAR = 2e-3  # of the least cost


class Measurement(NamedTuple):
    excess: float  # over the least cost, relatively
    seconds: float
    megabytes: float


def measure(family: str, hours: int, name: str, timelimit: float) -> Measurement:
    build, first_hours = _FAMILIES[family]
    solvers.named(name, 1.0)(build(first_hours // 2)[0])
    model, least = build(hours)

    def is_near(run: Any) -> bool:
        return run.feasible and run.value <= (1 + _NEAR) * least

    options = {"rel_gap": _NEAR} if name in solvers.PEERS else {"effort": "max", "callback": is_near}
    solver = solvers.named(name, timelimit, **options)
    with_model = memory.resident_bytes()
    report = solver(model)
    growth = memory.peak_bytes() - with_model
    value, violation = judge.value_and_violation(model)
    excess = value / least - 1 if violation <= judge.FEASIBLE else float("nan")
    return Measurement(excess=excess, seconds=report.seconds, megabytes=max(growth, 0) / 1e6)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_output(parser)
    parser.add_argument("--family", nargs="+", choices=_FAMILIES, default=list(_FAMILIES))
    parser.add_argument("--solver", nargs="+", default=["vcg"])
    parser.add_argument("--factors", nargs="+", type=positive(int), default=[1, 10], help="on the first hours")
    add_timelimit(parser, 60.0)


def run(arguments: argparse.Namespace) -> None:
    rows = []
    for family in arguments.family:
        for name in arguments.solver:
            first = None
            for factor in arguments.factors:
                hours = factor * _FAMILIES[family][1]
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                    found = process.submit(measure, family, hours, name, arguments.timelimit).result()
                growth = {
                    "growth of time": first and found.seconds / first.seconds,
                    "growth of memory": found.megabytes / first.megabytes if first and first.megabytes else None,
                }
                rows.append({"model": family, "solver": name, "hours": hours, **found._asdict(), **growth})
                first = first or found
    note = (
        "We are stopped within 0.2% of the least cost, and a peer when it has proven that gap. The memory is the "
        "process's peak, less what it held with the Pyomo model built."
    )
    output.publish(arguments.output / "periods", rows, note)
