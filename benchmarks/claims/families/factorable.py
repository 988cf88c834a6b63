"""Two or three variables on a box, in the terms and constraints that a relaxation rewrites: a grid knows the truth."""

from collections.abc import Callable
from typing import Any

from numpy.random import Generator
from pyomo.environ import cos, exp, log, sin, sqrt, tanh

from benchmarks.claims.case import Case, Variable
from benchmarks.claims.families.draw import dot, pick, uniform

BOXES = [(0, 1), (0, 4), (0.5, 3), (-2, 2), (-3, -0.5), (-1, 5), (0, 300), (1e-3, 2e-3), (-4, 0)]
Function = Callable[[Any], Any]


def factorable(rng: Generator) -> Case:
    boxes = [pick(rng, BOXES) for _ in range(rng.integers(2, 4))]
    objective = _sum(rng, len(boxes))
    relations = [_relation(rng, len(boxes)) for _ in range(rng.integers(3))]
    return Case(
        name="factorable",
        variables=[Variable(*box) for box in boxes],
        objective=objective,
        constraints=lambda x: [relation(x) for relation in relations],
        maximize=rng.random() < 0.3,
        feasible=None,
        bounded=None,
    )


def _sum(rng: Generator, n: int) -> Function:
    terms = [_term(rng, n) for _ in range(rng.integers(1, 4))]
    weights = [pick(rng, (-1, 1, 1)) * weight for weight in uniform(rng, 0.2, 3, len(terms))]
    slopes = uniform(rng, -2, 2, n)
    return lambda x: dot(weights, [term(x) for term in terms]) + dot(slopes, x)


def _term(rng: Generator, n: int) -> Function:
    i, j, k = (rng.permutation(3) % n).tolist()
    a, b = uniform(rng, 0.1, 2, 2)
    formula = pick(
        rng,
        [
            lambda x, y, z: x * y,
            lambda x, y, z: x * y * z,
            lambda x, y, z: x**2 * y - a * x * y**2,
            lambda x, y, z: (x - a) * (b * y + z),
            lambda x, y, z: (x + a * y) * (2 * x + 2 * a * y),
            lambda x, y, z: x**2 + a * x * y + b * y**2,
            lambda x, y, z: (x - a) ** 3,
            lambda x, y, z: x / (y**2 + a),
            lambda x, y, z: x / y,
            lambda x, y, z: (a * x + 1) / (x + b),
            lambda x, y, z: (x**2 + a * z**2) / y,
            lambda x, y, z: sqrt(x**2 + a * x * y + y**2 + b - 0.1),
            lambda x, y, z: sqrt(x * y),
            lambda x, y, z: x * log(x / y),
            lambda x, y, z: (x + a * y) * log(x + a * y),
            lambda x, y, z: (y + a) * log(1 + x / (y + a)),
            lambda x, y, z: y * (x / y - a) ** 2,
            lambda x, y, z: exp(-a * x) * exp(-b * y),
            lambda x, y, z: (x + 3.5) ** (y / 100),
            lambda x, y, z: x**0.6 * x,
            lambda x, y, z: sin(a * x) * cos(y + b),
            lambda x, y, z: tanh(x - y) * z,
            lambda x, y, z: abs(x - a * y) * z,
        ],
    )
    return lambda x: formula(x[i], x[j], x[k])


def _relation(rng: Generator, n: int) -> Function:
    i, j, k = (rng.permutation(3) % n).tolist()
    a, b = uniform(rng, 0.1, 2, 2)
    function = _sum(rng, n)
    return pick(
        rng,
        [
            lambda x: function(x) <= a,
            lambda x: function(x) >= -a,
            lambda x: x[i] ** 2 + b - 0.1 <= a * x[j] * x[k],
            lambda x: x[i] ** 2 + a * (x[j] - b) ** 2 <= x[k] ** 2,
            lambda x: x[i] * x[j] >= a,
            lambda x: x[i] + a * x[j] <= b,
        ],
    )
