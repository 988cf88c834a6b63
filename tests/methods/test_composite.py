import numpy as np
import pytest

from pyomo_fw import L1Ball, L2Ball, NuclearBall, OptionError, minimize

TARGET = np.array([3.0, -0.2, 1.5, 0.4, -2.0, 0.1])


def loss(x):
    return (x - TARGET) @ (x - TARGET) / 2, x - TARGET


def solve(ball, callback=None, **options):
    options = {"penalty": 0.5, **options}
    return minimize(loss, np.zeros(6), jac=True, method="composite", region=ball, options=options, callback=callback)


def soft_singular_values():
    left, values, right = np.linalg.svd(TARGET.reshape(2, 3), full_matrices=False)
    return (left * np.maximum(values - 0.5, 0) @ right).ravel(), np.maximum(values - 0.5, 0).sum()


@pytest.mark.parametrize("radius", [10, 1000])
@pytest.mark.parametrize(
    ("ball", "best", "norm"),
    [
        (L1Ball, np.array([2.5, 0, 1.0, 0, -1.5, 0]), 5.0),
        (L2Ball, TARGET * (1 - 0.5 / np.linalg.norm(TARGET)), np.linalg.norm(TARGET) - 0.5),
        (lambda radius: NuclearBall(radius, (2, 3)), *soft_singular_values()),
    ],
)
def test_it_finds_the_proximal_point(radius, ball, best, norm):
    result = solve(ball(radius))
    assert result.success and result.x == pytest.approx(best, abs=1e-3)
    assert result.fun == pytest.approx(loss(best)[0] + 0.5 * norm)


def test_vanilla_steps_are_those_of_algorithm_2():
    steps = []
    solve(L1Ball(10), lambda intermediate_result: steps.append(intermediate_result), variant="vanilla", max_iter=4)
    alpha, beta = (each.ravel() for each in np.meshgrid(*[np.linspace(0, 1, 501)] * 2))
    alpha, beta = alpha[alpha + beta <= 1], beta[alpha + beta <= 1]
    x, r = np.zeros(6), 10.0
    assert len(steps) == 4
    for step in steps:
        points = np.outer(alpha, L1Ball(10).minimize(loss(x)[1])) + np.outer(beta, x)
        least = (((points - TARGET) ** 2).sum(axis=1) / 2 + 0.5 * (10 * alpha + r * beta)).min()
        assert least - 1e-3 <= step.fun <= least + 1e-9
        x, r = step.x, (step.fun - loss(step.x)[0]) / 0.5


def test_a_ball_that_cuts_off_the_answer_is_not_called_optimal():
    result = solve(L1Ball(2))
    assert not result.success and "larger radius" in result.message


def test_it_needs_a_ball_and_a_penalty():
    for ball, options in [(None, {}), (L1Ball(), {"penalty": None})]:
        with pytest.raises(OptionError, match="needs the option penalty"):
            solve(ball, **options)
