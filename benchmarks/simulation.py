"""Progress against replications for `bfw`'s variants, `afw` and `pgd`, on random instances of three simulations.

    python -m benchmarks.simulation [--instances 10] [--plot docs/simulation.png]

Points are scored by a closed form, or on a large sample that no method has seen and against that sample's optimum.
"""

import argparse
import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

import pyomo_fw
from contrib_examples import activity_network, jackson_network, max_flow

BUDGET = 10_000
LARGE_SAMPLE = 20_000
GRID = np.arange(0, BUDGET + 1, 10)
METHODS = {
    **{
        f"bfw {boost}": ("bfw", {"boost": boost})
        for boost in ("negative_gradient", "decomposition", "outward_cutting", "cutting", "away")
    },
    "afw": ("afw", {}),
    "pgd": ("pgd", {}),
}


@dataclass
class Instance:
    simulation: Callable
    start: np.ndarray
    region: dict
    score: Callable
    best: float

    def share_left(self, x):
        """Of the initial gap."""
        return (self.score(x) - self.best) / (self.score(self.start) - self.best)


def least_on_simplex(function, size, total):
    """A lower bound within 0.02% of a convex function's minimum over x >= 0, sum(x) <= total, by cutting planes."""
    rows, limits = [np.append(np.ones(size), 0.0)], [total]
    best = x = np.full(size, total / size)
    least = np.inf
    while True:
        value, gradient = function(x)
        best, least = (x, value) if value < least else (best, least)
        rows.append(np.append(gradient, -1.0))
        limits.append(gradient @ x - value)
        model = optimize.linprog(np.eye(size + 1)[-1], rows, limits, bounds=[(0, None)] * size + [(None, None)])
        if least - model.fun <= 2e-4 * abs(least):
            return model.fun
        x = best + 0.2 * (model.x[:-1] - best)


def mean_of_largest(choices, luck, x):
    """The mean over the rows of `luck` of max(choices @ (luck * x)), and its gradient."""
    gradient = (choices[np.argmax(luck @ (choices * x).T, axis=1)] * luck).mean(axis=0)
    return gradient @ x, gradient


def activities(seed):
    random, size = np.random.default_rng([1, seed]), len(activity_network.ARCS)
    costs, luck = random.uniform(0.5, 5.0, size), random.exponential(size=(LARGE_SAMPLE, size))

    def with_costs(x, length, gradient):
        return length + (costs / x).sum(), gradient - costs / x**2

    def simulation(x, rng):
        return with_costs(x, *activity_network.project_length(x, rng))

    def average(x):
        return with_costs(x, *mean_of_largest(activity_network.ON_PATH, luck, x))

    start, region = np.full(size, 8.0), {"bounds": [(0.01, None)] * size}
    best = optimize.minimize(average, start, jac=True, method="SLSQP", **region)
    if not best.success:
        raise RuntimeError(f"No reference solution: {best.message}")
    return Instance(simulation, start, region, lambda x: average(x)[0], best.fun)


def flows(seed):
    random, size = np.random.default_rng([2, seed]), len(max_flow.ARCS)
    quality = random.uniform(0.5, 2.0, size)
    luck = quality * random.gamma(5.0, size=(LARGE_SAMPLE, size))
    cuts = max_flow.IN_CUT
    least_cuts = cuts[((cuts[:, None] >= cuts[None]).all(axis=2).sum(axis=1)) == 1]  # that contain no other
    average = functools.partial(mean_of_largest, -least_cuts, luck)
    return Instance(
        lambda x, rng: tuple(-part for part in max_flow.flow(x, rng, quality)),
        np.ones(size),
        {"bounds": [(0, None)] * size, "constraints": optimize.LinearConstraint(np.ones(size), ub=100)},
        lambda x: average(x)[0],
        least_on_simplex(average, size, 100.0),
    )


def queues(seed):
    network = jackson_network.Network([3, seed])
    best = network.exact(network.best_rates)
    return Instance(network.simulate, network.start, {"bounds": network.bounds}, network.exact, best)


PROBLEMS = {"activity network": activities, "max flow": flows, "Jackson network": queues}


def progress(instance, method, options):
    """The share of the initial gap that is left after each number of replications in GRID."""
    spent, steps = 0, [(0, instance.start)]

    def counted(x, rng):
        nonlocal spent
        spent += 1
        return instance.simulation(x, rng)

    keywords = {"simulation": counted, "budget": BUDGET, "method": method, "options": options, **instance.region}
    result = pyomo_fw.minimize(None, instance.start, callback=lambda x: steps.append((spent, x)), **keywords)
    steps.append((spent, result.x))
    shares = np.array([instance.share_left(x) for _, x in steps])
    return shares[np.searchsorted([count for count, _ in steps], GRID, side="right") - 1]


def plot(curves, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 4), layout="constrained")
    for axes, (number, problem) in zip(figure.subplots(1, 3, sharey=True), enumerate(PROBLEMS), strict=True):
        for name, shares in curves.items():
            style = (
                {"linewidth": 2.4} if name == "bfw negative_gradient" else {"linestyle": "-" if " " in name else "--"}
            )
            axes.loglog(GRID[1:], np.maximum(shares[number].mean(axis=0)[1:], 1e-6), label=name, **style)
        axes.axhline(0.05, color="grey", linewidth=0.6)
        axes.set(title=problem, xlabel="replications")
    figure.axes[0].set(ylabel="share of the initial gap left (mean of the instances)")
    figure.axes[0].legend(frameon=False, fontsize="small")
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--instances", type=int, default=10)
    parser.add_argument("--plot", help="where to save the picture")
    arguments = parser.parse_args()
    instances = [[make(seed) for seed in range(arguments.instances)] for make in PROBLEMS.values()]
    print("| method | 95% closed | mean area |", " | ".join(f"left: {name}" for name in PROBLEMS), "|")
    print("|---" * (3 + len(PROBLEMS)) + "|")
    curves = {}
    for name, setting in METHODS.items():
        shares = curves[name] = np.array([[progress(each, *setting) for each in group] for group in instances])
        last = shares[:, :, -1]
        left = " | ".join(f"{share:.2%}" for share in last.mean(axis=1))
        print(f"| `{name}` | {(last <= 0.05).sum()} of {last.size} | {shares.mean():.4f} | {left} |", flush=True)
    if arguments.plot:
        plot(curves, arguments.plot)


if __name__ == "__main__":
    main()
