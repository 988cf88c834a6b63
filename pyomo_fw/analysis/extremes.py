"""A quick look at a lowered problem, for signs that its magnitudes are worth fitting."""

import numpy as np

from pyomo_fw.functions.function import parts_of
from pyomo_fw.functions.operations import Op
from pyomo_fw.functions.quadratic import Quadratic
from pyomo_fw.functions.tape import Tape, TapeFunction
from pyomo_fw.problem import Problem
from pyomo_fw.regions.polytope import PLACEHOLDER, Polytope
from pyomo_fw.support.arrays import Mask, Vector

TINY = 1e-4  # the solvers cope with what lies between this and the next
HUGE = 1e5
NEGLIGIBLE = 1e-8  # a coefficient that is extreme even if its variable has ordinary ones too
OBJECTIVE_MARGIN = 100.0  # the objective may go this much further, as no tolerance on it is absolute
MOST_TERMS = 30_000  # in a model whose magnitudes are fitted


def has_extreme_scale(problem: Problem) -> bool:
    """Whether all the coefficients of some function are extreme, or half of the data of some variable."""
    polytope = problem.polytope
    objective = problem.objective
    nonlinear = problem.nonlinear
    parts = parts_of(objective)
    quadratics = [each for each in parts if isinstance(each, Quadratic)]
    tapes = [(each.tape, np.zeros(1, bool), OBJECTIVE_MARGIN) for each in parts if isinstance(each, TapeFunction)]
    if nonlinear is not None:
        tapes.append((nonlinear.tape, _is_extreme(nonlinear.lower) | _is_extreme(nonlinear.upper), 1.0))
    count = polytope.size + polytope.matrix.nnz + sum(each.hessian.size for each in quadratics)
    if count + sum(len(tape.graph.operand) for tape, *_ in tapes) > MOST_TERMS:
        return False
    tallies = [_tally_polytope(polytope), *map(_tally_quadratic, quadratics), *(_tally_tape(*each) for each in tapes)]
    extreme, total = np.sum(tallies, axis=0)
    return bool(((extreme > 0) & (2 * extreme >= total)).any())


def _is_extreme(data: Vector, margin: float = 1.0) -> Mask:
    sizes = np.abs(data)
    return ((sizes > 0) & (sizes < TINY / margin)) | ((sizes > HUGE * margin) & (sizes < np.inf))


def _tally_polytope(polytope: Polytope) -> tuple[Vector, Vector]:
    """For each variable, how many of its data are extreme (infinitely many where that is decisive), and of how many."""
    matrix = polytope.matrix
    row = polytope.row_of_entry
    size = polytope.size
    is_extreme = _is_extreme(matrix.data)
    is_decisive = (np.bincount(row, ~is_extreme, polytope.row_count) == 0)[row] | (np.abs(matrix.data) < NEGLIGIBLE)
    is_extreme |= (_is_extreme(polytope.row_lower) | _is_extreme(polytope.row_upper))[row]
    largest = np.maximum(-polytope.lower, polytope.upper)
    smallest = np.maximum(polytope.lower, -polytope.upper)
    largest[largest >= PLACEHOLDER] = np.inf
    extreme = np.bincount(matrix.indices, np.where(is_decisive, np.inf, is_extreme), size) + 0.5 * _is_extreme(largest)
    extreme[((largest > 0) & (largest < TINY)) | (smallest > HUGE)] = np.inf
    return extreme, np.bincount(matrix.indices, minlength=size).astype(float)


def _tally_quadratic(quadratic: Quadratic) -> tuple[Vector, Vector]:
    data = np.array([quadratic.linear, abs(quadratic.hessian).sum(axis=1)])
    return _is_extreme(data, OBJECTIVE_MARGIN).sum(axis=0) + 0.0, (data != 0).sum(axis=0) + 0.0


def _tally_tape(tape: Tape, has_extreme_side: Mask, margin: float) -> tuple[Vector, Vector]:
    """A datum counts for each path from it down to a variable."""
    op, start, operand, weight, parameter, outputs = tape.graph
    node = np.repeat(np.arange(len(op)), np.diff(start))
    is_extreme = _is_extreme(weight, margin)
    has_extreme_constant = (op == Op.SUM) & _is_extreme(parameter, margin)
    is_output = np.bincount(outputs, minlength=len(op)) > 0
    is_decisive = is_output & (op == Op.SUM) & (np.bincount(node, ~is_extreme, len(op)) == 0)
    seeds: Vector = np.where(is_decisive, np.inf, has_extreme_constant)
    seeds += np.bincount(operand, is_extreme, len(op))
    if not (seeds.any() or has_extreme_side.any()):
        return np.zeros(tape.size), np.zeros(tape.size)
    seeds += np.bincount(outputs, has_extreme_side, len(op))
    return tape.paths_from(seeds), tape.paths_from(is_output.astype(float))
