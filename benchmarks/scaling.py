"""How the time and the memory of `fw` grow on sparse models. Each solve has a process of its own. Not for Windows."""

import gc
import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import psutil
from pyomo.contrib.solver.solvers.highs import Highs

from benchmarks import judge, output, problems, solvers, sparse_models

_FAMILIES = ("box", "simplices", "transport", "transport-lp")
_WARM_UP_SIZES = (100, 2000)  # small and large models use different kernels


class Measurement(NamedTuple):
    status: str
    feasible: bool
    seconds: float
    megabytes: float


def measure(family: str, size: int, timelimit: float) -> Measurement:
    is_lp = family == "transport-lp"
    build = (lambda size: sparse_models.transport(size, economy=0)) if is_lp else getattr(sparse_models, family)
    solver = _highs if is_lp else solvers.named("fw", timelimit)
    for small in _WARM_UP_SIZES:
        solver(build(min(small, size)))
    model = build(size)
    gc.collect()
    before = psutil.Process().memory_info().rss
    report = solver(model)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    feasible = judge.value_and_violation(model)[1] <= judge.FEASIBLE
    return Measurement(report.status, feasible, report.seconds, max(peak - before, 0) / 1e6)


def _highs(model: Any) -> solvers.Report:
    results = Highs().solve(model)  # raises unless it is optimal
    return solvers.Report("optimal", True, results.timing_info.highs_time)


def main() -> None:
    parser = output.parser(__doc__)
    parser.add_argument("--family", nargs="+", choices=_FAMILIES, default=_FAMILIES)
    parser.add_argument("--sizes", nargs="+", type=problems.positive(int), default=[10_000, 100_000])
    parser.add_argument("--timelimit", type=problems.positive(float), default=300.0, metavar="SECONDS")
    arguments = parser.parse_args()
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
        "model built. transport-lp is the same network with linear costs, and its time is that of HiGHS alone."
    )
    output.publish(arguments.output / "scaling", rows, note)


if __name__ == "__main__":
    main()
