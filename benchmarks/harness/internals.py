"""All that the benchmarks import from below pyomo-fw's public interface."""

from pyomo_fw.algebra.expression import Expression, Node, nodes_in_order
from pyomo_fw.algebra.lower import lower
from pyomo_fw.ampl.reader import read_nl
from pyomo_fw.ampl.source import as_utf8
from pyomo_fw.functions.operations import Op
from pyomo_fw.options import Options
from pyomo_fw.support.compiled import seconds_compiling
from pyomo_fw.translate.translator import Translator

__all__ = [
    "CHECKING",
    "FEWEST_BATCHED_NODES",
    "HEURISTICS_FOR",
    "SOURCES_FOR",
    "TAKEOVERS",
    "Expression",
    "Node",
    "Op",
    "Options",
    "Translator",
    "as_utf8",
    "lower",
    "nodes_in_order",
    "read_nl",
    "seconds_compiling",
]

CHECKING = {  # the calls that serve the checker, under the names by which `vcg` makes them
    "verdict": "pyomo_fw.methods.vcg.conclude",
    "own model": "pyomo_fw.pipeline._lower_with_scales",
}

FEWEST_BATCHED_NODES = "pyomo_fw.functions.graph.shapes.FEWEST_NODES"

# What an ablation patches, under the names by which a solve finds them.
SOURCES_FOR = "pyomo_fw.methods.vcg.sources_for"
TAKEOVERS = "pyomo_fw.local.strategies.takeover.TAKEOVERS"
HEURISTICS_FOR = "pyomo_fw.discrete.scheduler.heuristics_for"
