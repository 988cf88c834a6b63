"""The vector arithmetic of an interior-point step, as kernels. Equation numbers are those of Waechter and Biegler."""

from __future__ import annotations

import numpy as np

from pyomo_fw.local.violations import relative_miss
from pyomo_fw.support.arrays import Indices, Vector
from pyomo_fw.support.compiled import kernel
from pyomo_fw.support.records import Record

LEAST_STIFFNESS = 1e-20  # of an extra column
DUAL_SPREAD = 1e10  # kappa_Sigma of (16)


class Layout(Record):
    """The arrays of a `BarrierProblem`, whose columns are the variables and then the extra ones."""

    # For each constraint:
    scale: Vector
    target: Vector
    row_lower: Vector  # as the problem states them
    row_upper: Vector
    jacobian_start: Indices
    jacobian_column: Indices
    # For each column:
    is_free: Vector  # 1 or 0
    inner_lower: Vector  # the least value that rounding leaves clear of the bound
    inner_upper: Vector
    proximity: Vector  # for each variable
    # For each extra column:
    row: Indices
    sign: Vector
    # For each finite bound:
    place: Indices  # its column
    inward: Vector  # 1 if it is a lower bound, or else -1
    limit: Vector
    damping: Vector


class Scratch(Record):
    """What one step computes and the next overwrites."""

    gradient: Vector  # of the objective
    slopes: Vector  # of the Lagrangian, without the bounds' terms
    barrier: Vector  # the slopes of the barrier terms
    pull: Vector  # the negative gradient of the barrier problem's Lagrangian
    stiffness: Vector  # Sigma
    compliance: Vector  # of each extra column: the inverse of its shifted stiffness
    shifts: Vector  # on the KKT matrix's diagonal, for the variables and then the constraints
    side: Vector  # likewise, of the system

    @staticmethod
    def of(layout: Layout) -> Scratch:
        gradient, slopes, barrier, pull, stiffness = np.zeros((5, len(layout.is_free)))
        shifts, side = np.zeros((2, len(layout.proximity) + len(layout.scale)))
        return Scratch(
            gradient=gradient,
            slopes=slopes,
            barrier=barrier,
            pull=pull,
            stiffness=stiffness,
            compliance=np.zeros(len(layout.row)),
            shifts=shifts,
            side=side,
        )


@kernel
def move_inside(layout: Layout, v: Vector, length: float, move: Vector, moved: Vector) -> None:
    for j in range(len(v)):
        moved[j] = min(max(v[j] + length * move[j], layout.inner_lower[j]), layout.inner_upper[j])


@kernel
def measure(
    layout: Layout, v: Vector, activity: Vector, residual: Vector, room: Vector
) -> tuple[float, float, float, float]:
    """Fills the last two. Gives theta, the largest residual, the problem's own violation, and the barrier over mu."""
    size = len(layout.proximity)
    violation = 0.0
    for i in range(len(activity)):
        residual[i] = layout.scale[i] * activity[i] - layout.target[i]
        violation = max(violation, relative_miss(activity[i], layout.row_lower[i], layout.row_upper[i]))
    for k in range(len(layout.row)):
        residual[layout.row[k]] += layout.sign[k] * v[size + k]
    theta = largest = 0.0
    for i in range(len(residual)):
        theta += abs(residual[i])
        largest = max(largest, abs(residual[i]))
    barrier = 0.0
    for k in range(len(room)):
        room[k] = layout.inward[k] * (v[layout.place[k]] - layout.limit[k])
        barrier += layout.damping[k] * room[k] - np.log(room[k])
    return theta, largest, violation, barrier


@kernel
def find_slopes(
    layout: Layout, scratch: Scratch, jacobian: Vector, multipliers: Vector, z: Vector, room: Vector
) -> tuple[float, float, float, float, float]:
    """From the gradient. Gives the largest dual residual, the sums of the constraints' and the bounds' multipliers,
    and the least and the largest product of a multiplier and its room."""
    size = len(layout.proximity)
    slopes = scratch.slopes
    residual = scratch.barrier  # which is free until the next step
    for j in range(len(slopes)):
        slopes[j] = scratch.gradient[j]
        residual[j] = 0.0
    of_constraints = of_bounds = 0.0
    for i in range(len(multipliers)):
        of_constraints += abs(multipliers[i])
        weight = layout.scale[i] * multipliers[i]
        for entry in range(np.uint64(layout.jacobian_start[i]), np.uint64(layout.jacobian_start[i + 1])):
            slopes[np.uint64(layout.jacobian_column[entry])] += weight * jacobian[entry]
    for k in range(len(layout.row)):
        slopes[size + k] += layout.sign[k] * multipliers[layout.row[k]]
    least = np.inf
    most = -np.inf
    for k in range(len(z)):
        of_bounds += z[k]
        residual[layout.place[k]] -= layout.inward[k] * z[k]
        least = min(least, z[k] * room[k])
        most = max(most, z[k] * room[k])
    largest = 0.0
    for j in range(len(slopes)):
        largest = max(largest, abs(slopes[j] + residual[j]) * layout.is_free[j])
    return largest, of_constraints, of_bounds, least, most


@kernel
def add_barrier(layout: Layout, scratch: Scratch, mu: float, z: Vector, room: Vector) -> None:
    """The barrier's slopes, the pull and the stiffness of (11)."""
    for j in range(len(scratch.pull)):
        scratch.barrier[j] = scratch.stiffness[j] = 0.0
    for k in range(len(room)):
        inverse = 1 / room[k]
        scratch.barrier[layout.place[k]] += layout.inward[k] * mu * (layout.damping[k] - inverse)
        scratch.stiffness[layout.place[k]] += z[k] * inverse
    for j in range(len(scratch.pull)):
        scratch.pull[j] = -(scratch.slopes[j] + scratch.barrier[j])


@kernel
def condense_diagonal(layout: Layout, scratch: Scratch, shift: float, dual_shift: float) -> None:
    """The diagonal of (13) once the extra columns are eliminated."""
    size = len(layout.proximity)
    for j in range(size):
        scratch.shifts[j] = scratch.stiffness[j] + shift + layout.proximity[j]
    for i in range(len(layout.scale)):
        scratch.shifts[size + i] = dual_shift
    for k in range(len(layout.row)):
        scratch.compliance[k] = 1 / max(scratch.stiffness[size + k] + shift, LEAST_STIFFNESS)
        scratch.shifts[size + layout.row[k]] += scratch.compliance[k]


@kernel
def condense_side(layout: Layout, scratch: Scratch, residual: Vector) -> None:
    """And its right side."""
    size = len(layout.proximity)
    for j in range(size):
        scratch.side[j] = scratch.pull[j]
    for i in range(len(residual)):
        scratch.side[size + i] = -residual[i]
    for k in range(len(layout.row)):
        scratch.side[size + layout.row[k]] -= layout.sign[k] * scratch.pull[size + k] * scratch.compliance[k]


@kernel
def expand_move(layout: Layout, scratch: Scratch, solution: Vector, move: Vector) -> None:
    """The move of all the columns, from the solution of the condensed system."""
    size = len(layout.proximity)
    for j in range(size):
        move[j] = solution[j]
    for k in range(len(layout.row)):
        force = scratch.pull[size + k] - layout.sign[k] * solution[size + layout.row[k]]
        move[size + k] = force * scratch.compliance[k]


@kernel
def survey_move(layout: Layout, scratch: Scratch, v: Vector, room: Vector, move: Vector) -> tuple[float, float, float]:
    """The slope of phi along it, its largest share of the way to a bound, and its largest relative change."""
    slope = change = share = 0.0
    for j in range(len(move)):
        slope += (scratch.gradient[j] + scratch.barrier[j]) * move[j]
        change = max(change, abs(move[j]) / (1 + abs(v[j])))
    for k in range(len(room)):
        share = max(share, -layout.inward[k] * move[layout.place[k]] / room[k])
    return slope, share, change


@kernel
def step_bound_multipliers(
    layout: Layout, mu: float, fraction: float, move: Vector, room: Vector, new_room: Vector, z: Vector, new_z: Vector
) -> None:
    """Along (12), by at most that fraction of the way to 0, and then into the range of (16)."""
    share = fraction
    for k in range(len(z)):
        new_z[k] = (mu - z[k] * layout.inward[k] * move[layout.place[k]]) / room[k] - z[k]
        share = max(share, -new_z[k] / z[k])
    for k in range(len(z)):
        central = mu / new_room[k]
        new_z[k] = min(max(z[k] + fraction / share * new_z[k], central / DUAL_SPREAD), central * DUAL_SPREAD)


KERNELS = (
    measure,
    find_slopes,
    condense_diagonal,
    condense_side,
    expand_move,
    add_barrier,
    survey_move,
    move_inside,
    step_bound_multipliers,
)
