import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint

from pyomo_fw import L2Ball, ModelError, OptionError, minimize

MU, L = 0.05, 4.0
S, R = 1 / L, np.sqrt(MU / L)
CURVATURES, START = np.linspace(MU, L - 1, 6), np.array([3.0, -2.0, 1.0, 4.0, -1.0, 2.0])


def value(x):
    """Not quadratic. Its curvatures lie between MU and L, and its minimum is 0 at 0."""
    return CURVATURES @ x**2 / 2 + np.log(np.cosh(x[1:])).sum()


def gradient(x):
    return CURVATURES * x + np.append(0.0, np.tanh(x[1:]))


def iterates(preset, steps=40, jac=gradient):
    points = [START]
    options = {"momentum": preset, "lipschitz": L, "strong_convexity": MU, "max_iter": steps, "tol": 1e-30}
    minimize(value, START, jac=jac, method="momentum", callback=points.append, options=options)
    assert len(points) == steps + 1
    return np.array(points)


def test_heavy_ball():
    x = iterates("heavy_ball")
    for k in range(1, 40):
        assert x[k + 1] == pytest.approx(x[k] - S * gradient(x[k]) + (1 - R) / (1 + R) * (x[k] - x[k - 1]))


@pytest.mark.parametrize(
    ("preset", "momentum"), [("nesterov", lambda k: (1 - R) / (1 + R)), ("convex", lambda k: k / (k + 3))]
)
def test_nesterov(preset, momentum):
    x = iterates(preset)
    y = [point - S * gradient(point) for point in x]
    for k in range(1, 40):
        assert x[k + 1] == pytest.approx(y[k] + momentum(k) * (y[k] - y[k - 1]))


def test_triple_momentum():
    """As Van Scoy, Freeman and Lynch write it: gradients are taken at y, and xi is the state."""
    y, rho = iterates("triple"), 1 - R
    alpha, beta, gamma = (1 + rho) / L, rho**2 / (2 - rho), rho**2 / ((1 + rho) * (2 - rho))
    change = ((y[1] - y[0]) + (1 + gamma) * alpha * gradient(y[0])) / ((1 + gamma) * beta - gamma)
    xi = y[0] - gamma * change
    for k in range(40):
        change = beta * change - alpha * gradient(xi + gamma * change)
        xi = xi + change
        assert y[k + 1] == pytest.approx(xi + gamma * change)


def test_quasi_hyperbolic():
    x, a = iterates("quasi_hyperbolic"), 0.25
    b = (1 - np.sqrt(a * MU * S)) / (1 + np.sqrt(a * MU * S))
    buffer = ((x[0] - x[1]) / S - (1 - a) * gradient(x[0])) / a
    for k in range(1, 40):
        buffer = b * buffer + gradient(x[k])
        assert x[k + 1] == pytest.approx(x[k] - S * (1 - a) * gradient(x[k]) - S * a * buffer)


def test_noisy_solves_the_implicit_equations_of_4_19():
    x, v, time = iterates("noisy"), START, 0.0
    for k in range(40):
        step = (k + 1) ** -0.75 / np.sqrt(L)
        time += step
        assert x[k + 1] == pytest.approx(x[k] + 2 * step / time * (v - x[k + 1]) - 2 * step / L**0.5 * gradient(x[k]))
        v = v - (time * step + 4 * step / L**0.5) / 2 * gradient(x[k + 1])


def test_noisy_averages_out_noise_that_convex_amplifies():
    random = np.random.default_rng(0)
    noisy, convex = (
        iterates(preset, 2000, lambda x: gradient(x) + 0.3 * random.standard_normal(6))
        for preset in ("noisy", "convex")
    )
    assert value(noisy[-1]) < 0.05 < np.mean([value(x) for x in convex[-100:]])


ROOT_MU, ROOT_S = np.sqrt(MU), np.sqrt(S)


@pytest.mark.parametrize(
    ("preset", "m", "q", "p"),
    [
        ("nesterov", ROOT_S, ROOT_MU, 1 / ROOT_MU),
        ("quasi_hyperbolic", 0.75 * ROOT_S, ROOT_MU / 2, 0.5 / ROOT_MU + ROOT_S),
    ],
)
def test_theorem_4_5(preset, m, q, p):
    n = q
    assert m <= p and q / p <= MU * (1 + 1e-12) and n * p * S <= m * ROOT_S * (1 + 1e-12) <= 1.0001 / L
    x = iterates(preset, 150)
    slopes = np.array([gradient(point) for point in x[:-1]])
    v = x[1:] + (x[1:] - x[:-1] + m * ROOT_S * slopes) / (n * ROOT_S)
    assert v[0] == pytest.approx(START - m / n * gradient(START))
    values = np.array([value(point) for point in x[:-1]])
    energy = values + n / (2 * p) * (v**2).sum(axis=1) - n * p * S / 2 * (slopes**2).sum(axis=1)
    bound = energy[0] * (1 - q * ROOT_S) ** np.arange(150)
    assert (energy <= bound * (1 + 1e-9)).all() and (values[20:] <= bound[20:]).all()


def test_theorem_4_4():
    x, k = iterates("convex", 100), np.arange(1, 102)
    assert (S * k * (k + 2) / 2 * np.array([value(point) for point in x]) <= START @ START)[2:].all()


@pytest.mark.parametrize("preset", ["heavy_ball", "nesterov", "triple", "quasi_hyperbolic", "convex"])
@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
def test_it_converges_without_a_lipschitz_constant(preset, scale):
    options = {"momentum": preset, "strong_convexity": scale * MU, "newton": False}
    result = minimize(
        lambda x: (scale * value(x), scale * gradient(x)), START, jac=True, method="momentum", options=options
    )
    assert result.success and result.x == pytest.approx(np.zeros(6), abs=1e-6)


@pytest.mark.parametrize(
    "limit", [{"bounds": Bounds(0, np.inf)}, {"constraints": LinearConstraint(np.ones(6), 0, 1)}, {"region": L2Ball()}]
)
def test_constraints_are_refused(limit):
    with pytest.raises(ModelError, match="unconstrained"):
        minimize(value, START, jac=gradient, method="momentum", **limit)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"momentum": "triple"}, "needs the option strong_convexity"),
        ({"momentum": "noisy"}, "needs the option lipschitz"),
        ({"lipschitz": 1, "strong_convexity": 2}, "Swap"),
        ({"lipschitz": 0.1}, "diverged"),
    ],
)
def test_constants_that_cannot_work(options, words):
    with pytest.raises(OptionError, match=words):
        minimize(value, START, jac=gradient, method="momentum", options=options)
