"""The largest clique of a graph, as a standard quadratic programme: a quadratic over the simplex.

With A the adjacency matrix, the local maxima of x'(A + I/2)x spread their weight evenly over the maximal cliques, and
one of size k has the value 1 - 1/(2k) (Bomze, 1997).
"""

import itertools
import random

import pyomo.environ as pyo

import pyomo_fw  # noqa: F401 (registers the solvers)


def graph(nodes=40, seed=0):
    coin = random.Random(seed)
    return [pair for pair in itertools.combinations(range(nodes), 2) if coin.random() < 0.5]


def clique_model(edges):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(sorted({node for edge in edges for node in edge}), domain=pyo.NonNegativeReals)
    m.simplex = pyo.Constraint(expr=sum(m.x.values()) == 1)
    cohesion = sum(2 * m.x[i] * m.x[j] for i, j in edges) + sum(x**2 / 2 for x in m.x.values())
    m.cohesion = pyo.Objective(expr=cohesion, sense=pyo.maximize)
    return m


def main():
    model = clique_model(graph())
    pyo.assert_optimal_termination(pyo.SolverFactory("vcg").solve(model))
    clique = [node for node, x in model.x.items() if x.value > 1e-6]
    print(f"A clique of {len(clique)} nodes: {clique}")
    return clique


if __name__ == "__main__":
    main()
