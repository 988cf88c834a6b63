"""Design a plant as a generalised disjunctive program: which reactor, how large, and whether to recycle.

The reaction is of first order, and costs grow as the 0.6th power of size.
"""

import pyomo.environ as pyo
from pyomo.gdp import Disjunction

import pyomo_fw  # noqa: F401 (registers the solvers)

PRODUCT, RATE = 10.0, 0.8  # kmol/h; and 1/h, at a concentration of 1 kmol/m3
FEED_PRICE, RECOVERED = 9.0, 0.9  # for each kmol; and the share of the unreacted feed that a column sends back
TANK, TUBE, COLUMN = (8.0, 5.0), (25.0, 7.0), (20.0, 6.0)  # the hourly cost of each: fixed, and times size^0.6


def cost_of(equipment, size):
    return equipment[0] + equipment[1] * size**0.6


def plant():
    m = pyo.ConcreteModel()
    m.feed = pyo.Var(bounds=(PRODUCT, 60))
    m.recycled = pyo.Var(bounds=(0, 60))
    m.flow = pyo.Var(bounds=(PRODUCT, 60))  # through the reactor
    m.volume = pyo.Var(bounds=(1, 100))
    m.conversion = pyo.Var(bounds=(0.1, 0.99))
    m.reactor_cost = pyo.Var(bounds=(0, 200))
    m.column_cost = pyo.Var(bounds=(0, 200))

    m.mixer = pyo.Constraint(expr=m.flow == m.feed + m.recycled)
    m.demand = pyo.Constraint(expr=m.conversion * m.flow == PRODUCT)
    damkoehler, unreacted = RATE * m.volume / m.flow, m.flow - PRODUCT
    tank = [m.conversion * (1 + damkoehler) == damkoehler, m.reactor_cost >= cost_of(TANK, m.volume)]
    tube = [m.conversion == 1 - pyo.exp(-damkoehler), m.reactor_cost >= cost_of(TUBE, m.volume)]
    m.reactor = Disjunction(expr=[tank, tube])
    column = [m.recycled == RECOVERED * unreacted, m.column_cost >= cost_of(COLUMN, m.flow)]
    m.recycle = Disjunction(expr=[column, [m.recycled == 0]])
    m.cost = pyo.Objective(expr=FEED_PRICE * m.feed + m.reactor_cost + m.column_cost)
    return m


def main():
    model = plant()
    results = pyo.SolverFactory("vcg").solve(model)
    pyo.assert_optimal_termination(results)
    is_tank, has_column = (choice.disjuncts[0].indicator_var.value for choice in (model.reactor, model.recycle))
    print(f"A {'tank' if is_tank else 'tube'} of {model.volume.value:.1f} m3. Recycle: {has_column}.")
    print(f"Cost {pyo.value(model.cost):.2f}. {results.message}")
    return model


if __name__ == "__main__":
    main()
