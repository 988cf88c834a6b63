"""`pyomo_fw`: the method that the option `method` names, or a choice from the problem's structure.

The search of `vcg` runs first and unchanged, and the others add to its archive, so the choice is never worse than it.
"""

from pyomo_fw.events import Listener, Note
from pyomo_fw.methods import load_method, spfw, vcg
from pyomo_fw.options import Options
from pyomo_fw.problem import Problem
from pyomo_fw.search.conclusion import conclude
from pyomo_fw.solution import Solution
from pyomo_fw.tree.continuous import proving


def solve(problem: Problem, options: Options, listener: Listener) -> Solution:
    if len(problem.integers):
        return vcg.solve(problem, options, listener)
    if options.method != "auto":
        listener(Note("method", f"{options.method}, as asked"))
        return load_method(options.method).solve(problem, options, listener)
    own = "bdca" if problem.blocks is not None else "dcfw" if options.dc_split and problem.split else None
    listener(Note("method", _reason(problem, own)))
    with vcg.search_for(problem, options, listener) as search, proving(search):
        vcg.explore(search)
        if own and not search.is_settled:
            search.switch_to(vcg.FIRST_PHASES[own])
            search.announce_first_phase()
            search.run_from(search.start, own)
        if not search.is_settled:
            search.switch_to(spfw.PerturbedSteps)
            spfw.perturb_the_best(search)
    return conclude(search)


def _reason(problem: Problem, own: str | None) -> str:
    if problem.convex:
        return "fw: the problem is convex, so one local run is enough"
    middle = f"{own} with your own {'blocks' if own == 'bdca' else 'split'}, then " if own else ""
    return f"vcg, then {middle}spfw around the best point: the problem is not proven convex"
