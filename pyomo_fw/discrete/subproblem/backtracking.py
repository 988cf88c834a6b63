"""A dive on local optima that backtracks. Local optima prune it, so it finds points and proves nothing."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyomo_fw.bounding.propagation import tightened
from pyomo_fw.discrete.subproblem.nodes import Nodes
from pyomo_fw.regions.polytope import Polytope
from pyomo_fw.solution import Status
from pyomo_fw.support.arrays import Mask, Matrix, Vector
from pyomo_fw.tolerances import INTEGRAL
from pyomo_fw.work import WorkCounter

NODE_WORK = 120.0  # of Python
PRIORITY = 0.2  # the least of the random weights on the variables' distances from whole numbers, in branching
LEANING = (0.0, 0.6)  # the range of the fraction above which a variable is first rounded up


class Node(NamedTuple):
    bounds: Matrix
    start: Vector
    estimate: float = -math.inf  # the parent's local optimum


class BacktrackingDive:
    def __init__(self, nodes: Nodes, polytope: Polytope, is_integer: Mask, start: Vector) -> None:
        self.nodes = nodes
        self.polytope = polytope
        self.is_integer = is_integer
        self.open = [Node(np.array([polytope.lower, polytope.upper]), start)]

    def search(
        self,
        cutoff: float,
        offer: Callable[[Vector], float],
        random: np.random.Generator,
        counter: WorkCounter,
        work: float,
    ) -> None:
        """`offer` gets each integral point below the cutoff, and gives the new cutoff."""
        limit = counter.work + work
        lean = random.uniform(*LEANING)
        priority = random.uniform(PRIORITY, 1.0, len(self.is_integer)) * self.is_integer
        while self.open and counter.work < limit:
            node = self.open.pop()
            counter.spend(NODE_WORK)
            found = tightened(self.polytope, self.is_integer, *node.bounds) if node.estimate < cutoff else None
            if found is None:
                continue
            point = self.nodes.solve(found.bounds[0], found.bounds[1], node.start, counter, cutoff)
            if point is None or point.status is not Status.OPTIMAL or point.value >= cutoff:
                continue
            errors = np.abs(point.x - np.round(point.x)) * self.is_integer
            if errors.max() > INTEGRAL:
                errors *= errors > INTEGRAL
            else:
                cutoff = offer(point.x)
                if point.value >= cutoff or not errors.any():  # otherwise those last digits leak through a big M
                    continue
            j = int((errors * priority).argmax())
            down = found.bounds.copy()
            up = found.bounds.copy()
            down[1, j] = math.floor(point.x[j])
            up[0, j] = down[1, j] + 1
            children = (down, up) if point.x[j] % 1 > lean else (up, down)
            self.open += [Node(child, point.x, point.value) for child in children]
