"""The command line of every executable. The name that it is called by chooses the method."""

import argparse
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from pyomo_fw.algebra.model import Model
from pyomo_fw.ampl.reader import read_nl
from pyomo_fw.ampl.sol import answer_of, prepare_sol, write_sol
from pyomo_fw.errors import FrankWolfeError, OptionError
from pyomo_fw.events import Event
from pyomo_fw.method_names import METHODS
from pyomo_fw.options import listing
from pyomo_fw.options.read import read_options, with_a_gap
from pyomo_fw.options.text import parse_options
from pyomo_fw.report.watch import Audience, solve_watched
from pyomo_fw.solution import Point
from pyomo_fw.support.economy import collector_paused
from pyomo_fw.support.interrupts import handling_interrupts
from pyomo_fw.version import __version__

_DEFAULT = "vcg"  # under a name that is no method's, such as a link called ipopt
_OWN_OPTIONS = """\
Executable
  wantsol: an integer >= 0; default 0
      An odd number writes the .sol file, as -s does.
"""


def main(command: Sequence[str] | None = None) -> int:
    """Returns 0 if the solve came to an end, whatever its status, and 1 after a refusal.

    A refusal writes no .sol file. Pyomo shows what a failed solver printed, but hides the message of a failure code.
    """
    if command is None:
        command = sys.argv
    program, *words = command
    name = Path(program).name.lower().removesuffix(".exe")
    parser = _parser(name)
    arguments = parser.parse_intermixed_args(words)
    try:
        if arguments.list_options:
            print(listing.as_text(), _OWN_OPTIONS, sep="\n", end="")
        elif arguments.compile:
            from pyomo_fw.ampl.precompile import compile_all  # loads numba

            print(f"The kernels are compiled, in {compile_all()}.")
        elif arguments.file is None:
            parser.error("name a .nl file")
        else:
            _solve(name, arguments)
        sys.stdout.flush()
    except FrankWolfeError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:  # one during the search ends it with the best point, and does not come here
        print(f"{name}: interrupted before there was an answer.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # `vcg model.nl | head`; Python would complain again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0


def _parser(name: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        name.replace("%", "%%"),
        description=f"{METHODS[_method(name)].summary}. Solves an AMPL .nl file, text or binary.",
        epilog="Options are read from the environment variable %(prog)s_options, and then from the command line.",
        allow_abbrev=False,
    )
    parser.add_argument("file", nargs="?", metavar="model.nl", help="the .nl may be left out")
    parser.add_argument("settings", nargs="*", metavar="option=value", help="as in timelimit=10 seed=1")
    parser.add_argument("-AMPL", action="store_true", help="write model.sol, and print the log but not the solution")
    parser.add_argument("-s", dest="write", action="store_true", help="write model.sol, and print both")
    parser.add_argument("-=", dest="list_options", action="store_true", help="list the options")
    parser.add_argument("--compile", action="store_true", help="compile every kernel now, so that no solve waits")
    parser.add_argument("-v", "--version", action="version", version=f"pyomo-fw {__version__} (%(prog)s)")
    return parser


def _method(name: str) -> str:
    return name if name in METHODS and METHODS[name].is_solver_name else _DEFAULT


@handling_interrupts()
def _solve(name: str, arguments: argparse.Namespace) -> None:
    path = _nl_file(arguments.file)
    sol = path.with_suffix(".sol")
    if write := arguments.AMPL or arguments.write:
        prepare_sol(sol)
    settings = _settings(f"{name}_options", arguments.settings)
    method = _method(name)
    wantsol = settings.pop("wantsol", "0")
    if not (wantsol.isascii() and wantsol.isdigit()):
        raise OptionError(f"Option 'wantsol' must be an integer >= 0, not {wantsol!r}.")
    if not write and (write := wantsol[-1] in "13579"):
        prepare_sol(sol)

    notes: list[Event] = []
    options = read_options(with_a_gap(settings) if name == "couenne" else settings, notes.append)
    with collector_paused():
        model, header, conditions = read_nl(path, options.relax_integrality, notes.append)
    solution = conditions.restored(solve_watched(model, method, options, Audience([sys.stdout], notes)).solution)
    if write:
        write_sol(sol, f"{method} {__version__}", solution, model, header)
    if not arguments.AMPL and (point := answer_of(solution)):
        _print_point(model, point)


def _nl_file(given: str) -> Path:
    """AMPL passes the name without its ending."""
    with_ending = given if given.lower().endswith(".nl") else f"{given}.nl"
    is_stub = os.path.exists(with_ending) or not os.path.isfile(given) or given.lower().endswith(".sol")
    return Path(with_ending if is_stub else given)


def _settings(variable: str, words: Sequence[str]) -> dict[str, str]:
    try:
        settings = parse_options(os.environ.get(variable, ""))
    except OptionError as error:
        raise OptionError(f"In the environment variable {variable}, {error}") from None
    given = parse_options(" ".join(map(_requoted, words)))
    return {name: value for name, value in settings.items() if name not in given} | given


def _requoted(word: str) -> str:
    """The shell has taken the quotes away from output_file="my log.txt", and Pyomo passes none."""
    match = re.fullmatch(r"""([\w./]+)=([^"'=][^"=]*)""", word)
    return f'{match[1]}="{match[2]}"' if match else word


def _print_point(model: Model, point: Point) -> None:
    _print_table("variable", "value", [*map(model.variable_name, range(len(point.x)))], point.x.tolist())
    if point.row_duals is not None:
        multipliers = (point.row_duals + 0.0).tolist()
        _print_table("constraint", "multiplier", [*map(model.row_name, range(len(multipliers)))], multipliers)


def _print_table(title: str, heading: str, names: Sequence[str], values: Sequence[float]) -> None:
    if names:
        width = min(max(map(len, [title, *names])), 60)
        lines = [f"{name:{width}}  {value:.12g}" for name, value in zip(names, values, strict=True)]
        text = "\n".join(["", f"{title:{width}}  {heading}", *lines])
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding))
