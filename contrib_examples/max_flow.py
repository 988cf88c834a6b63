"""Share out 100 units of capacity among unreliable arcs, for the largest expected flow from node 0 to node 9."""

import itertools

import numpy as np
import pyomo.environ as pyo

import pyomo_fw  # noqa: F401 (registers the solvers)

HEADS = {0: (1, 2, 3), 1: (2, 4), 2: (4, 5), 3: (2, 6, 7), 4: (2, 5), 5: (8,), 6: (2, 5, 7, 8, 9), 7: (9,), 8: (9,)}
ARCS = [(tail, head) for tail, heads in HEADS.items() for head in heads]
SOURCE_SIDES = [{0, *nodes} for count in range(9) for nodes in itertools.combinations(range(1, 9), count)]
IN_CUT = np.array([[tail in side and head not in side for tail, head in ARCS] for side in SOURCE_SIDES], float)


def flow(capacities, rng, quality=1.0):
    """One replication. The largest flow equals the least cut, and this network has few enough cuts to list."""
    luck = quality * rng.gamma(5.0, size=len(ARCS))
    gradient = IN_CUT[np.argmin(IN_CUT @ (capacities * luck))] * luck
    return gradient @ capacities, gradient


def network():
    m = pyo.ConcreteModel()
    m.capacity = pyo.Var(ARCS, bounds=(0, None), initialize=1)
    m.total = pyo.Constraint(expr=pyo.quicksum(m.capacity.values()) <= 100)
    m.flow = pyo.Objective(expr=0, sense=pyo.maximize)  # the simulation's mean is added to this
    return m


def main():
    model = network()
    results = pyo.SolverFactory("bfw").solve(model, simulation=flow, budget=10_000)
    print("Expected flow: {:.1f} to {:.1f}".format(*results.confidence_interval))
    print({arc: round(model.capacity[arc].value, 1) for arc in ARCS if model.capacity[arc].value > 0.5})
    return model, results


if __name__ == "__main__":
    main()
