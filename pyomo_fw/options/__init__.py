"""Every option, declared once with its help text. Each group is one dataclass; `Options` is all of them."""

from dataclasses import dataclass

from pyomo_fw.options.core import LocalOptions, SearchOptions


@dataclass(frozen=True)
class Options(
    SearchOptions,
    LocalOptions,
):
    """The settings of one solve."""
