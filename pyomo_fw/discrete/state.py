"""What an integer search knows so far: its incumbent, and the evidence that it will hand to the checker."""

import math
from collections import deque

from pyomo_fw.claims.proofs import Proof, gap_tolerance, is_closed, strongest
from pyomo_fw.claims.unbounded import is_unbounded
from pyomo_fw.discrete.tools import Tools
from pyomo_fw.search.archive import standing
from pyomo_fw.search.search import Run, Search
from pyomo_fw.solution import Point, Status
from pyomo_fw.support.arrays import Vector
from pyomo_fw.tree.prover import SOURCE

MOST_TRIED = 2000  # values of the integers that are remembered


class IntegerState:
    def __init__(self, search: Search) -> None:
        self.search = search
        self.problem = search.problem
        self.archive = search.archive
        self.tools = Tools(search.local)
        self.incumbents: list[Point] = []  # each is better than the one before, however slightly
        self.proofs = search.proofs
        self.tried: deque[bytes] = deque(maxlen=MOST_TRIED)
        self.diverging: Vector | None = None  # a start from which the continuous variables diverge
        self.has_diverged = False  # that has been seen, or a linear relaxation is unbounded
        self.is_rugged = False  # a fixed-integer subproblem has been seen to have several local optima
        self.has_ray = False  # the checker has confirmed one of whole steps

    @property
    def incumbent(self) -> Point | None:
        return self.incumbents[-1] if self.incumbents else None

    @property
    def primal_bound(self) -> float:
        return self.incumbents[-1].value if self.incumbents else math.inf

    @property
    def dual_bound(self) -> float:
        return strongest(self.problem, self.proofs, self.primal_bound).bound

    @property
    def is_settled(self) -> bool:
        """More work could not change the answer."""
        if self.has_ray or self.diverging is not None or (self.incumbents and not self.problem.has_objective):
            return True
        return self.dual_bound == math.inf or is_closed(self.problem, self.dual_bound, self.primal_bound)

    def add_proof(self, proof: Proof) -> None:
        if proof.conflict is not None:  # among equals the first is reported, and this one has names
            self.proofs.insert(0, proof)
        elif proof.bound > self.dual_bound:
            self.proofs.append(proof)

    def submit(self, source: str, x: Vector) -> Point:
        """Solve the fixed-integer subproblem at x, and record its solution."""
        counter = self.search.counter()
        point = self.tools.subproblems.solve_fixed(x, counter, is_patient=not self.incumbents)
        self.search.spend(counter)
        self.record(Run(source, x, point))
        return point

    def try_start(self, x: Vector, *, seems_feasible: bool) -> None:
        """A relaxed solution of the tree."""
        subproblems = self.tools.subproblems
        if seems_feasible or subproblems.key(x) not in self.tried:
            point = self.submit(SOURCE, x)
            as_it_is = subproblems.judged(subproblems.rounded(x)) if seems_feasible else point
            if standing(as_it_is) < standing(point) and as_it_is.violation <= self.search.options.constr_viol_tol:
                self.record(Run(SOURCE, x, as_it_is))

    def record(self, run: Run) -> bool:
        """True if the point is clearly the best so far."""
        point = run.point
        if point.status is Status.UNBOUNDED:
            fixed = self.problem.with_integers_fixed(point.x)
            start = fixed.polytope.clip(run.start)
            if is_unbounded(fixed, start, point.x, self.search.options.constr_viol_tol):
                self.diverging = start
                self.has_diverged = True
            return False
        primal_bound = self.primal_bound
        closest = self.archive.best
        self.tried.append(self.tools.subproblems.key(point.x))
        if point.status is Status.OPTIMAL and point.value < primal_bound:
            self.incumbents.append(point)
        self.search.record(run)
        if self.incumbents:
            return self.primal_bound < primal_bound - gap_tolerance(self.problem, self.primal_bound)
        return closest is None or point.violation < closest.violation / 2
