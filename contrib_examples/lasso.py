"""The lasso twice: with a penalty on the l1 norm, by composite Frank-Wolfe, and with that answer's norm as a bound."""

import numpy as np

import pyomo_fw

PENALTY = 5.0


def main():
    random = np.random.default_rng(0)
    features = random.standard_normal((60, 100))
    observed = features[:, :4] @ [3.0, -2.0, 1.5, 1.0] + 0.1 * random.standard_normal(60)

    def loss(x):
        residual = features @ x - observed
        return residual @ residual / 2, residual @ features

    start = np.zeros(100)
    large = pyomo_fw.L1Ball(loss(start)[0] / PENALTY)  # beyond this norm, the penalty alone is worse than x = 0
    options = {"penalty": PENALTY, "variant": "vanilla"}
    penalised = pyomo_fw.minimize(loss, start, jac=True, method="composite", region=large, options=options)
    constrained = pyomo_fw.minimize(loss, start, jac=True, region=pyomo_fw.L1Ball(np.abs(penalised.x).sum()))
    for name, result in (("penalised", penalised), ("constrained", constrained)):
        print(f"{name:12}", result.x[:6].round(5), f"after {result.nit} steps")
    return penalised, constrained


if __name__ == "__main__":
    main()
