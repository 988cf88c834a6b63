"""A value and a gradient by the batched sweeps, beside the scalar sweeps and a kernel that is written for the model."""

import argparse
import itertools
import math
import timeit
from collections.abc import Callable
from typing import Any
from unittest import mock

import numba
import numpy as np
import pyomo.environ as pyo

from benchmarks.harness import internals, output
from benchmarks.harness.arguments import add_output

_ATOMS = 38
_SAMPLES = 32_560  # with the next two, the shape of LIBSVM's a9a
_FEATURES = 123
_PER_SAMPLE = 14
_ROUNDS = 25
_SECONDS = 0.01  # of one side in a round

ByHand = Callable[[Any], tuple[float, Any]]


@numba.njit(fastmath=True)
def cluster_by_hand(x: Any) -> tuple[float, Any]:
    value = 0.0
    gradient = np.zeros(len(x))
    for i in range(0, len(x), 3):
        for j in range(i + 3, len(x), 3):
            between = x[i] - x[j], x[i + 1] - x[j + 1], x[i + 2] - x[j + 2]
            inverse = 1 / (between[0] ** 2 + between[1] ** 2 + between[2] ** 2)
            cube = inverse**3
            value += 4 * cube * (cube - 1)
            slope = 24 * cube * (1 - 2 * cube) * inverse
            for k in range(3):
                gradient[i + k] += slope * between[k]
                gradient[j + k] -= slope * between[k]
    return value, gradient


@numba.njit(fastmath=True)
def regression_by_hand(x: Any, start: Any, features: Any, labels: Any) -> tuple[float, Any]:
    """The weights are the first half of x less the second."""
    weights = x[: len(x) // 2] - x[len(x) // 2 :]
    value = 0.0
    gradient = np.zeros(len(weights))
    for i in range(len(labels)):
        score = 0.0
        for j in features[start[i] : start[i + 1]]:
            score += weights[j]
        chance = 1 / (1 + math.exp(-score))
        value += (labels[i] - chance) ** 2
        for j in features[start[i] : start[i + 1]]:
            gradient[j] += 2 * (chance - labels[i]) * chance * (1 - chance)
    return value / len(labels), np.concatenate((gradient, -gradient)) / len(labels)


def _cluster() -> tuple[Any, ByHand]:
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(_ATOMS), range(3))
    pairs = itertools.combinations(range(_ATOMS), 2)
    squares = (sum((m.x[i, k] - m.x[j, k]) ** 2 for k in range(3)) for i, j in pairs)
    m.energy = pyo.Objective(expr=sum(4 * (d**-6 - d**-3) for d in squares))
    return m, cluster_by_hand


def _regression() -> tuple[Any, ByHand]:
    random = np.random.default_rng(0)
    features = np.sort(random.random((_SAMPLES, _FEATURES)).argsort()[:, :_PER_SAMPLE])
    labels = random.integers(2, size=_SAMPLES).astype(float)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), range(_FEATURES))
    scores = (sum(m.x[0, j] - m.x[1, j] for j in row) for row in features.tolist())
    errors = (y - 1 / (1 + pyo.exp(-z)) for y, z in zip(labels.tolist(), scores, strict=True))
    m.loss = pyo.Objective(expr=sum(error**2 for error in errors) / _SAMPLES)
    data = _PER_SAMPLE * np.arange(_SAMPLES + 1), features.ravel().astype(np.uint32), labels
    return m, lambda x: regression_by_hand(x, *data)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_output(parser)


def run(arguments: argparse.Namespace) -> None:
    rows = [
        {"model": "cluster", **_microseconds(*_cluster())},
        {"model": "regression", **_microseconds(*_regression())},
    ]
    note = "Medians of rounds in which the three take turns. Each time includes the calls from Python."
    output.publish(arguments.output / "tape", rows, note)


def _microseconds(model: Any, by_hand: ByHand) -> dict[str, float]:
    def lowered() -> tuple[Any, Any]:
        translation = internals.Translator().translate(model, internals.Options())
        return internals.lower(translation.model)[0].objective, [translation.columns[id(v)] for v in model.x.values()]

    batched, columns = lowered()
    with mock.patch(internals.FEWEST_BATCHED_NODES, math.inf):
        scalar = lowered()[0]
    x = np.random.default_rng(0).uniform(-1, 1, len(columns))
    in_order = x[columns]
    sides = {
        "batched": lambda: batched.at(x).gradient,
        "scalar": lambda: scalar.at(x).gradient,
        "by hand": lambda: by_hand(in_order)[1],
    }
    for gradient in (sides["batched"](), sides["scalar"]()):
        np.testing.assert_allclose(gradient[columns], sides["by hand"](), rtol=1e-6)
    counts = [math.ceil(_SECONDS / timeit.timeit(side, number=1)) for side in sides.values()]
    rounds = [
        [timeit.timeit(side, number=count) / count for side, count in zip(sides.values(), counts, strict=True)]
        for _ in range(_ROUNDS)
    ]
    ours, theirs, written = 1e6 * np.median(rounds, axis=0)
    return {"microseconds": ours, "scalar / it": theirs / ours, "it / by hand": ours / written}
