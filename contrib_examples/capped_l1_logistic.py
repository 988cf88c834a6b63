"""Sparse logistic regression with the capped l1 penalty min(|w|, cap), by block-coordinate DCA.

The penalty sets small weights to exactly zero, as l1 does, but leaves those beyond the cap unbiased.
"""

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MinExpression

import pyomo_fw  # noqa: F401 (registers the solvers)

TRUE_WEIGHTS = np.array([2.0, -1.5, 1.0] + [0.0] * 17)
PENALTY, CAP = 0.06, 0.25


def data(count=300, seed=0):
    random = np.random.default_rng(seed)
    features = random.standard_normal((count, len(TRUE_WEIGHTS)))
    return features, np.sign(features @ TRUE_WEIGHTS + random.logistic(size=count))


def regression(features, labels):
    m = pyo.ConcreteModel()
    m.w = pyo.Var(range(features.shape[1]), initialize=0)
    margins = (sum(a * m.w[j] for j, a in enumerate(row)) for row in (labels[:, None] * features).tolist())
    loss = sum(pyo.log(1 + pyo.exp(-margin)) for margin in margins) / len(labels)
    m.risk = pyo.Objective(expr=loss + PENALTY * sum(MinExpression((abs(w), CAP)) for w in m.w.values()))
    return m


def main():
    model = regression(*data())
    pyo.assert_optimal_termination(pyo.SolverFactory("bdca").solve(model))
    weights = np.array([w.value for w in model.w.values()])
    print("nonzero weights:", {int(j): round(float(weights[j]), 3) for j in np.flatnonzero(weights)})
    return weights


if __name__ == "__main__":
    main()
