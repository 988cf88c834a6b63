"""Block EM (Algorithm 3 of Maskan's thesis) for a mixture of two unit-variance Gaussians whose label is hidden.

In natural parameters, P(x, y) is proportional to exp(bias[y] + mean[y] x - x^2 / 2). The negative log-likelihood is the
log-partition function less a mean of log-sum-exp terms. Linearising those is the E step, and minimising what is left
is the M step, so DCA is EM, and DCA on one block of parameters at a time is Block EM.
"""

import numpy as np
import pyomo.environ as pyo

import pyomo_fw  # noqa: F401 (registers the solvers)


def data(count=200, seed=0):
    random = np.random.default_rng(seed)
    return np.where(random.random(count) < 0.3, -1.5, 1.5) + random.standard_normal(count)


def log_sum_exp(terms):
    return pyo.log(sum(map(pyo.exp, terms)))


def mixture(samples):
    m = pyo.ConcreteModel()
    m.cluster = pyo.Block([0, 1])
    for cluster, start in zip(m.cluster.values(), (-0.5, 0.5), strict=True):
        cluster.mean = pyo.Var(bounds=(-10, 10), initialize=start)
        cluster.bias = pyo.Var(bounds=(-60, 60), initialize=0)
    m.cluster[0].bias.fix()  # only the difference of the biases matters
    clusters = list(m.cluster.values())
    partition = log_sum_exp(c.bias + c.mean**2 / 2 for c in clusters)
    evidence = sum(log_sum_exp(c.bias + c.mean * x for c in clusters) for x in samples.tolist()) / len(samples)
    m.loss = pyo.Objective(expr=partition - evidence)
    return m


def parameters(m):
    """The mixing weights and the means."""
    means, biases = np.array([(c.mean.value, c.bias.value) for c in m.cluster.values()]).T
    masses = np.exp(biases + means**2 / 2)
    return masses / masses.sum(), means


def main():
    model = mixture(data())
    pyo.assert_optimal_termination(pyo.SolverFactory("bdca").solve(model, options={"blocks": model.cluster}))
    weights, means = parameters(model)
    print(f"weights {weights.round(3)}, means {means.round(3)}")
    return weights, means


if __name__ == "__main__":
    main()
