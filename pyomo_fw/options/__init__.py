"""Every option, declared once with its help text. Each group is one dataclass; `Options` is all of them."""

from dataclasses import dataclass

from pyomo_fw.options.core import LocalOptions, SearchOptions
from pyomo_fw.options.families import ArrayOptions, SimulationOptions
from pyomo_fw.options.interface import InputOptions, OutputOptions
from pyomo_fw.options.methods import MethodOptions


@dataclass(frozen=True)
class Options(
    OutputOptions,
    InputOptions,
    ArrayOptions,
    SimulationOptions,
    MethodOptions,
    SearchOptions,
    LocalOptions,
):
    """The settings of one solve."""
