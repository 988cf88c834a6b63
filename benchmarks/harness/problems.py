"""The problems of a benchmark: generated ones, and public ones from a folder.

The folder holds the collections as they are published, or else a catalog.py that builds the models.
"""

import argparse
import functools
import importlib
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.harness.arguments import positive
from benchmarks.models import generated
from benchmarks.published import suites as published
from benchmarks.published.text import DataError

GENERATED_SUITES = tuple(generated.SUITES)
SMALL_SUITES = ("linear", "nonlinear", "boxqp", "polyqp")
ASSIGNMENT_SUITES = ("qaplib", "assignment")
PUBLIC_SUITES = (
    *SMALL_SUITES,
    *ASSIGNMENT_SUITES,
    "stqp",
    "sigmoid",
    "cute",
    "large",
    "process",
    "power",
    "landscapes",
    "integer",
    "large-integer",
    "gdp",
    "infeasible",
    published.EVERY_NL_FILE,
)


@dataclass(frozen=True)
class Problem:
    suite: str
    name: str
    build: Callable[[], Any]
    best: float | None = None  # the best known value
    root: Sequence[float] | None = None  # the values that `x` must end at, where other solutions are unphysical

    @property
    def is_assignment(self) -> bool:
        """Whether `x` is a matrix, to be rounded to a permutation before it is judged."""
        return self.suite in ASSIGNMENT_SUITES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--problems", type=Path, metavar="PATH", help="a folder of collections: docs/reproducing.md")
    suites = (*GENERATED_SUITES, *PUBLIC_SUITES)
    parser.add_argument("--suite", nargs="+", choices=suites, metavar="SUITE", help=", ".join(suites))
    parser.add_argument("--only", nargs="+", metavar="NAME", help="only the problems of these names")
    parser.add_argument("--every", type=positive(int), default=1, metavar="N", help="only every Nth problem of a suite")


def chosen(arguments: argparse.Namespace, public: Sequence[str] = SMALL_SUITES) -> list[Problem]:
    """Unless suites are named: the `public` ones if their folder is given, and else the generated ones."""
    try:
        problems = _selected(arguments, public)
        for problem in problems:
            if _is_published(problem.suite, arguments.problems):
                problem.build()  # so that a bad file is reported now, and not in the middle of a long run
    except DataError as error:
        raise SystemExit(str(error)) from None
    return problems


def _selected(arguments: argparse.Namespace, public: Sequence[str]) -> list[Problem]:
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
    if _is_published(suite, folder):
        instances = published.instances(suite, folder)
        return [Problem(suite=suite, name=each.name, build=each.build, best=each.best) for each in instances]
    catalog = public_module(folder, "catalog")  # `records(suite)` gives dicts, and `model(record)` builds one
    return [
        Problem(
            suite=suite,
            name=record["name"],
            build=functools.partial(catalog.model, record),
            best=record["best"],
            root=record.get("point"),
        )
        for record in catalog.records(suite)
    ]


def _is_published(suite: str, folder: Path | None) -> bool:
    """Whether the suite is read from a collection's own files."""
    if folder is None or suite in generated.SUITES:
        return False
    return suite == published.EVERY_NL_FILE or not (folder / "catalog.py").is_file()


def public_module(folder: Path, name: str) -> Any:
    if not (folder / f"{name}.py").is_file():
        raise SystemExit(f"There is no {name}.py in {folder}. Give --problems the folder that holds it.")
    if str(folder) not in sys.path:
        sys.path.append(str(folder))  # its modules import each other
    return importlib.import_module(name)
