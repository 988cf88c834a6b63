"""The options of simulation objectives, and of the methods `bfw`, `composite` and `momentum`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pyomo_fw.options.declare import CALLABLE, POSITIVE, at_least, one_of, option


@dataclass(frozen=True)
class SimulationOptions:
    """Simulation and boosting"""

    simulation: Callable[..., Any] | None = option(
        None, CALLABLE, "`f(x, rng)` gives one replication's value and gradient. Its mean is added to the objective."
    )
    budget: int | None = option(None, at_least(20), "Most calls of `simulation`, with those for the final estimate.")
    boost: str = option(
        "negative_gradient",
        one_of("decomposition", "negative_gradient", "outward_cutting", "cutting", "away"),
        "The variant of `bfw`. The two with cuts are valid only for a convex objective.",
    )


@dataclass(frozen=True)
class ArrayOptions:
    """Methods of `minimize` alone"""

    penalty: float | None = option(None, POSITIVE, "For `composite`: the weight on the norm whose ball is `region`.")
    momentum: str | None = option(
        None,
        one_of("heavy_ball", "nesterov", "triple", "quasi_hyperbolic", "convex", "noisy"),
        "The preset of `momentum`. By default 'nesterov' if `strong_convexity` is given, and otherwise 'convex'.",
    )
    lipschitz: float | None = option(
        None, POSITIVE, "For `momentum`: the gradient's Lipschitz constant L. By default it is found by backtracking."
    )
    strong_convexity: float | None = option(None, POSITIVE, "For `momentum`: the least curvature mu.")
