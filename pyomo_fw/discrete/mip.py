"""HiGHS's MIP solver, on a program that is conditioned for it. Its limits are counts, so answers repeat."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import highspy
import numpy as np

from pyomo_fw.bounding.big_m import big_m_ratios
from pyomo_fw.bounding.program import Program
from pyomo_fw.claims.farkas import crossed_bounds
from pyomo_fw.claims.integer.mip import LARGEST_PRESOLVED_M, MOST_LEAK, MipReport
from pyomo_fw.regions.highs import Highs
from pyomo_fw.support.arrays import Vector
from pyomo_fw.work import Turn, WorkCounter

CALL_WORK = 2e3  # of presolve and the root's cuts
ENTRY_WORK = 4.0  # more for each entry of the matrix
ITERATION_WORK = 70.0
ITERATION_WORK_PER_ROW = 0.04
NODE_ITERATIONS = 10
ROOT_WORK_PER_ENTRY = 1.2  # between two of its calls from the root, where it counts no nodes
OPEN_WORK = 3e5  # to confirm that integers without bounds have no point
# In a solve that is cut short, these cost more than they gain: strong branching, the analytic centre, cuts at nodes,
QUICK_NODES = {
    "mip_pscost_minreliable": 0,
    "mip_find_analytic_centre": False,
    "mip_allow_cut_separation_at_nodes": False,
}
# and mostly also its own neighbourhood searches and restarts.
BRIEF = QUICK_NODES | {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
SEARCH_GAP = 1e-7  # relative
DEFAULT_GAP = 1e-4  # HiGHS's own
DROPPED = 1e-12  # HiGHS ignores a smaller entry, once the largest of its row is near 1
LARGEST_ENTRY = 2.0**30  # as HiGHS is given it
LARGEST_BOUND = 1e15  # HiGHS takes a larger one for none, and is not allowed less. Larger ones have crashed it.
LARGEST_COST = 2.0**26  # likewise; rounding in a larger cost passes its tolerance
SMALLEST_COST = 16.0  # likewise; it keeps HiGHS's tolerance on the objective well inside a closed gap
USUAL_TOLERANCE = 1e-6  # on integrality and on the constraints
FINEST_TOLERANCE = 1e-8
USUAL_BIG_M = 1e4  # past it, the tolerance is made finer in proportion
LARGEST_BIG_M = MOST_LEAK / FINEST_TOLERANCE
WINDOWS = (1e4, 1e6)  # widths that stand in for the bounds, where those leave a larger M
_Status = highspy.HighsModelStatus


@dataclass(frozen=True, eq=False)
class Request:
    most_work: float
    cutoff: float = math.inf  # only points below it are wanted
    start: Vector | None = None
    relative_gap: float = SEARCH_GAP
    is_thorough: bool = False  # HiGHS uses all its own heuristics
    wants_proof: bool = False  # a bound that is believed matters more than speed
    most_work_without_point: float = math.inf
    branches_strongly: bool = False  # once on each variable, even if it is not thorough
    is_one_of_many: bool = False  # it gets only a share of any time limit, and its work may run out in the root


@dataclass(frozen=True, eq=False)
class Answer:
    points: list[Vector] = field(default_factory=list)  # each better than the one before
    report: MipReport | None = None  # if HiGHS was given the whole program
    is_finished: bool = False
    is_unbounded: bool = False


def solve_mip(program: Program, request: Request, counter: WorkCounter) -> Answer:
    """At a limit of the clock it returns what it has, and does not raise."""
    if program.big_m <= USUAL_BIG_M and not (program.is_penalty.any() and request.is_thorough):
        return _solve(program, request, counter)
    points: list[Vector] = []
    is_finished = True
    conditioned = program.conditioned(request.cutoff)
    for width in WINDOWS:
        if conditioned.big_m <= LARGEST_BIG_M or (points and not request.is_thorough):
            break
        answer = _solve(_window(conditioned, width).conditioned(request.cutoff), request, counter)
        is_finished &= answer.is_finished
        if answer.points:
            points += answer.points
            value = program.value(points[-1])
            request = replace(request, start=points[-1], cutoff=min(request.cutoff, value + DEFAULT_GAP * abs(value)))
            conditioned = program.conditioned(request.cutoff)
    if points and (conditioned.big_m > LARGEST_BIG_M or not request.is_thorough):
        return Answer(points, is_finished=is_finished)
    answer = _solve(conditioned, request, counter)
    return replace(answer, points=points + answer.points)


def _window(program: Program, width: float) -> Program:
    """The variables that a big M switches are kept near 0, or near their bound."""
    polytope = program.polytope
    is_in_big_row = (big_m_ratios(polytope, program.is_integer) > USUAL_BIG_M)[polytope.row_of_entry]
    reach = np.full(polytope.size, np.inf)
    reach[polytope.matrix.indices[is_in_big_row]] = width
    centre = polytope.clip(np.zeros(polytope.size))
    return program.within(centre - reach, centre + reach)


def _solve(program: Program, request: Request, counter: WorkCounter) -> Answer:
    if crossed_bounds(program.polytope):
        return Answer(report=MipReport(program, request.cutoff), is_finished=True)
    if request.wants_proof and program.big_m > LARGEST_PRESOLVED_M and request.cutoff < math.inf:
        return _Run(program, request, counter).solve("off")
    answer = _Run(program, request, counter).solve("on")
    report = answer.report
    if report is not None and request.is_thorough and min(report.dual_bound, request.cutoff) == math.inf:
        return _without_presolve(report, request, counter)
    return answer


def _without_presolve(report: MipReport, request: Request, counter: WorkCounter) -> Answer:
    """HiGHS's presolve has been wrong about infeasibility. Without it, branching on open integers may never end."""
    program = report.program
    is_open = np.isinf(program.polytope.upper - program.polytope.lower)[program.is_integer].any()
    answer = _Run(program, replace(request, most_work_without_point=OPEN_WORK) if is_open else request, counter).solve(
        "off"
    )
    if answer.points:
        return answer
    is_repeated = answer.report is not None and answer.report.dual_bound == math.inf
    return Answer(report=replace(report, is_without_presolve=is_repeated), is_finished=True)


class _Run:
    """One call of HiGHS."""

    def __init__(self, program: Program, request: Request, counter: WorkCounter) -> None:
        self.program = program
        self.request = request
        self.counter = counter
        self.highs = Highs()
        self.cost_scale = _cost_scale(program.cost)
        self.tolerance = max(USUAL_TOLERANCE * USUAL_BIG_M / max(program.big_m, USUAL_BIG_M), FINEST_TOLERANCE)
        self.iteration_work = ITERATION_WORK + ITERATION_WORK_PER_ROW * program.polytope.row_count
        self.root_call_work = ITERATION_WORK + ROOT_WORK_PER_ENTRY * program.polytope.matrix.nnz
        # What HiGHS has called back with, which is all there is if it has to be abandoned.
        self.points: list[Vector] = []
        self.dual_bound = -math.inf
        self.iterations = 0
        self.root_calls = 0

    def solve(self, presolve: str) -> Answer:
        highs = self.highs
        clock = self.counter.clock
        if clock.has_passed:
            return Answer()
        for name, value in self._settings(presolve).items():
            highs.setOptionValue(name, value)
        loading = self._load()
        self.counter.work += CALL_WORK + ENTRY_WORK * self.program.polytope.matrix.nnz
        if loading == highspy.HighsStatus.kError:
            return Answer()
        highs.cbMipImprovingSolution.subscribe(lambda event: self.points.append(np.array(event.data_out.mip_solution)))
        highs.cbMipInterrupt.subscribe(self._watch)
        outcome = highs.solve_by(Turn(clock) if self.request.is_one_of_many else clock, is_brief=False)
        if not highs.is_abandoned:
            self._read(outcome)
        self.counter.work += self.iteration_work * self.iterations
        if outcome in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
            return Answer(self.points, is_finished=True, is_unbounded=True)
        is_empty = outcome in (_Status.kInfeasible, _Status.kObjectiveBound)
        report = MipReport(
            program=self.program,
            cutoff=self.request.cutoff,
            dual_bound=math.inf if is_empty else self.program.constant + self.cost_scale * self.dual_bound,
            tolerance=self.tolerance,
            cost_scale=self.cost_scale,
            is_without_presolve=presolve == "off",
        )
        is_faithful = loading == highspy.HighsStatus.kOk and outcome != _Status.kSolveError  # or it dropped entries
        points = [] if is_empty else list(self.points)
        is_cut = outcome in (_Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit)
        return Answer(points, report if is_faithful else None, is_finished=not is_cut)

    def _settings(self, presolve: str) -> dict[str, object]:
        request = self.request
        settings = {
            "output_flag": False,
            "presolve": presolve,
            "mip_rel_gap": request.relative_gap,
            "mip_abs_gap": 1e-9,
            "mip_feasibility_tolerance": self.tolerance,
            "small_matrix_value": DROPPED,
            "infinite_bound": LARGEST_BOUND,
            "objective_bound": (request.cutoff - self.program.constant) / self.cost_scale,
        }
        if request.is_thorough:
            return settings | QUICK_NODES if request.is_one_of_many else settings
        nodes = math.ceil(min(request.most_work / (NODE_ITERATIONS * self.iteration_work), highspy.kHighsIInf))
        return settings | BRIEF | {"mip_max_nodes": nodes, "mip_pscost_minreliable": int(request.branches_strongly)}

    def _load(self) -> highspy.HighsStatus:
        program = self.program
        polytope = program.polytope
        matrix = polytope.matrix
        largest = polytope.largest_by_row(np.abs(matrix.data))
        # HiGHS's tolerances are absolute. A big M must not make its own row easier to miss, so rows are only scaled up.
        row_scale = np.maximum(np.ldexp(1.0, -np.frexp(largest)[1]), LARGEST_ENTRY / np.maximum(largest, LARGEST_ENTRY))
        status = self.highs.passModel(
            *(polytope.size, polytope.row_count, matrix.nnz, highspy.MatrixFormat.kRowwise, 1, 0.0),
            program.cost / self.cost_scale,
            *(polytope.lower, polytope.upper, polytope.row_lower * row_scale, polytope.row_upper * row_scale),
            *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)),
            *(matrix.data * row_scale[polytope.row_of_entry], program.is_integer.astype(np.int32)),
        )
        if self.request.start is not None and status != highspy.HighsStatus.kError:
            columns = np.arange(polytope.size, dtype=np.int32)
            self.highs.setSolution(polytope.size, columns, polytope.clip(self.request.start))
        return status

    def _watch(self, event: Any) -> None:
        request = self.request
        state = event.data_out
        if state.mip_dual_bound < math.inf:
            self.dual_bound = state.mip_dual_bound
        self.root_calls += not state.mip_node_count
        is_needed = not self.points and request.cutoff == math.inf  # any point, and the root's work would be lost
        counts_root = request.is_one_of_many and not is_needed
        self.iterations = NODE_ITERATIONS * state.mip_node_count
        most_work = request.most_work if self.points else min(request.most_work, request.most_work_without_point)
        work = self.iteration_work * self.iterations + counts_root * self.root_calls * self.root_call_work
        is_spent = (request.is_thorough or request.is_one_of_many) and work > most_work
        if is_spent or self.highs.is_abandoned:
            event.interrupt()

    def _read(self, outcome: highspy.HighsModelStatus) -> None:
        info = self.highs.getInfo()
        self.iterations = max(info.simplex_iteration_count, 0)
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            self.points[-1:] = [np.array(self.highs.getSolution().col_value)]
        if not self.program.is_integer.any():
            self.dual_bound = info.objective_function_value if outcome == _Status.kOptimal else -math.inf
        elif info.mip_dual_bound < math.inf:
            self.dual_bound = info.mip_dual_bound


def _cost_scale(cost: Vector) -> float:
    """A power of 2 that brings the smallest cost up, as far as the largest allows."""
    sizes = np.abs(cost[cost != 0])
    if not len(sizes):
        return 1.0
    floats = np.finfo(float)
    octaves = np.log2(np.nan_to_num(sizes, nan=floats.max).clip(floats.tiny))  # so the power is neither 0 nor infinite
    for_smallest = min(math.floor(octaves.min()), 0) - math.log2(SMALLEST_COST)
    for_largest = math.ceil(octaves.max()) - math.log2(LARGEST_COST)
    return 2.0 ** max(for_smallest, for_largest)
