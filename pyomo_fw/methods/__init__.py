"""The named methods. Each is one module with a `solve(problem, options, listener)`, imported when first used."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    module: str
    summary: str
    is_solver_name: bool = True  # registered with Pyomo's solver factories


METHODS = {
    "fw": Method("pyomo_fw.methods.fw", "Frank-Wolfe with Newton steps: one local run"),
    "vcg": Method("pyomo_fw.methods.vcg", "Voronoi conditional gradient: a search over many local optima"),
}
