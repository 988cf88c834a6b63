"""Fit a sigmoid to labels by least squares, which is not convex, with an l1 ball that keeps the weights sparse."""

import numpy as np
import pyomo.environ as pyo

import pyomo_fw  # noqa: F401 (registers the solvers)

TRUE_WEIGHTS = np.array([3.0, -2.0, 2.0] + [0.0] * 12)


def data(count=300, seed=0):
    random = np.random.default_rng(seed)
    features = random.standard_normal((count, len(TRUE_WEIGHTS)))
    return features, 1.0 * (features @ TRUE_WEIGHTS + random.logistic(size=count) > 0)


def regression(features, labels, radius):
    m = pyo.ConcreteModel()
    m.w = pyo.Var(range(features.shape[1]), initialize=0)
    m.ball = pyo.Constraint(expr=sum(abs(w) for w in m.w.values()) <= radius)
    scores = (sum(value * m.w[j] for j, value in enumerate(row)) for row in features.tolist())
    errors = (label - 1 / (1 + pyo.exp(-score)) for label, score in zip(labels.tolist(), scores, strict=True))
    m.loss = pyo.Objective(expr=sum(error**2 for error in errors) / len(labels))
    return m


def main():
    model = regression(*data(), radius=4)
    pyo.assert_optimal_termination(pyo.SolverFactory("vcg").solve(model))
    weights = np.array([w.value for w in model.w.values()])
    print(f"Mean squared error {pyo.value(model.loss):.4f}, with weights {weights.round(2)}")
    return weights


if __name__ == "__main__":
    main()
