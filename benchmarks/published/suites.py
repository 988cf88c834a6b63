"""Each suite's instances, as they are found in a folder of downloads."""

import functools
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from benchmarks.published import boxqp, minlplib, polyqp, qaplib, solu
from benchmarks.published.folder import Folder, one_of, stem
from benchmarks.published.instances import names
from benchmarks.published.text import DataError

EVERY_NL_FILE = "nl"  # the suite that has no list of names
_MOST_NAMED = 12  # in a notice


@dataclass(frozen=True)
class Instance:
    name: str
    build: Callable[[], Any]
    best: float | None


@dataclass(frozen=True)
class Format:
    suffix: str
    read: Callable[[Path], Any]
    values_are_in: str
    best_values: Callable[[Folder], dict[str, float]] = lambda _: {}  # beside those of any .solu file
    name_of: Callable[[Path], str | None] = stem


def _qaplib(domain: Any) -> Format:
    read = functools.partial(qaplib.read, domain=domain)
    return Format(suffix=".dat", read=read, values_are_in="QAPLIB's .sln files", best_values=qaplib.best_values)


_MINLPLIB = Format(suffix=".nl", read=minlplib.read, values_are_in="minlplib.solu")
FORMATS = {
    "linear": _MINLPLIB,
    "nonlinear": _MINLPLIB,
    "large": _MINLPLIB,
    "integer": _MINLPLIB,
    "large-integer": _MINLPLIB,
    EVERY_NL_FILE: _MINLPLIB,
    "boxqp": Format(suffix=".in", read=boxqp.read, values_are_in="BoxQP's README", best_values=boxqp.best_values),
    "polyqp": Format(suffix=".mat", read=polyqp.read, values_are_in="a .solu file", name_of=polyqp.name_of),
    "qaplib": _qaplib(pyo.NonNegativeReals),
    "assignment": _qaplib(pyo.Binary),
}


def instances(suite: str, root: Path) -> list[Instance]:
    """Those that are in the folder. A notice names the others, and those that have no best known value."""
    folder = Folder(root)
    if suite not in FORMATS:
        raise DataError(
            f"The suite {suite!r} needs a catalog.py in {root}. Published files give these: {', '.join(FORMATS)}."
        )
    kind = FORMATS[suite]
    files = folder.by_name(kind.suffix, kind.name_of)
    wanted = sorted(files) if suite == EVERY_NL_FILE else names(suite)
    present = [name for name in wanted if name in files]
    if not present:
        raise DataError(
            f"{root} holds no {kind.suffix} file of the suite {suite!r}. Download and unpack its collection as "
            "docs/reproducing.md says, or name other suites with --suite."
        )
    values = kind.best_values(folder) | solu.best_values(folder)
    if absent := [name for name in wanted if name not in files]:
        _notice(suite, f"no file in {root} for {len(absent)} of {len(wanted)} instances, which are left out", absent)
    if unvalued := [name for name in present if name not in values]:
        lack = f"no value from {kind.values_are_in} for {len(unvalued)} of {len(present)} instances"
        _notice(suite, f"{lack}, so the best that a solver finds in this run stands in", unvalued)
    return [
        Instance(name=name, build=functools.partial(kind.read, one_of(files[name])), best=values.get(name))
        for name in present
    ]


def _notice(suite: str, text: str, affected: Sequence[str]) -> None:
    more = f", and {len(affected) - _MOST_NAMED} more" if len(affected) > _MOST_NAMED else ""
    print(f"{suite}: {text}: {', '.join(affected[:_MOST_NAMED])}{more}.", file=sys.stderr)
