import tracemalloc

import numpy as np
import pytest

from pyomo_fw import L1Ball, L2Ball, ModelError, NuclearBall, OptionError, minimize

BALLS = [  # with each one's norm and dual norm
    (L1Ball(2), lambda x: np.abs(x).sum(), lambda x: np.abs(x).max()),
    (L2Ball(2), np.linalg.norm, np.linalg.norm),
    (
        NuclearBall(2, (3, 4)),
        lambda x: np.linalg.norm(x.reshape(3, 4), "nuc"),
        lambda x: np.linalg.norm(x.reshape(3, 4), 2),
    ),
]


def distance_to(target):
    return lambda x: ((x - target) @ (x - target) / 2, x - target)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("ball", "norm", "dual"), BALLS)
def test_oracle_and_projection(seed, ball, norm, dual):
    cost = 3 * np.random.default_rng(seed).standard_normal(12)
    atom, nearest = ball.minimize(cost), ball.project(cost)
    assert norm(atom) == pytest.approx(2) and cost @ atom == pytest.approx(-2 * dual(cost))
    assert norm(nearest) == pytest.approx(2) and (cost - nearest) @ nearest == pytest.approx(2 * dual(cost - nearest))
    assert ball.project(atom / 2) == pytest.approx(atom / 2)
    assert norm(ball.minimize(0 * cost)) == pytest.approx(2) and norm(ball.project(1e18 * cost)) <= 2 + 1e-12


@pytest.mark.parametrize("method", ["fw", "afw", "bfw", "pgd"])
@pytest.mark.parametrize("ball", [ball for ball, *_ in BALLS], ids=repr)
def test_methods_find_the_projection(method, ball):
    target = np.random.default_rng(0).standard_normal(12)
    result = minimize(distance_to(target), np.zeros(12), jac=True, region=ball, method=method)
    assert result.success and result.x == pytest.approx(ball.project(target), abs=1e-3)


@pytest.mark.parametrize("shape", [(150, 120), (120, 150), (1, 200), (200, 1)])
@pytest.mark.parametrize("tolerance", [0.0, 1e-2, 3.0])
def test_the_top_pair_of_sparse_entries_is_within_its_tolerance(shape, tolerance):
    random = np.random.default_rng(0)
    entries, cost = tuple(random.integers(side, size=2000) for side in shape), random.standard_normal(2000)
    dense = np.zeros(shape)
    np.add.at(dense, entries, cost)
    excess = cost @ NuclearBall(3, shape, entries).minimize(cost, tolerance) + 3 * np.linalg.norm(dense, 2)
    assert -1e-9 <= excess <= tolerance + 1e-9


@pytest.mark.parametrize(
    ("method", "options"), [("fw", {}), ("fw", {"variant": "blended"}), ("composite", {"penalty": 0.1})]
)
def test_the_factors_are_the_matrix_behind_the_entries(method, options):
    random = np.random.default_rng(0)
    entries = np.divmod(random.choice(600, 200, replace=False), 20)
    loss, ball = distance_to(random.standard_normal(200)), NuclearBall(15, (30, 20), entries)
    result = minimize(loss, np.zeros(200), jac=True, region=ball, method=method, options={"max_iter": 40, **options})
    matrix = result.factors[0] @ result.factors[1].T
    assert matrix[entries] == pytest.approx(result.x) and np.linalg.norm(matrix, "nuc") <= 15 + 1e-9
    assert loss(result.x)[0] < 0.7 * loss(np.zeros(200))[0]


def test_a_large_matrix_is_never_dense():
    random = np.random.default_rng(0)
    ball = NuclearBall(50, (20_000, 5_000), (random.integers(20_000, size=5000), random.integers(5_000, size=5000)))
    tracemalloc.start()
    try:
        result = minimize(distance_to(np.ones(5000)), np.zeros(5000), jac=True, region=ball, options={"max_iter": 5})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.factors[0].shape == (20_000, 5) and peak < 80e6  # a tenth of the dense matrix


class Careless:
    """An l2 ball whose oracle is as wrong as its tolerance allows."""

    def __init__(self):
        self.tolerances = []

    def minimize(self, cost, tolerance):
        self.tolerances.append(tolerance)
        length = np.linalg.norm(cost)
        return -cost / length * max(1 - tolerance / length, -1)


def test_an_approximate_oracle_is_tightened_until_the_answer_is_right():
    region, target = Careless(), np.array([3.0, -1.0, 2.0])
    weights = np.array([1.0, 4.0, 9.0])
    loss = lambda x: (weights @ (x - target) ** 2 / 2, weights * (x - target))  # noqa: E731
    result = minimize(loss, np.zeros(3), jac=True, region=region)
    assert result.success and result.fun == pytest.approx(minimize(loss, np.zeros(3), jac=True, region=L2Ball()).fun)
    loose = [tolerance for tolerance in region.tolerances if tolerance > 0]
    assert loose[0] > 0.1 and loose[-1] < 1e-5


def test_refusals():
    for arguments in [(0, (2, 2)), (np.inf, (2, 2)), (1, (2,)), (1, (2, 2), ([0], [2])), (1, (2, 2), ([0.5], [0]))]:
        with pytest.raises(ModelError, match="must be"):
            NuclearBall(*arguments)
    ball, loss = NuclearBall(1, (2, 2), ([0, 1], [1, 0])), distance_to(np.ones(2))
    with pytest.raises(ModelError, match="x0 has 3 entries"):
        minimize(loss, np.zeros(3), jac=True, region=ball)
    with pytest.raises(ModelError, match="x0 must be zeros"):
        minimize(loss, np.ones(2), jac=True, region=ball)
    with pytest.raises(OptionError, match="low-rank"):
        minimize(loss, np.zeros(2), jac=True, region=ball, method="vcg")
