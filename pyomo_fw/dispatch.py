"""The one way in to every method."""

from dataclasses import replace

from pyomo_fw.errors import ModelError, OptionError
from pyomo_fw.events import Compiling, Listener, ignore
from pyomo_fw.methods import load_method
from pyomo_fw.options import Options
from pyomo_fw.problem import Problem
from pyomo_fw.solution import Solution
from pyomo_fw.support.compiled import before_compiling
from pyomo_fw.support.economy import collector_paused
from pyomo_fw.support.interrupts import handling_interrupts
from pyomo_fw.support.threads import quiet_arithmetic, single_threaded_blas
from pyomo_fw.tolerances import CLOSED_GAP, WantedGap

SIMULATION_METHODS = ("bfw", "afw", "pgd")


@handling_interrupts()
def run_method(problem: Problem, name: str, options: Options, listener: Listener = ignore) -> Solution:
    """Raises `UndefinedFunction` if a function has no finite value anywhere that was tried."""
    problem = replace(problem, wanted_gap=_wanted_gap(name, options))
    with collector_paused():
        method = load_method(name)
    with before_compiling(lambda: listener(Compiling())), single_threaded_blas(), quiet_arithmetic():
        return method.solve(problem, options, listener)


def _wanted_gap(method: str, options: Options) -> WantedGap | None:
    if options.rel_gap is None and options.abs_gap is None:
        return None
    if not _is_global(method, options):
        raise OptionError(
            "rel_gap and abs_gap ask for a proof, which only the solvers 'vcg' and 'pyomo_fw' give, and not of a "
            "simulation. Use one of those, or leave out the gap."
        )
    if not (options.rel_gap or options.abs_gap):  # no gap at all cannot be had in floating point
        return WantedGap(CLOSED_GAP, 0.0)
    return WantedGap(options.rel_gap or 0.0, options.abs_gap or 0.0)


def _is_global(method: str, options: Options) -> bool:
    return (options.method if method == "pyomo_fw" else method) in ("auto", "vcg")


def check_takes_integers(method: str, options: Options, culprit: str) -> None:
    """`culprit` names one of the integer variables."""
    if not _is_global(method, options):
        raise ModelError(
            f"{culprit} is not continuous, and only the solvers 'vcg' and 'pyomo_fw' take integer variables and SOS "
            "constraints. Use one of those, fix the variable, or set relax_integrality to solve the relaxation."
        )


def method_for(method: str, options: Options) -> str:
    """The method to run in the name of `method`, given what the options say of a simulation."""
    if (options.simulation is None) != (options.budget is None):
        raise OptionError(
            "`simulation` and `budget`, the most replications to run, go together. Give both, or neither."
        )
    if options.simulation is None:
        return method
    if method == "pyomo_fw":
        method = "bfw" if options.method == "auto" else options.method
    if method not in SIMULATION_METHODS:
        raise OptionError(f"{method!r} cannot optimise a simulation. Use 'bfw', or else 'afw' or 'pgd'.")
    return method
