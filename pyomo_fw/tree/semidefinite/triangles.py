"""Triangle inequalities a + b c - a b - a c >= 0 on a matrix of products: finding violated ones, and projecting."""

from __future__ import annotations

from pyomo_fw.support.arrays import Indices, Matrix, Vector
from pyomo_fw.support.compiled import kernel, subroutine


@kernel
def find_violated(products: Matrix, size: int, least: float, triangles: Indices, violations: Vector) -> int:
    """For each pair of variables, the most violated with a later one. Factor size + j is 1 less factor j."""
    count = 0
    for i in range(1, size + 1):
        for j in range(1, size + 1):
            if i == j:
                continue
            worst = least
            for k in range(j + 1, size + 1):
                if k == i:
                    continue
                violation = products[i, j] + products[i, k] - products[j, k] - products[0, i]
                first = i
                if i < j:  # the fourth inequality of three variables has the complement of one
                    other = products[size + i, j] + products[size + i, k] - products[j, k] - products[0, size + i]
                    first = size + i if other > violation else i
                    violation = max(violation, other)
                if violation > worst:
                    worst = violations[count] = violation
                    triangles[3 * count] = first
                    triangles[3 * count + 1] = j
                    triangles[3 * count + 2] = k
            count += worst > least
    return count


@kernel
def project(
    products: Matrix, give: Vector, is_zero: Matrix, excess: Matrix, triangles: Indices, weights: Vector, sweeps: int
) -> None:
    """Hildreth's method, warm from the last call's weights. An entry moves in proportion to the `give` of its factors.

    `excess` gets what has been added to each entry to make it right.
    """
    order = len(products)
    for t in range(len(weights)):
        _correct(products, give, triangles[3 * t], triangles[3 * t + 1], triangles[3 * t + 2], weights[t])
    for sweep in range(sweeps):
        for i in range(order):
            for j in range(order):
                free = products[i, j] - (excess[i, j] if sweep else 0.0)
                products[i, j] = max(free, 0.0) * (1.0 - is_zero[i, j])
                excess[i, j] = products[i, j] - free
        products[0, 0] = 1.0
        for t in range(len(weights)):
            a = triangles[3 * t]
            b = triangles[3 * t + 1]
            c = triangles[3 * t + 2]
            slack = products[0, a] + products[b, c] - products[a, b] - products[a, c]
            squared_norm = (give[a] * (give[0] + give[b] + give[c]) + give[b] * give[c]) / 2
            change = max(-slack / squared_norm, -weights[t])
            weights[t] += change
            _correct(products, give, a, b, c, change)


@subroutine
def _correct(products: Matrix, give: Vector, a: int, b: int, c: int, weight: float) -> None:
    if weight != 0:
        products[0, a] = products[a, 0] = products[0, a] + weight / 2 * give[0] * give[a]
        products[b, c] = products[c, b] = products[b, c] + weight / 2 * give[b] * give[c]
        products[a, b] = products[b, a] = products[a, b] - weight / 2 * give[a] * give[b]
        products[a, c] = products[c, a] = products[a, c] - weight / 2 * give[a] * give[c]
