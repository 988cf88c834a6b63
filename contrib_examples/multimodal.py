"""A landscape with many valleys. One local run stops in the nearest; the search finds the deepest."""

import pyomo.environ as pyo

import pyomo_fw  # noqa: F401 (registers the solvers)


def landscape():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], bounds=(-5, 5), initialize={1: 3, 2: -2})
    m.height = pyo.Objective(expr=sum(x**2 + 20 * pyo.sin(3 * x) ** 2 for x in m.x.values()))
    m.fence = pyo.Constraint(expr=m.x[1] + 2 * m.x[2] <= 4)
    return m


def main():
    heights = {}
    for name in ("fw", "vcg"):
        model = landscape()
        results = pyo.SolverFactory(name).solve(model)
        pyo.assert_optimal_termination(results)
        heights[name] = pyo.value(model.height)
        print(f"{name:>3}: height {heights[name]:.4f}. {results.message}")
    return heights


if __name__ == "__main__":
    main()
