"""Which sources of starts suit a problem: by its region, and by how its variables occur."""

from pyomo_fw.local.solver import LocalSolver
from pyomo_fw.local.structure import OracleCost, oracle_cost
from pyomo_fw.local.workspace import Workspace
from pyomo_fw.search.starts.sources import Terrain


def sources_for(local: LocalSolver) -> tuple[str, ...]:
    workspace = local.workspace
    terrain = Terrain(workspace)
    sources = _by_region(workspace)
    if local.problem.oracle or local.problem.is_quadratic or workspace.bilinear_side is not None:
        return sources
    if terrain.groups and terrain.groups.are_alike(terrain.sampler.start):
        return "sample", "relocate", "jostle"
    if terrain.groups:
        return *sources, "relocate", "jostle", "swap"
    return ("coordinates", *sources) if len(terrain.loose) and terrain.held.state is not None else sources


def _by_region(workspace: Workspace) -> tuple[str, ...]:
    problem = workspace.problem
    cost = oracle_cost(workspace.evaluator, workspace.options)
    centre = ("centre",) if problem.polytope.row_count else ()
    if workspace.bilinear_side is not None:
        return *centre, "blocks", "shake", "redraw"
    if cost is OracleCost.PROHIBITIVE:
        return *centre, "shake", "redraw", "sample"
    if problem.oracle is not None:
        return "vertex", "interior", "neighbour"
    if problem.nonlinear is not None:
        return "sample", "redraw", "shake", "vertex"
    if cost is OracleCost.EXPENSIVE:
        return "neighbour", "vertex", "interior"
    if problem.polytope.has_disjoint_rows:
        return "sample", "vertex", "redraw", "shake"
    return "vertex", "neighbour", "interior", "redraw", "sample"
