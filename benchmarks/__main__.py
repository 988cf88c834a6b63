"""Benchmarks of pyomo-fw beside its peers. `python -m benchmarks NAME --help` gives the arguments of one."""

import argparse
import importlib
import logging
import sys
import textwrap
from collections.abc import Sequence

from benchmarks.harness.problems import GENERATED_SUITES, PUBLIC_SUITES
from pyomo_fw import OptionError

# Each module has `add_arguments(parser)` and `run(arguments)`. Only the chosen one is imported, with what it needs.
BENCHMARKS = {
    "compare": ("quality.compare", "solvers side by side on suites of problems"),
    "claims": ("claims.command", "a hunt for false claims on seeded models whose truth is known"),
    "proofs": ("quality.proofs", "global optima and infeasibility that are proven in time, beside SCIP"),
    "traps": ("quality.traps", "small public models on which a solver easily goes wrong"),
    "engineering": ("quality.engineering", "reactors, estimation, control and pooling beside POUNCE"),
    "idaes": ("quality.idaes", "the tests of IDAES's unit and column models, beside POUNCE"),
    "executable": ("quality.executable", "the executable beside the plugin: values and multipliers"),
    "exploration": ("quality.exploration", "the three kinds of exploration at equal time"),
    "progress": ("quality.progress", "the best value against time, beside IPOPT and SciPy's basinhopping"),
    "ablation": ("quality.ablation", "what is lost without each source of starts, takeover rule or primal heuristic"),
    "sources": ("quality.ablation", "short for `ablation --of starts`"),
    "stationarity": ("quality.stationarity", "the Frank-Wolfe gaps that dcfw and bdca leave"),
    "splits": ("quality.splits", "each DC split on assignment problems"),
    "spfw": ("quality.spfw", "spfw on the problems of its paper"),
    "simulation": ("quality.simulation", "bfw, afw and pgd against the number of replications"),
    "checker": ("cost.checker", "the share of the time that goes into checking claims"),
    "objectives": ("cost.objectives", "the largest objectives, beside writing a .nl file and beside POUNCE"),
    "tape": ("cost.tape", "a value and a gradient, beside the scalar sweep and a kernel written by hand"),
    "scaling": ("cost.scaling", "time and memory at 10,000 and 100,000 variables"),
    "periods": ("cost.periods", "time and memory with ten times the periods of a plan"),
    "control": ("cost.control", "trajectories beside POUNCE, and a warm re-solve beside the first"),
    "mip": ("cost.mip", "linear models with integer variables, beside HiGHS"),
    "completion": ("cost.completion", "peak memory of a large matrix completion"),
    "startup": ("cost.startup", "the first compilation, and the start of a later process"),
    "workers": ("cost.workers", "two workers beside one"),
}
SUITES = (*GENERATED_SUITES, *PUBLIC_SUITES)


def main(words: Sequence[str]) -> int:
    name = _overview().parse_args(words[:1]).name
    rest = words[1:]
    if name in SUITES:
        rest = ["--suite", name, *rest]
        name = "compare"
    module = importlib.import_module(f"benchmarks.{BENCHMARKS[name][0]}")
    parser = argparse.ArgumentParser(prog=f"python -m benchmarks {name}", description=module.__doc__)
    module.add_arguments(parser)
    try:
        return module.run(parser.parse_args(rest)) or 0
    except OptionError as error:
        parser.error(str(error))


def _overview() -> argparse.ArgumentParser:
    lines = ["benchmarks:", *(f"  {name:14}{summary}" for name, (_, summary) in BENCHMARKS.items())]
    lines += ["", "suites, each short for `compare --suite NAME`:"]
    for kind, suites in (("generated", GENERATED_SUITES), ("public", PUBLIC_SUITES)):
        lines += textwrap.wrap(" ".join(suites), 90, initial_indent=f"  {kind:14}", subsequent_indent=" " * 16)
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="\n".join(lines),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("name", choices=[*BENCHMARKS, *SUITES], metavar="NAME", help="a benchmark or a suite")
    return parser


if __name__ == "__main__":
    logging.getLogger("pyomo.core").setLevel(logging.ERROR)  # it warns of every result that is not optimal
    sys.exit(main(sys.argv[1:]))
