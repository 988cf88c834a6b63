"""Sequential quadratic programming in a trust region: Fletcher's Sl1QP (Nocedal and Wright, section 18.5).

With linear constraints alone every iterate is feasible, the merit is the objective, and the steps are Newton's on the
active face. Nonlinear constraints are linearised and given elastic slacks.
"""

from __future__ import annotations

import numpy as np

from pyomo_fw.local.active_set import merit, position, quadratic_model, termination, trust_region
from pyomo_fw.local.active_set.escape import escape
from pyomo_fw.local.active_set.position import copy, evaluate, holds, is_defined, is_feasible, place
from pyomo_fw.local.active_set.state import (
    GOING_ON,
    HOPELESS,
    ITERATION_LIMIT,
    LOCALLY_INFEASIBLE,
    OPTIMAL,
    REJOINED,
    STALLED,
    UNBOUNDED,
    State,
)
from pyomo_fw.local.active_set.subproblem.tableau import fill
from pyomo_fw.local.divergence import DIVERGED, is_far_out
from pyomo_fw.support.compiled import kernel, subroutine

CORRECTED_BELOW = 0.5  # of the predicted reduction: a step that achieves less gets a second-order correction
EXTENDED_ABOVE = 1.1  # and one that achieves more is doubled,
LONGEST_EXTENSION = 1e3  # up to so many times its length
LEAST_EXTENSION = 1.2  # while there is this much room
ON_CONSTRAINTS = 1e-12  # the violation of a linear constraint that doubling may cause
MET = 1e-3  # of what a step could change a linearised constraint by: if none is missed by more, penalties relax
MOST_INFEASIBLE_ESCAPES = 2  # once the penalty parameters have been escalated in vain
FAR_ROUNDING = 1e3  # times its rounding, by which a diverging run may miss a constraint


@kernel
def descend(state: State) -> None:
    """From `here`, which satisfies the linear constraints and at which every function is defined, to an `outcome`."""
    structure = state.structure
    begin(state)
    while state.outcome == GOING_ON:
        here = state.here
        if position.violation(state, here) <= structure.constr_viol_tol:
            if here.value < state.best_feasible_value:
                copy(here.x, state.best_feasible)
                state.best_feasible_value = here.value
            if not structure.has_objective and is_feasible(state):
                fill(state.duals, 0.0)
                state.outcome = OPTIMAL
                return
        if state.steps >= state.most_steps or state.work >= state.most_work:
            state.outcome = ITERATION_LIMIT
            return
        state.steps += 1
        outcome = _step(state)
        state.newton_steps += 1
        if state.is_watched:
            state.watch(state)
        if termination.has_rejoined(state):
            outcome = REJOINED
        elif outcome == GOING_ON and merit.is_stagnating(state):
            outcome = _when_infeasible(state)
        if outcome == GOING_ON and is_far_out(structure.lower, structure.upper, state.origin, state.here.x, DIVERGED):
            outcome = _when_diverged(state)
        state.outcome = outcome


@subroutine
def begin(state: State) -> None:
    fill(state.duals, 0.0)
    fill(state.program.guess, 0.0)
    state.outcome = GOING_ON
    state.newton_steps = 0
    state.escapes = 0
    state.best_feasible_value = np.inf
    trust_region.begin(state)
    merit.begin(state)
    termination.begin(state)


@subroutine
def _step(state: State) -> int:
    """Shrink the trust region until a step is taken."""
    structure = state.structure
    region = state.region
    step = state.step
    quadratic_model.build(state, trust_region.EXACT_WIDENING)
    while True:
        quadratic_model.find_best_step(state)
        length = state.trial_step.length
        is_stuck = state.trial_step.has_unmet and not is_feasible(state)
        if (
            state.newton_steps
            and length < region.radius / 2
            and termination.is_hopeless(state, state.trial_step.predicted)
        ):
            return HOPELESS
        is_idle = termination.is_idle(state, is_stuck)
        has_moved = _try(state)
        termination.record_step(state, length, is_idle, has_moved)
        if is_stuck and is_idle:
            copy(step.duals, state.duals)
            return _when_infeasible(state)
        may_be_last = is_idle or (has_moved and structure.is_exact and step.is_solved and length < region.radius)
        if may_be_last and termination.has_converged(state, step.duals, termination.tolerance(state), is_idle):
            # The first Hessian of a problem with nonlinear constraints knew nothing of their multipliers.
            is_strict = step.is_strict and (state.newton_steps > 0 or not structure.has_nonlinear_constraints)
            return OPTIMAL if is_strict or termination.has_rejoined(state) or not escape(state) else GOING_ON
        if region.radius < trust_region.SMALLEST_RADIUS or state.termination.idle_steps > termination.MOST_IDLE_STEPS:
            return _when_stalled(state)
        if has_moved:
            return GOING_ON


@subroutine
def _try(state: State) -> bool:
    """Move if the merit falls by a fair share of the prediction, and tell the trust region how the model did."""
    before = merit.merit_at(state, state.here)
    noise = merit.noise(state)
    length = state.trial_step.length
    predicted = max(state.trial_step.predicted, 0.0)
    actual = before - quadratic_model.take_step(state, before - CORRECTED_BELOW * predicted + noise)
    if not (trust_region.accepts(actual, predicted, noise) and length > 0 and is_defined(state, state.trial)):
        if abs(actual) < np.inf or not trust_region.open_bounds(state, state.trial):
            trust_region.after_rejection(state.region, length)
        return False
    trust_region.after_acceptance(state.region, actual, predicted, noise, length)
    if not state.structure.has_nonlinear_constraints and actual > EXTENDED_ABOVE * predicted + noise:
        _extend(state)
        actual = before - state.trial.value
    is_met = True
    for i in range(state.structure.linear_count, len(state.duals)):
        is_met &= state.trial_step.unmet[i] <= MET * length * state.here.row_slopes[i]
    state.here, state.trial = state.trial, state.here
    copy(state.step.duals, state.duals)
    termination.record_gain(state, actual)
    if is_met:
        merit.relax(state)
    return True


@subroutine
def _extend(state: State) -> None:
    """Double a step that did better than predicted. Newton's method alone is slow on x**4, exp(x) or 1/x."""
    here = state.here
    move = state.vectors[0]
    length = 1.0
    for j in range(len(move)):
        move[j] = state.trial.x[j] - here.x[j]
    longest = min(position.longest_step(state, here, move), LONGEST_EXTENSION)
    while LEAST_EXTENSION * length < longest:
        length = min(2 * length, longest)
        further = state.spare
        place(state, further, here.x, length, move)
        evaluate(state, further)
        if not (
            further.value < state.trial.value and holds(state, further, ON_CONSTRAINTS) and is_defined(state, further)
        ):
            return
        state.spare = state.trial
        state.trial = further


@subroutine
def _when_infeasible(state: State) -> int:
    """At an infeasible minimum of the merit: raise the penalties, then look for a saddle, and then give up."""
    if state.here.value > state.known.cutoff:  # and higher penalties would raise it further
        return HOPELESS
    if merit.escalate(state):
        state.region.radius = max(state.region.radius, trust_region.RESTORED_RADIUS)
        state.termination.idle_steps = 0
        return GOING_ON
    may_escape = state.merit.escalations <= merit.MOST_ESCALATIONS + MOST_INFEASIBLE_ESCAPES
    return GOING_ON if may_escape and escape(state) else LOCALLY_INFEASIBLE


@subroutine
def _when_stalled(state: State) -> int:
    if not is_feasible(state):
        return _when_infeasible(state)
    has_converged = False
    for duals in (state.step.duals, state.duals):
        has_converged = has_converged or termination.has_converged(state, duals, state.structure.acceptable_tol, True)
    return GOING_ON if escape(state) else OPTIMAL if has_converged else STALLED


@subroutine
def _when_diverged(state: State) -> int:
    for i in range(state.structure.linear_count, len(state.duals)):
        if state.here.excess[i] > FAR_ROUNDING * position.rounding(state.here, i) + state.structure.constr_viol_tol:
            return LOCALLY_INFEASIBLE
    return OPTIMAL if termination.has_levelled_off(state) else UNBOUNDED
