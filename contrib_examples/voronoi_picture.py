"""Search a rippled bowl over a polygon, and draw what the search found.

python contrib_examples/voronoi_picture.py docs/voronoi.png
"""

import sys

import pyomo.environ as pyo

import pyomo_fw


def rippled_bowl():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-4, 4), initialize=-3)
    m.y = pyo.Var(bounds=(-3, 3), initialize=-1)
    ripples = pyo.sin(2 * m.x + 0.6 * pyo.sin(m.y)) * pyo.cos(2 * m.y - 0.4 * m.x)
    m.cost = pyo.Objective(expr=ripples + ((m.x - 1) ** 2 + (m.y - 0.5) ** 2) / 20)
    m.corners = pyo.ConstraintList()
    m.corners.add(m.x + 1.5 * m.y <= 6)
    m.corners.add(m.y - m.x <= 5)
    m.corners.add(m.x + 2 * m.y >= -7)
    return m


def main(path=None):
    model = rippled_bowl()
    results = pyo.SolverFactory("vcg").solve(model)
    print(f"{len(results.optima)} local optima; the best is {pyo.value(model.cost):.6f}")
    figure = pyomo_fw.plot_landscape(model, results).figure
    if path:
        figure.savefig(path, dpi=130)


if __name__ == "__main__":
    main(*[argument for argument in sys.argv[1:] if argument.endswith((".png", ".svg", ".pdf"))][:1])
