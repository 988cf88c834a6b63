"""The tree's linear relaxation, as the heuristics that give it to HiGHS use it."""

import math

from pyomo_fw.bounding.factorable.form import Factorable
from pyomo_fw.bounding.factorable.layout import lay_out
from pyomo_fw.bounding.factorable.reading import draft_of
from pyomo_fw.discrete.attempt import Attempt
from pyomo_fw.discrete.mip import Answer
from pyomo_fw.discrete.tools import Tools
from pyomo_fw.regions.polyhedron import Polyhedron
from pyomo_fw.regions.region import EmptyRegion, OracleFailed, Ray
from pyomo_fw.support.arrays import Vector
from pyomo_fw.tree.polyhedral import Polyhedral
from pyomo_fw.work import Turn

SET_UP_WORK = 1500.0
CUT_WORK = 300.0  # of Python, for the cuts at one point
MOST_ROUNDS = 6
LEAST_GAIN = 1e-4  # relative
MOST_SUBPROBLEMS = 2  # for the points of one solve


def form_of(tools: Tools) -> Factorable | None:
    problem = tools.problem
    return None if problem.calls_python else lay_out(draft_of(problem), problem.polytope)


def has_form(tools: Tools) -> bool:
    return tools.derived(form_of) is not None


def is_exact(tools: Tools) -> bool:
    """With enough cuts, the relaxation has the problem's own optimum."""
    form = tools.derived(form_of)
    return form is not None and form.is_convex


def relaxation_within(attempt: Attempt, lower: Vector, upper: Vector, most_points: int) -> Polyhedral | None:
    """With tangents at the relaxed optimum and at the latest cut points. None if the box holds no feasible point."""
    form = attempt.tools.derived(form_of)
    assert form is not None
    relaxation = Polyhedral(form, attempt.tools.local.options.constr_viol_tol, lower, upper)
    attempt.counter.spend(SET_UP_WORK + relaxation.tree.work + 3 * len(form.op))
    if relaxation.is_empty:
        return None
    points = [*attempt.task.cut_points, *attempt.result.cut_points][-most_points:]
    for x in (*attempt.task.seeds[:1], *points, *([] if attempt.reference is None else [attempt.reference.x])):
        attempt.counter.spend(CUT_WORK + len(form.op))
        relaxation.add_tangents(x)
    return relaxation


def linear_optimum(attempt: Attempt, relaxation: Polyhedral) -> Vector | None:
    """Without integrality, after rounds of cuts for as long as they raise its value."""
    turn = Turn(attempt.counter.clock)
    columns = None
    value = -math.inf
    for _ in range(MOST_ROUNDS):
        program = relaxation.program()
        oracle = Polyhedron(program.polytope)
        oracle.restart(turn)
        try:
            vertex = oracle.minimize(program.cost)
        except (EmptyRegion, OracleFailed):
            break
        attempt.counter.spend(oracle.work + SET_UP_WORK)
        if isinstance(vertex, Ray):
            break
        columns = vertex
        if not relaxation.cut_off(columns) or program.value(columns) - value < LEAST_GAIN * abs(value):
            break
        value = program.value(columns)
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
