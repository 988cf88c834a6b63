"""From an algebraic model to its solution: reformulate, lower to arrays, run a method, and map everything back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pyomo_fw.algebra.lower import Compiled, compile_tape, lower
from pyomo_fw.algebra.model import Model, sense
from pyomo_fw.analysis.convexity import convexity
from pyomo_fw.analysis.decomposition import decomposed
from pyomo_fw.analysis.extremes import has_extreme_scale
from pyomo_fw.analysis.magnitudes import (
    authors_scales,
    fit_magnitudes,
    least_cost,
    least_weight,
    scales_at_start,
    without_traces,
)
from pyomo_fw.analysis.ranges import Ranges
from pyomo_fw.analysis.split import check_own_split
from pyomo_fw.bounding.propagation import integral_bounds
from pyomo_fw.claims import solutions
from pyomo_fw.claims.integer.enumeration import can_enumerate
from pyomo_fw.dispatch import check_takes_integers, method_for, run_method
from pyomo_fw.errors import EvaluationError, UndefinedFunction
from pyomo_fw.events import Listener, Note, counted, ignore
from pyomo_fw.options import Options
from pyomo_fw.presolve.affine_constraints import cancel_terms, fix_factors
from pyomo_fw.presolve.big_m import tighten_big_ms
from pyomo_fw.presolve.chain import Chain
from pyomo_fw.presolve.defined_variables import substitute_definitions
from pyomo_fw.presolve.idle import hold_idle
from pyomo_fw.presolve.kinks.nonsmooth import lift_kinks
from pyomo_fw.presolve.noise import drop_noise
from pyomo_fw.presolve.one_sided import drop_implied_sides
from pyomo_fw.presolve.reformulation import Reformulation
from pyomo_fw.presolve.scaling import rescale, scale_up_faint_rows
from pyomo_fw.presolve.singleton_rows import bound_rows
from pyomo_fw.problem import KeptOrdering, Original, Problem, Scales
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.solution import Point, Solution
from pyomo_fw.support.arrays import Indices, Vector
from pyomo_fw.support.economy import collector_paused
from pyomo_fw.support.threads import quiet_arithmetic


def _lift_unless_enumerable(model: Model) -> Reformulation | None:
    """Enumeration takes kinks as they are, and the new variables would be continuous."""
    step = lift_kinks(model)
    return None if step is None or can_enumerate(lower(model)[0]) else step


Pass = Callable[[Model], Reformulation | None]  # None where it does not apply
PASSES: tuple[Pass, ...] = (
    bound_rows,
    fix_factors,
    cancel_terms,
    substitute_definitions,
    drop_implied_sides,
    lift_kinks,
    hold_idle,
)
# These keep integrality.
WITH_INTEGERS = (bound_rows, substitute_definitions, _lift_unless_enumerable, scale_up_faint_rows, tighten_big_ms)
INITIALISED = 0.25  # the share of the variables that must have a start other than 0
LARGE = 200  # variables; past it, a warm start tries only the passes that applied before
NEEDED = (bound_rows, lift_kinks)  # and these, which are no mere economies
MOST_NAMES = 8  # of blamed rows, and of blamed variables, in a message
MOST_LOOKED_UP = 2000  # names, among which those are chosen


@dataclass(eq=False)
class Precedent:
    """What one solve leaves for the next, if that is of the same model with other data."""

    optima: Sequence[Vector] = ()  # to start from
    passes: tuple[Pass, ...] = PASSES  # that are worth a try
    compiled: Compiled = field(default_factory=Compiled)
    ordering: KeptOrdering = field(default_factory=KeptOrdering)


def solve_model(
    model: Model, method: str, options: Options, listener: Listener = ignore, precedent: Precedent | None = None
) -> Solution:
    """Solve by the named method.

    The solution, the events and the errors all speak of the model's own variables, rows, names and sense.
    """
    listener(_size(model))
    check_own_split(model)
    method = method_for(method, options)
    precedent = precedent or Precedent()
    if model.integers:
        check_takes_integers(method, options, f"The variable '{model.variable_name(model.integers[0])}'")
        bounds = integral_bounds(model.lower, model.upper, model.is_integer)
        model = replace(model, lower=bounds[0], upper=bounds[1])
    with collector_paused(), quiet_arithmetic():
        is_free = options.simulation is None  # a simulation needs every variable as it is
        own, own_order, scales = _lower_with_scales(model, is_free, precedent.compiled)
        steps = reformulate(model, scales, precedent) if is_free and not _is_initialised_square(own) else []
    for step in steps:
        listener(step.note)
    reduced = steps[-1].model if steps else model
    chain = Chain(model, steps)
    try:
        if len(reduced.lower):
            problem, order = lower(reduced, precedent.compiled) if steps else (own, own_order)
            chain = Chain(model, steps, order)
            problem = replace(
                problem,
                convex=convexity(reduced, _without_rows(problem) if model.integers else problem),
                known=() if model.integers else tuple(map(chain.forward, precedent.optima)),
                kept_ordering=precedent.ordering,
                least_term=own.least_term,
                least_cost=least_cost(model, own.scales),
                start_duals=None if model.start_duals is None else chain.forward_duals(model.start_duals),
                original=_original(own, own_order, chain, reduced, steps),
            )
            problem = decomposed(reduced, problem, method, options)
            relay = ignore if listener is ignore else lambda event: listener(chain.event(event))
            solution = run_method(problem, method, options, relay)
        else:
            solution = _evaluate(reduced, options.constr_viol_tol)
    except UndefinedFunction as undefined:
        raise _evaluation_error(model, chain.undefined_row(undefined.row)) from None
    with quiet_arithmetic():
        solution = chain.solution(solution)
    violated = own_order[list(solution.violated_rows)].tolist()
    if model.added_variables:
        points = tuple(_without_last(point, model.added_variables) for point in solution.points)
        solution = replace(solution, points=points)
    return _with_names(model, replace(solution, blamed_rows=(*solution.blamed_rows, *violated), violated_rows=()))


def _without_rows(problem: Problem) -> Problem:
    """A cut is valid only if its function is convex off the linear equalities too."""
    return replace(problem, polytope=Polytope.box(problem.polytope.lower, problem.polytope.upper))


def _without_last(point: Point, count: int) -> Point:
    bound_duals = None if point.bound_duals is None else point.bound_duals[:-count]
    return replace(point, x=point.x[:-count], bound_duals=bound_duals)


def _is_initialised_square(problem: Problem) -> bool:
    """Newton's method needs no scaling, and the root that it reaches from the author's own start is the one wanted."""
    return problem.is_square and _is_initialised(problem) and not len(problem.integers)


def _is_initialised(problem: Problem) -> bool:
    return bool(np.mean(np.nan_to_num(problem.start) != 0) >= INITIALISED)


def _lower_with_scales(model: Model, may_fit: bool, compiled: Compiled) -> tuple[Problem, Indices, Scales | None]:
    """The model as it was written, the order of its constraints there, and its scales in its own order."""
    problem, order = lower(model, compiled)
    if model.condition_rows:
        problem = replace(problem, condition_rows=np.flatnonzero(np.isin(order, model.condition_rows)).tolist())
    is_extreme = may_fit and len(model.lower) and has_extreme_scale(problem)
    if is_extreme and _is_initialised_square(problem):
        return replace(problem, scales=scales_at_start(problem, model.variable_magnitudes)), order, None
    cleaned = drop_noise(model) if is_extreme else None
    fitted = fit_magnitudes(cleaned.model if cleaned else model) if is_extreme else None
    scales, least_term = fitted or (None, min(least_weight(model.objective), 1.0))
    if scales is None and may_fit and not _is_initialised_square(problem):
        scales = authors_scales(model)
    if scales is None:
        return replace(problem, least_term=least_term), order, None
    in_order = Scales(scales.variables, scales.rows[order], scales.least_terms[order])
    if problem.nonlinear is not None and len(model.lower) > LARGE and _is_initialised(problem):
        scales = without_traces(scales, problem, order)
    return replace(problem, scales=in_order, least_term=least_term), order, scales


def _original(own: Problem, order: Indices, chain: Chain, reduced: Model, steps: Sequence[Reformulation]) -> Original:
    def restore(point: Point) -> Point:
        point = chain.restore(point)
        return point if point.row_duals is None else replace(point, row_duals=point.row_duals[order])

    def least_value(lower: Vector, upper: Vector) -> float:
        low, high = Ranges(lower, upper).of(reduced.objective)
        return -high if reduced.maximize else low

    return Original(
        problem=own, restore=restore, least_value=least_value, has_lifted_kinks=any(step.lifts_kinks for step in steps)
    )


def reformulate(model: Model, scales: Scales | None = None, precedent: Precedent | None = None) -> list[Reformulation]:
    """The steps that apply, each to the model that the one before has left."""
    steps = [step] if (step := drop_noise(model)) else []
    if scales and (step := rescale(steps[-1].model if steps else model, scales)):
        steps.append(step)
    precedent = precedent or Precedent()
    applied = []
    is_quick = model.start_duals is not None and len(model.lower) > LARGE
    for apply in WITH_INTEGERS if model.integers else precedent.passes if is_quick else PASSES:
        if step := apply(steps[-1].model if steps else model):
            steps.append(step)
            applied.append(apply)
            if apply is not bound_rows and (step := bound_rows(step.model)):
                steps.append(step)
    precedent.passes = tuple(each for each in PASSES if each in applied or each in NEEDED)
    return steps


def _size(model: Model) -> Note:
    nonlinear = sum(not row.is_affine for row in model.rows)
    return Note(
        "model",
        f"{counted(len(model.lower), 'variable')}, {counted(len(model.rows) - nonlinear, 'linear constraint')}"
        + (f", {counted(nonlinear, 'nonlinear constraint')}" if nonlinear else ""),
    )


def _evaluate(model: Model, tolerance: float) -> Solution:
    """The solution of a model without variables, which has one point."""
    values = compile_tape([model.objective, *model.rows], 0).values(np.zeros(0))
    value = sense(model) * float(values[0])
    return solutions.without_variables(value, values[1:], model.row_lower, model.row_upper, tolerance)


def _evaluation_error(model: Model, row: int | None) -> EvaluationError:
    component = f"The objective '{model.objective_name}'" if row is None else f"The constraint '{model.row_name(row)}'"
    return EvaluationError(
        f"{component} has no finite value at any point that was tried. Give its variables starting values at which "
        "it is defined, and bounds that keep them inside the domain of every log, root, power and division."
    )


def _with_names(model: Model, solution: Solution) -> Solution:
    message = solution.message
    for label, blamed, name in (
        ("Constraints", solution.blamed_rows, model.row_name),
        ("Bounds of", solution.blamed_variables, model.variable_name),
    ):
        if blamed:
            names = _telling([name(index) for index in blamed[:MOST_LOOKED_UP]])
            rest = f" and {len(blamed) - MOST_NAMES:,} more" if len(blamed) > MOST_NAMES else ""
            message = f"{message.rstrip('.')}. {label}: {', '.join(names)}{rest}."
    return replace(solution, message=message)


def _telling(names: list[str]) -> list[str]:
    """The first few, but one of each indexed component before a second of any."""
    first_of_component: dict[str, str] = {}
    for name in names:
        first_of_component.setdefault(name.rsplit("[", 1)[0], name)
    distinct = dict.fromkeys([*first_of_component.values(), *names])  # a complementarity is several constraints
    return list(distinct)[:MOST_NAMES]
