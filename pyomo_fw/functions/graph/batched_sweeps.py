"""Forward and reverse sweeps with one loop for each batch, which the compiler vectorises where operands lie in order.

They fill the same arrays as the scalar sweeps, but only with the derivatives that were asked for.
"""

import numpy as np

from pyomo_fw.functions.graph.batches import GATHERED, Batches
from pyomo_fw.functions.graph.rounding import SMALL_DIVISOR
from pyomo_fw.functions.graph.rules import WHOLE_POWER, apply_operation
from pyomo_fw.functions.graph.shapes import LONG, SHORT_SUM
from pyomo_fw.functions.graph.sums import add_rows, scatter_rows
from pyomo_fw.functions.operations import Op
from pyomo_fw.support.arrays import Matrix, Vector
from pyomo_fw.support.compiled import expanded, ordered_kernel

VALUES, SLOPES, CURVATURES = range(3)  # how much is asked for


@ordered_kernel
def fill_forward(batches: Batches, x: Vector, values: Vector, partials: Matrix, degree: int) -> bool:
    """True if some divisor is small."""
    for j in range(len(x)):
        values[j] = x[j]
    for batch in range(len(batches.op)):
        op = batches.op[batch]
        base = batches.base[SHORT_SUM * batch :]
        is_in_order = base[0] != GATHERED and (batches.arity[batch] < 2 or base[1] != GATHERED)
        if batches.arity[batch] == LONG:
            for k in range(batches.first[batch], batches.first[batch + 1]):
                values[np.uint64(k)] = batches.parameter[np.uint64(k)]
            add_rows(batches.long_sums, batch, values)
        elif op == Op.SUM and batches.is_uniform[batch]:
            _add_up(batches, batch, True, values)
        elif op == Op.SUM:
            _add_up(batches, batch, False, values)
        elif op == Op.PRODUCT and is_in_order:
            _apply(batches, batch, Op.PRODUCT.value, True, values, partials, degree)
        elif op == Op.SQUARE and is_in_order:
            _apply(batches, batch, Op.SQUARE.value, True, values, partials, degree)
        elif op == WHOLE_POWER and is_in_order:
            _apply(batches, batch, WHOLE_POWER, True, values, partials, degree)
        else:
            _apply(batches, batch, op, False, values, partials, degree)
    has_small_divisor = False
    for i in range(0, len(batches.denominators), 2):
        for k in range(np.uint64(batches.denominators[i]), np.uint64(batches.denominators[i + 1])):
            has_small_divisor |= abs(values[k]) < SMALL_DIVISOR
    return has_small_divisor


@expanded
def _apply(
    batches: Batches, batch: int, op: int, is_in_order: bool, values: Vector, partials: Matrix, degree: int
) -> None:
    first = np.uint64(batches.first[batch])
    count = np.uint64(batches.first[batch + 1]) - first
    is_binary = op < Op.SQUARE
    if is_in_order:
        a = np.uint64(batches.base[SHORT_SUM * batch])
        b = np.uint64(batches.base[SHORT_SUM * batch + is_binary])
    else:
        a = np.uint64(batches.start[first])
        b = a + count if is_binary else a
    exponent = batches.parameter[first]
    results = values[first:]
    by_a = partials[0, first:]
    by_b = partials[1, first:]
    by_a_twice = partials[2, first:]
    by_both = partials[3, first:]
    by_b_twice = partials[4, first:]
    for i in range(count):
        rule = apply_operation(
            op,
            values[a + i] if is_in_order else values[batches.operand[a + i]],
            values[b + i] if is_in_order else values[batches.operand[b + i]],
            exponent if op == WHOLE_POWER else batches.parameter[first + i],
        )
        results[i] = rule[0]
        if degree >= SLOPES:
            by_a[i] = rule[1]
            if is_binary:
                by_b[i] = rule[2]
        if degree == CURVATURES:
            by_a_twice[i], by_both[i], by_b_twice[i] = rule[3:]


@expanded
def _add_up(batches: Batches, batch: int, is_uniform: bool, values: Vector) -> None:
    """Short sums, a column at a time. Where weights are uniform, they are not read again."""
    first = np.uint64(batches.first[batch])
    count = np.uint64(batches.first[batch + 1]) - first
    bases = batches.base[SHORT_SUM * batch : SHORT_SUM * batch + batches.arity[batch]]
    results = values[first:]
    constants = batches.parameter[first:]
    constant = constants[0]
    operand = batches.operand[batches.start[first] :]
    weights = batches.weight[batches.start[first] :]
    done = 0
    if len(bases) >= 2 and bases[0] == GATHERED:  # differences, most often: one pass does for them
        done = 2
        one = weights[0]
        other = weights[count]
        for i in range(count):
            total = (one if is_uniform else weights[i]) * values[operand[i]]
            total += (other if is_uniform else weights[count + i]) * values[operand[count + i]]
            results[i] = total + (constant if is_uniform else constants[i])
    else:
        for i in range(count):
            results[i] = constant if is_uniform else constants[i]
    for column in range(done, len(bases)):
        edge = np.uint64(column) * count
        weight = weights[edge]
        if bases[column] == GATHERED:
            for i in range(count):
                results[i] += weights[edge + i] * values[operand[edge + i]]
        else:
            sources = values[bases[column] :]
            for i in range(count):
                results[i] += (weight if is_uniform else weights[edge + i]) * sources[i]


@ordered_kernel
def pull_back(batches: Batches, partials: Matrix, weights: Vector, adjoints: Vector) -> None:
    """The adjoints of a weighted sum of the outputs."""
    for i in range(0, len(batches.accumulating), 2):
        for k in range(np.uint64(batches.accumulating[i]), np.uint64(batches.accumulating[i + 1])):
            adjoints[k] = 0.0
    for i in range(len(weights)):
        adjoints[batches.outputs[i]] += weights[i]
    for batch in range(len(batches.op) - 1, -1, -1):
        if batches.transposes.first[batch] < batches.transposes.first[batch + 1]:
            add_rows(batches.transposes, batch, adjoints)
        elif batches.arity[batch] == LONG:
            scatter_rows(batches.long_sums, batch, adjoints)
        else:
            for column in range(batches.arity[batch]):
                _pull_back_column(batches, batch, column, partials, adjoints)


@expanded
def _pull_back_column(batches: Batches, batch: int, column: int, partials: Matrix, adjoints: Vector) -> None:
    """Nothing comes through an adjoint of 0, so that a branch not taken may be undefined."""
    first = np.uint64(batches.first[batch])
    count = np.uint64(batches.first[batch + 1]) - first
    edge = np.uint64(batches.start[first]) + np.uint64(column) * count
    is_sum = batches.op[batch] == Op.SUM
    slopes = batches.weight[edge:] if is_sum else partials[column, first:]
    own = adjoints[first:]
    base = batches.base[SHORT_SUM * batch + column]
    if base == GATHERED:
        for i in range(count):
            adjoints[batches.operand[edge + i]] += own[i] * slopes[i] if own[i] != 0 else 0.0
        return
    targets = adjoints[base:]
    is_first_use = batches.is_first_use[SHORT_SUM * batch + column]
    if is_sum and batches.is_uniform[batch]:
        weight = slopes[0]
        for i in range(count):
            targets[i] = (0.0 if is_first_use else targets[i]) + own[i] * weight
    else:
        for i in range(count):
            slope = slopes[i]
            targets[i] = (0.0 if is_first_use else targets[i]) + own[i] * (slope if own[i] != 0 else 0.0)
