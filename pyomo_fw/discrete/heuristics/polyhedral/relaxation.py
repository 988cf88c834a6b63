"""The tree's linear relaxation, as the heuristics that give it to HiGHS use it."""

import math
from dataclasses import replace

import numpy as np

from pyomo_fw.bounding.factorable.form import Factorable
from pyomo_fw.bounding.factorable.kept import reading_of
from pyomo_fw.discrete.attempt import Attempt, Guide
from pyomo_fw.discrete.mip import Answer, Request, solve_mip
from pyomo_fw.discrete.tools import Tools
from pyomo_fw.regions.polyhedron import Polyhedron
from pyomo_fw.regions.region import EmptyRegion, OracleFailed, Ray
from pyomo_fw.solution import Point
from pyomo_fw.support.arrays import Vector
from pyomo_fw.tree.polyhedral import Polyhedral
from pyomo_fw.work import Turn, WorkCounter

SET_UP_WORK = 1500.0
FAITHFUL = 0.1  # relative
QUICK_COLUMNS = 1600  # of a form in which trees of our own search most boxes
MOST_ROUNDS = 6
LEAST_GAIN = 1e-4  # relative
MOST_SUBPROBLEMS = 2  # for the points of one solve


def form_of(tools: Tools) -> Factorable | None:
    problem = tools.problem
    return None if problem.calls_python else reading_of(problem).form


def has_form(tools: Tools) -> bool:
    return form_of(tools) is not None


def is_exact(tools: Tools) -> bool:
    """With enough cuts, the relaxation has the problem's own optimum."""
    form = form_of(tools)
    return form is not None and form.is_convex


def relaxation_within(attempt: Attempt, lower: Vector, upper: Vector, most_points: int) -> Polyhedral | None:
    """With tangents at the relaxed optimum and at the latest cut points. None if the box holds no feasible point."""
    form = form_of(attempt.tools)
    assert form is not None
    relaxation = Polyhedral(form, attempt.tools.local.options.constr_viol_tol, lower, upper)
    if relaxation.is_empty:
        attempt.counter.spend(relaxation.work)
        return None
    points = [*attempt.task.cut_points, *attempt.result.cut_points][-most_points:]
    for x in (*attempt.task.seeds[:1], *points, *([] if attempt.reference is None else [attempt.reference.x])):
        relaxation.add_tangents(x)
    attempt.counter.spend(relaxation.work)
    return relaxation


def is_faithful(tools: Tools, point: Point, counter: WorkCounter) -> bool:
    """It is exact, or nearly so at the integers of a feasible point. If not, it cannot tell which are good.

    They need not be whole. Then it may have no point at all, by being stronger than the model as it is written.
    """
    form = form_of(tools)
    assert form is not None
    if form.is_convex:
        return True
    relaxation = Polyhedral(form, tools.local.options.constr_viol_tol, tools.polytope.lower, tools.polytope.upper)
    if relaxation.is_empty:
        return False
    relaxation.add_tangents(point.x)
    counter.spend(relaxation.work)
    program = relaxation.program()
    columns = relaxation.lifted(point.x)
    is_fixed = program.is_integer & np.isfinite(columns)
    fixed = program.within(*np.where(is_fixed, columns, [[-math.inf], [math.inf]]))
    request = Request(most_work=math.inf, is_one_of_many=True)
    answer = solve_mip(replace(fixed, is_integer=np.zeros_like(is_fixed)), request, counter)
    if not answer.is_finished or answer.is_unbounded:
        return False
    error = point.value - program.value(answer.points[-1]) if answer.points else 0.0
    return error <= FAITHFUL * max(abs(point.value), tools.problem.least_term)


def better_guide(tools: Tools, relaxed: Vector, counter: WorkCounter) -> Guide | None:
    """In a large model there is time either for the heuristics that follow the relaxation, or for the others."""
    form = form_of(tools)
    if form is None or form.is_convex or len(form.is_integer) <= QUICK_COLUMNS:
        return None
    if not (point := tools.subproblems.judged(relaxed)).feasible:
        return None
    return Guide.LINEAR_RELAXATION if is_faithful(tools, point, counter) else Guide.LOCAL_OPTIMA


def linear_optimum(attempt: Attempt, relaxation: Polyhedral, most_work: float = math.inf) -> Vector | None:
    """Without integrality, after rounds of cuts for as long as they raise its value."""
    turn = Turn(attempt.counter.clock)
    columns = None
    value = -math.inf
    earlier = None
    for _ in range(MOST_ROUNDS):
        program = relaxation.program()
        oracle = Polyhedron(program.polytope, most_work=most_work)
        oracle.restart(turn)
        try:
            if earlier is not None:
                oracle.take_basis(earlier)
            vertex = oracle.minimize(program.cost)
        except (EmptyRegion, OracleFailed):
            break
        finally:
            attempt.counter.spend(oracle.work + SET_UP_WORK)
        if isinstance(vertex, Ray):
            break
        columns = vertex
        if not relaxation.cut_off(columns) or program.value(columns) - value < LEAST_GAIN * abs(value):
            break
        value = program.value(columns)
        earlier = oracle
    return columns


def follow(attempt: Attempt, relaxation: Polyhedral, answer: Answer) -> int:
    """Solve the subproblems of the best points, and cut at both. Gives the number of new cuts."""
    cuts = 0
    for columns in answer.points[::-1][:MOST_SUBPROBLEMS]:
        x = relaxation.completed(columns)
        cuts += relaxation.cut_off(columns)
        attempt.result.cut_points.append(x)
        if attempt.is_new(x) or relaxation.form.is_convex:
            point = attempt.submit(x)
            attempt.result.cut_points.append(point.x)
            cuts += relaxation.add_tangents(point.x)
    return cuts
