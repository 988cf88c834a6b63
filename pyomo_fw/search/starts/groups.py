"""Groups of variables that always occur together, as the coordinates of one atom or one circle do."""

import numpy as np
from scipy import sparse

from pyomo_fw.functions.function import parts_of
from pyomo_fw.functions.operations import Op
from pyomo_fw.functions.tape import Tape, TapeFunction
from pyomo_fw.problem import Problem
from pyomo_fw.support.arrays import Indices, Sparse, Vector

FEWEST_GROUPS = 4  # of one size
LARGEST_GROUP = 6
PROBE = 0.1  # a random move that breaks the symmetries of a point


class Groups:
    """The commonest kind. Two variables are in one group if the same terms and nonlinear constraints hold them."""

    def __init__(self, problem: Problem) -> None:
        parts = parts_of(problem.objective)
        self.problem = problem
        size = problem.polytope.size
        self.tape = next((part.tape for part in parts if isinstance(part, TapeFunction)), None)
        self.terms, self.weights = terms_of(self.tape) if self.tape else (np.empty(0, np.int64), np.empty(0))
        in_terms = incidence(self.tape, self.terms, size)
        constraints = problem.nonlinear.tape if problem.nonlinear else None
        in_constraints = incidence(constraints, constraints.graph.outputs if constraints else self.terms[:0], size)
        random = np.random.default_rng(0)  # sums of random whole numbers tell sets apart, and are exact
        signature = sum(random.integers(2**32, size=each.shape[0]) @ each for each in (in_terms, in_constraints))
        _, group, sizes = np.unique(signature, return_inverse=True, return_counts=True)
        is_kept = (sizes[group] > 1) & (sizes[group] <= LARGEST_GROUP) & (signature > 0)
        width = int(np.bincount(sizes[group][is_kept], minlength=2)[1:].argmax()) + 1
        chosen = np.flatnonzero(is_kept & (sizes[group] == width))
        self.members: Indices = chosen[np.argsort(group[chosen], kind="stable")].reshape(-1, width)
        if self:
            self.in_terms, self.in_constraints = (each[:, self.members[:, 0]] for each in (in_terms, in_constraints))

    def __bool__(self) -> bool:
        return len(self.members) >= FEWEST_GROUPS

    def are_alike(self, x: Vector) -> bool:
        """Whether the problem is unchanged when they all move up one place, as far as a point near x shows."""
        problem = self.problem
        members = self.members
        points = np.tile(x + np.random.default_rng(0).uniform(0, PROBE, len(x)), (2, 1))
        points[1, members] = points[0, np.roll(members, 1, axis=0)]
        polytope = problem.polytope
        activities = (problem.polytope.matrix @ points.T).T
        parts = [problem.objective.values(points)[:, None], points - polytope.lower, points - polytope.upper]
        parts += [activities - polytope.row_lower, activities - polytope.row_upper]
        if problem.nonlinear is not None:
            activities = problem.nonlinear.tape.values_at_each(points)
            parts += [activities - problem.nonlinear.lower, activities - problem.nonlinear.upper]
        return bool(np.allclose(*np.sort(np.hstack(parts))))

    def shares(self, x: Vector, duals: Vector | None) -> Vector:
        """What each group adds to the objective: its terms, and the multipliers of its nonlinear constraints."""
        shares = np.zeros(len(self.members))
        if self.tape is not None:
            shares += (self.weights * self.tape.at(x).nodes[self.terms]) @ self.in_terms
        if duals is not None and self.problem.nonlinear is not None:
            shares += np.abs(duals[self.problem.polytope.row_count :]) @ self.in_constraints
        return shares


def terms_of(tape: Tape) -> tuple[Indices, Vector]:
    """The nonlinear nodes that the objective adds up, and their weights."""
    graph = tape.graph
    output = int(tape.graph.outputs[0])
    if graph.op[output] != Op.SUM or output < tape.size:
        return np.array([output]), np.ones(1)
    edges = slice(graph.start[output], graph.start[output + 1])
    is_nonlinear = graph.operand[edges] >= tape.size
    return graph.operand[edges][is_nonlinear].astype(np.int64), graph.weight[edges][is_nonlinear]


def incidence(tape: Tape | None, nodes: Indices, size: int) -> Sparse:
    """Which variables each node depends on."""
    if tape is None:
        return sparse.csr_array((0, size), dtype=np.int64)
    root, start, column = tape.pattern
    return sparse.csr_array((np.ones(len(column), np.int64), column, start), shape=(len(root), size))[root[nodes]]
