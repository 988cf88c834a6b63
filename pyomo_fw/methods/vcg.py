"""`vcg`: Khademi's Voronoi conditional gradient method, as printed, or as basin hopping from a centre in each cell."""

import itertools
import math

import numpy as np

from pyomo_fw.errors import OptionError
from pyomo_fw.events import Listener
from pyomo_fw.local.dc.blocks import BlockDcSteps
from pyomo_fw.local.dc.dca import DcSteps
from pyomo_fw.local.phases.phase import PhaseFactory
from pyomo_fw.local.start import move_into
from pyomo_fw.options import Options
from pyomo_fw.problem import Problem
from pyomo_fw.search.conclusion import conclude
from pyomo_fw.search.explore import Exploration
from pyomo_fw.search.parallel.runners import Runner
from pyomo_fw.search.parallel.worker import Task
from pyomo_fw.search.search import Search
from pyomo_fw.search.starts.mix import sources_for
from pyomo_fw.search.starts.sampler import Sampler
from pyomo_fw.search.tuning import TUNINGS
from pyomo_fw.solution import Point, Solution, Status
from pyomo_fw.tree.continuous import proving

LEVELS = 8  # T and epsilon of the paper's experiments
DISTINCT = 1e-3  # the distance within which two points are one
FIRST_PHASES: dict[str, PhaseFactory | None] = {"fw": None, "dcfw": DcSteps, "bdca": BlockDcSteps}


def solve(problem: Problem, options: Options, listener: Listener) -> Solution:
    if len(problem.integers):
        from pyomo_fw.discrete.solve import solve_with_integers  # a continuous model need not load it

        return solve_with_integers(problem, options, listener)
    with search_for(problem, options, listener) as search, proving(search):
        explore(search)
    return conclude(search)


def search_for(problem: Problem, options: Options, listener: Listener) -> Search:
    if options.exploration == "voronoi" and problem.oracle is not None:
        raise OptionError(
            "exploration='voronoi' cuts cells out of linear constraints, and this region has only an oracle. "
            "Give it as bounds and constraints, or use exploration='mixed'."
        )
    return Search(problem, options, listener, FIRST_PHASES[options.local])


def explore(search: Search) -> None:
    options = search.options
    problem = search.problem
    search.announce_first_phase()
    if search.is_settled:
        return
    if options.exploration == "voronoi":
        algorithm_2(search, search.begin())
        return
    needs_one_run = problem.is_square or problem.convex or not problem.has_objective
    most_work = math.inf if needs_one_run else TUNINGS[search.local.pace].first_run_work
    search.begin(most_work)
    was_cut = search.work >= most_work
    if not search.is_settled:
        Exploration(search, ("random",) if options.exploration == "random" else sources_for(search.local)).run()
    if was_cut and not search.is_settled and not search.archive.optima:
        search.begin()


def algorithm_2(search: Search, first: Point) -> None:
    """The paper's Algorithm 2, from line 4. The archive is its S; `first` is its p1."""
    local = search.local
    start = search.local.enter(search.start, search.counter()).x
    if np.linalg.norm(start - first.x) <= DISTINCT:  # with p0 = p1, neither cell would have an interior
        drawn = Sampler(local.polytope, start).uniform(np.random.default_rng(search.options.seed), 1)[0]
        start = move_into(local.polytope, drawn, search.options.constr_viol_tol, search.counter())
    centres = [start, first.x]  # line 4
    levels = LEVELS * search.options.effort
    with Runner(search) as runner:
        for level in itertools.count():  # line 5
            if level >= levels or search.is_settled:
                break
            for i, centre in enumerate(centres):  # lines 6 and 8 to 11
                others = (*centres[:i], *centres[i + 1 :])
                reference = Point(centre, math.nan, Status.STALLED)
                task = Task(
                    source="voronoi", number=search.runs + i, reference=reference, clock=search.clock, others=others
                )
                runner.submit(task)
            count = len(centres)
            search.progress = level / levels
            while len(runner):
                search.clock.check()
                search.spend(result := runner.next_result())
                for run in result.runs:
                    search.record(run)  # line 12
                    if np.linalg.norm(centres - run.point.x, axis=1).min() > DISTINCT:
                        centres.append(run.point.x)  # lines 13 and 19
            if len(centres) == count:  # line 16: no distinct point is new
                break
