import io

import numpy as np
import pyomo.environ as pyo
import pytest
from matplotlib.figure import Figure

import pyomo_fw
from pyomo_fw.report.landscape import _cell_walls


def egg_box():
    m = pyo.ConcreteModel()
    m.add_component("cost_$^$", pyo.Var(bounds=(-4, 4)))
    m.y = pyo.Var(bounds=(-4, None))
    x = m.component("cost_$^$")
    m.add_component("$\\oops$", pyo.Objective(expr=pyo.cos(2 * x) + pyo.cos(2 * m.y) + 0.1 * x + 0.05 * m.y))
    m.row = pyo.Constraint(expr=x + m.y <= 2)
    return m


def rendered(draw, *arguments):
    figure = Figure()
    ax = draw(*arguments, ax=figure.add_subplot())
    figure.savefig(io.BytesIO(), format="png")
    return {artist.get_label(): artist for artist in ax.get_children()}


def test_each_picture_shows_the_results():
    m = egg_box()
    results = pyo.SolverFactory("vcg").solve(m)
    values = [optimum.value for optimum in results.optima]
    assert rendered(pyomo_fw.plot_history, results)["best so far"].get_ydata()[-1] == pytest.approx(values[0])
    assert rendered(pyomo_fw.plot_optima, results)[f"{len(values) - 1} more"].get_offsets()[:, 1].tolist() == values[1:]
    drawn = rendered(pyomo_fw.plot_landscape, m, results)  # as mathematics, the names would not parse
    assert drawn["best"].get_offsets().tolist() == [[m.component("cost_$^$").value, m.y.value]]
    assert len(drawn["starts"].get_offsets()) == len(results.history)


@pytest.mark.parametrize("count", [2, 3, 20])
@pytest.mark.parametrize("in_line", [False, True])
def test_a_wall_is_equally_far_from_its_two_nearest_optima(count, in_line):
    sites = np.random.default_rng(count).random((count, 2)) * [1, not in_line]
    walls = _cell_walls(sites, np.array([[0.0, 0], [1, 1]])).reshape(-1, 3, 2)
    distances = np.sort(np.linalg.norm(walls[:, :2].mean(axis=1)[:, None] - sites, axis=2))
    assert len(walls) >= count - 1
    assert distances[:, 0] == pytest.approx(distances[:, 1])


def test_what_cannot_be_drawn_is_refused():
    m = egg_box()
    results = pyo.SolverFactory("fw").solve(m)
    with pytest.raises(pyomo_fw.ModelError, match="not from"):
        pyomo_fw.plot_landscape(egg_box(), results)
    m.y.fix(10)
    with pytest.raises(pyomo_fw.ModelError, match="two free variables"):
        pyomo_fw.plot_landscape(m, results)
    with pytest.raises(pyomo_fw.FrankWolfeError, match="nothing to draw"):
        pyomo_fw.plot_optima(pyo.SolverFactory("fw").solve(m))
