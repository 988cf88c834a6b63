"""Haverly's pooling problem, with a proof that no blend earns more.

Two crudes mix in one pool, so the sulphur that leaves it is a product of two variables. A local solver that starts from
an empty plant stays there, at a profit of 0.
"""

import pyomo.environ as pyo

import pyomo_fw  # noqa: F401 (registers the solvers)

SULPHUR = {"A": 3, "B": 1, "C": 2}  # per cent
COST = {"A": 6, "B": 16, "C": 10}
PRODUCTS = {"X": (9, 100, 2.5), "Y": (15, 200, 1.5)}  # price, demand, most sulphur


def pooling():
    m = pyo.ConcreteModel()
    m.feed = pyo.Var(["A", "B"], domain=pyo.NonNegativeReals)
    m.pooled = pyo.Var(list(PRODUCTS), domain=pyo.NonNegativeReals)
    m.direct = pyo.Var(list(PRODUCTS), domain=pyo.NonNegativeReals)  # crude C goes past the pool
    m.quality = pyo.Var(bounds=(1, 3))
    outflow = sum(m.pooled.values())
    m.mass = pyo.Constraint(expr=sum(m.feed.values()) == outflow)
    m.sulphur = pyo.Constraint(expr=sum(SULPHUR[crude] * m.feed[crude] for crude in m.feed) == m.quality * outflow)
    m.limits = pyo.ConstraintList()
    profit = -sum(COST[crude] * m.feed[crude] for crude in m.feed)
    for product, (price, demand, most_sulphur) in PRODUCTS.items():
        sold = m.pooled[product] + m.direct[product]
        m.limits.add(sold <= demand)
        m.limits.add(m.quality * m.pooled[product] + SULPHUR["C"] * m.direct[product] <= most_sulphur * sold)
        profit += price * sold - COST["C"] * m.direct[product]
    m.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    return m


def main():
    model = pooling()
    results = pyo.SolverFactory("vcg").solve(model, rel_gap=1e-4, timelimit=60)
    pyo.assert_optimal_termination(results)  # with a gap, that means the global optimum
    print(f"Profit {pyo.value(model.profit):.2f}, and no blend earns more than {results.bound:.2f}.")
    return results


if __name__ == "__main__":
    main()
