"""Ship from plants to markets with economies of scale: a route's cost grows as the square root of its load.

The cost is concave, so the best plan uses few routes, and many poor plans are local optima.
"""

import pyomo.environ as pyo

import pyomo_fw  # noqa: F401 (registers the solvers)

SUPPLY = {"north": 35, "east": 50, "south": 40}
DEMAND = {"A": 45, "B": 20, "C": 30, "D": 30}
RATES = {"north": [8, 6, 10, 9], "east": [9, 12, 13, 7], "south": [14, 9, 16, 5]}


def transport():
    m = pyo.ConcreteModel()
    m.ship = pyo.Var(list(SUPPLY), list(DEMAND), domain=pyo.NonNegativeReals)
    m.supply = pyo.Constraint(list(SUPPLY), rule=lambda m, plant: sum(m.ship[plant, :]) == SUPPLY[plant])
    m.demand = pyo.Constraint(list(DEMAND), rule=lambda m, market: sum(m.ship[:, market]) == DEMAND[market])
    rates = {(plant, market): RATES[plant][k] for plant in SUPPLY for k, market in enumerate(DEMAND)}
    m.cost = pyo.Objective(expr=sum(rate * pyo.sqrt(m.ship[route]) for route, rate in rates.items()))
    return m


def main():
    model = transport()
    results = pyo.SolverFactory("vcg").solve(model)
    pyo.assert_optimal_termination(results)
    print(f"Cost {pyo.value(model.cost):.2f}. {results.message}")
    print({route: round(load.value, 2) for route, load in model.ship.items() if load.value > 1e-6})
    return model


if __name__ == "__main__":
    main()
