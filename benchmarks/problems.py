"""The problems of a benchmark: generated ones, and public ones from a folder that has a catalog.py."""

import argparse
import functools
import importlib.util
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks import generated

PUBLIC_SUITES = ("linear", "nonlinear", "boxqp", "polyqp", "qaplib", "stqp", "sigmoid")


@dataclass(frozen=True)
class Problem:
    suite: str
    name: str
    build: Callable[[], Any]
    best: float | None = None  # the best known value
    is_assignment: bool = False  # `x` is a matrix, to be rounded to a permutation before it is judged


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--problems", type=Path, metavar="PATH", help="the folder of the public suites")
    suites = (*generated.SUITES, *PUBLIC_SUITES)
    parser.add_argument("--suite", nargs="+", choices=suites, metavar="SUITE", help=", ".join(suites))
    parser.add_argument("--only", nargs="+", metavar="NAME", help="only the problems of these names")
    parser.add_argument("--every", type=positive(int), default=1, metavar="N", help="only every Nth problem of a suite")


def positive(kind: Callable[[str], Any]) -> Callable[[str], Any]:
    def number(text: str) -> Any:
        if not 0 < kind(text) < float("inf"):
            raise ValueError(text)
        return kind(text)

    return number


def chosen(arguments: argparse.Namespace, public: Sequence[str] = PUBLIC_SUITES[:4]) -> list[Problem]:
    """Unless suites are named: the `public` ones if their folder is given, and else the generated ones."""
    suites = dict.fromkeys(arguments.suite or (public if arguments.problems else generated.SUITES))
    problems = [problem for suite in suites for problem in _suite(suite, arguments.problems)[:: arguments.every]]
    if missing := set(arguments.only or ()) - {problem.name for problem in problems}:
        raise SystemExit(f"There is no problem {min(missing)!r} in {', '.join(suites)}.")
    return [problem for problem in problems if not arguments.only or problem.name in arguments.only]


def _suite(suite: str, folder: Path | None) -> list[Problem]:
    if suite in generated.SUITES:
        return [Problem(suite, name, build) for name, build in generated.SUITES[suite].items()]
    if folder is None:
        raise SystemExit(f"The suite {suite!r} is a public one. Give its folder with --problems.")
    catalog = _catalog(folder)
    return [
        Problem(suite, record["name"], functools.partial(catalog.model, record), record["best"], suite == "qaplib")
        for record in catalog.records(suite)
    ]


@functools.cache
def _catalog(folder: Path) -> Any:
    """A module with `records(suite)`, which gives dicts with a name and a best value, and `model(record)`."""
    path = folder / "catalog.py"
    spec = importlib.util.spec_from_file_location("catalog", path)
    if not (path.is_file() and spec and spec.loader):
        raise SystemExit(f"There is no {path}. Give --problems the folder that holds catalog.py.")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
