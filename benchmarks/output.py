"""Where the results of a benchmark go: the terminal, and files in benchmark-output/."""

import argparse
import csv
import os
import platform
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeAlias

from benchmarks.trials import Trial
from pyomo_fw import __version__

Row: TypeAlias = Mapping[str, Any]


def parser(description: str | None) -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    made.add_argument("--output", type=_folder, default="benchmark-output", metavar="FOLDER")
    return made


def publish(stem: Path, rows: Sequence[Row], note: str, details: Sequence[Row] = ()) -> None:
    """Print the rows as a table, and write it to stem.md. The details, or else the rows, go to stem.csv."""
    machine = (
        f"pyomo-fw {__version__}, Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores"
    )
    text = f"{table(rows)}\n\n{note}\n\n{machine}.\n"
    print(f"\n{text}")
    stem.with_suffix(".md").write_text(text, encoding="utf-8")
    with open(stem.with_suffix(".csv"), "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list((details or rows)[0]))
        writer.writeheader()
        writer.writerows(details or rows)
    print(f"Written to {stem}.*")


def publish_trials(stem: Path, trials: Sequence[Trial], note: str) -> None:
    """A line for each suite and solver, with its time as a multiple of the first solver's."""
    rows, first = [], trials[0].solver
    for suite, solvers in grouped(trials).items():
        own_seconds = [trial.seconds for trial in solvers[first]]
        for solver, group in solvers.items():
            seconds = [trial.seconds for trial in group]
            rows.append(
                {
                    "suite": f"{suite} ({len(group)})",
                    "solver": solver,
                    "at best": sum(trial.solved for trial in group),
                    "feasible": sum(trial.feasible for trial in group),
                    "false claims": sum(trial.claims_optimal and not trial.feasible for trial in group),
                    "total s": sum(seconds),
                    f"total / {first}": sum(seconds) / sum(own_seconds),
                    "median s": statistics.median(seconds),
                    f"median / {first}": statistics.median(seconds) / statistics.median(own_seconds),
                }
            )
    note += (
        " A false claim is success reported at a point that is not feasible."
        " For a generated problem, the best value is the best that any solver found in this run."
    )
    publish(stem, rows, note, [asdict(trial) | {"verdict": trial.verdict} for trial in trials])


def grouped(trials: Sequence[Trial]) -> dict[str, dict[str, list[Trial]]]:
    """By suite, and then by solver."""
    groups: dict[str, dict[str, list[Trial]]] = {}
    for trial in trials:
        groups.setdefault(trial.suite, {}).setdefault(trial.solver, []).append(trial)
    return groups


def table(rows: Sequence[Row]) -> str:
    """In Markdown, padded so that it reads in a terminal too."""
    lines = [list(rows[0]), *([_cell(value) for value in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 100 <= abs(value) < 1e6 else f"{value:.3g}"
    return "" if value is None else str(value)


def _folder(text: str) -> Path:
    """Made at once, so that a long run cannot end with nowhere to write."""
    try:
        Path(text).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise argparse.ArgumentTypeError(f"cannot make {text}: {error.strerror}") from None
    return Path(text)
