"""Count the global optima, and the infeasible models, that we and SCIP prove in time, and check every bound of ours."""

import argparse
import statistics
from collections.abc import Sequence

from benchmarks.harness import output, problems, solvers, trials
from benchmarks.harness.arguments import add_output, add_timelimit, positive

SUITES = (*problems.SMALL_SUITES, "integer", "infeasible")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_output(parser)
    problems.add_arguments(parser)
    add_timelimit(parser, 5.0)
    parser.add_argument("--rel-gap", type=positive(float), default=1e-4, help="not asked for on the suite 'infeasible'")


def run(arguments: argparse.Namespace) -> int:
    chosen = problems.chosen(arguments, SUITES)
    results = []
    for suite in dict.fromkeys(problem.suite for problem in chosen):
        options = {} if suite == "infeasible" else {"rel_gap": arguments.rel_gap}
        entrants = {name: solvers.named(name, arguments.timelimit, **options) for name in ("vcg", "scip")}
        results += trials.compare([problem for problem in chosen if problem.suite == suite], entrants)
    groups = dict.fromkeys((trial.suite, trial.solver) for trial in results)
    rows = [_row([trial for trial in results if (trial.suite, trial.solver) == group]) for group in groups]
    details = [{name: value for name, value in vars(trial).items() if name != "improvements"} for trial in results]
    note = f"{solvers.WHAT_IS_TIMED} The limit is {arguments.timelimit:g} s, and the gap {arguments.rel_gap:g}."
    output.publish(arguments.output / "proofs", rows, note, details)
    return int(any(map(_is_refuted, results)))


def _row(group: Sequence[trials.Trial]) -> output.Row:
    return {
        "suite": group[0].suite,
        "solver": group[0].solver,
        "problems": len(group),
        "proven": sum(trial.claims_proof for trial in group),
        "best value": sum(trial.solved for trial in group),
        "refuted bounds": sum(map(_is_refuted, group)),
        "median seconds": statistics.median(trial.seconds for trial in group),
    }


def _is_refuted(trial: trials.Trial) -> bool:
    """By the best known value."""
    return trial.bound is not None and trial.best is not None and not trial.is_best(trial.bound)
