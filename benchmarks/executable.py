"""`vcg` through its executable beside `vcg` in process: the values that they reach, and their multipliers."""

import shutil
import sysconfig
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks import judge, output, problems, solvers, trials

_SAME = 1e-5  # for points, multipliers and stationarity


def executable() -> str:
    path = shutil.which("vcg", path=sysconfig.get_path("scripts")) or shutil.which("vcg")
    if path is None:
        raise SystemExit("The executable vcg is not installed. Run: pip install -e .")
    return path


def _both_ways(problem: problems.Problem, entrants: dict[str, solvers.Solver]) -> dict[str, Any]:
    asking = replace(problem, build=lambda: judge.with_multipliers(problem.build()))
    attempts, models = zip(*(trials.attempt(asking, *entrant) for entrant in entrants.items()), strict=True)
    inside, outside = trials.with_best(attempts)
    points = [np.array([x.value for x in judge.variables_of(model)], float) for model in models]
    same_point = inside.claims_optimal and outside.claims_optimal and judge.difference(*points) <= _SAME
    return {
        "suite": problem.suite,
        "problem": problem.name,
        "in process": inside.verdict,
        "executable": outside.verdict,
        "status": outside.status,
        "false claim": outside.claims_optimal and not outside.feasible,
        "multipliers differ by": judge.difference(*map(judge.multipliers, models)) if same_point else None,
        "stationarity": judge.stationarity(models[1]) if outside.claims_optimal else None,
    }


def _summary(suite: str, rows: list[dict[str, Any]]) -> dict[str, Any]:
    same = [row for row in rows if row["multipliers differ by"] is not None]
    other = [row for row in same if not row["multipliers differ by"] <= _SAME]
    return {
        "suite": f"{suite} ({len(rows)})",
        "at best in process": sum(row["in process"] == "best" for row in rows),
        "by the executable": sum(row["executable"] == "best" for row in rows),
        "false claims": sum(row["false claim"] for row in rows),
        "same point": len(same),
        "same multipliers": len(same) - len(other),
        "others, also stationary": sum(row["stationarity"] <= _SAME for row in other),
        "not stationary": sum((row["stationarity"] or 0) > _SAME for row in rows),
    }


def main() -> None:
    parser = output.parser(__doc__)
    problems.add_arguments(parser)
    parser.add_argument("--timelimit", type=problems.positive(float), default=5.0, metavar="SECONDS")
    arguments = parser.parse_args()
    options = {"workers": 1, "timelimit": arguments.timelimit}
    entrants = {
        "in process": solvers.named("vcg", **options),
        "executable": solvers.through_pyomo(lambda: pyo.SolverFactory("asl:vcg", executable=executable()), options),
    }
    chosen = problems.chosen(arguments, public=("linear", "nonlinear"))
    trials.warm_up(entrants.values())
    rows = []
    for problem in chosen:
        rows.append(_both_ways(problem, entrants))
        print(*rows[-1].values(), flush=True)
    suites = dict.fromkeys(problem.suite for problem in chosen)
    summaries = [_summary(suite, [row for row in rows if row["suite"] == suite]) for suite in suites]
    note = (
        "A .nl file orders the variables differently, so the two searches may end at different optima. Multipliers "
        "are compared where the points agree; a degenerate point has many. Pyomo's own derivatives check that the "
        f"executable's multipliers make its point stationary, wherever it has derivatives. The tolerance is {_SAME:g}."
    )
    output.publish(arguments.output / "executable", summaries, note, rows)


if __name__ == "__main__":
    main()
