import numpy as np

from pyomo_fw.discrete.heuristics.feasibility_pump import FEASIBILITY_PUMP
from tests.algebra.formulas import INF, variables
from tests.discrete.answers import BINARY, mixed
from tests.discrete.heuristics.turns import points_of_each


def test_only_it_finds_a_point_of_a_small_ellipsoid_from_which_the_objective_leads_away():
    count = 100
    radius = 900
    random = np.random.default_rng(0)
    matrix = random.integers(-3, 4, (30, count))
    centre = matrix @ random.integers(0, 2, count)
    y, *copies = np.reshape(variables(3 * count), (3, count))  # so that no step of one or two is feasible
    rows = [(0, a - b, 0) for copy in copies for a, b in zip(y, copy, strict=True)]
    rows.append((-INF, sum((row @ y - int(middle)) ** 2 for row, middle in zip(matrix, centre, strict=True)), radius))
    model = mixed(random.normal(size=count) @ y, [BINARY] * (3 * count), rows=rows)

    points = points_of_each(model)
    assert [each for each, point in points.items() if point.feasible] == [FEASIBILITY_PUMP]
    x, *others = points[FEASIBILITY_PUMP].x.reshape(3, count)
    assert set(x) == {0, 1}
    assert (others == x).all()
    assert ((matrix @ x - centre) ** 2).sum() <= radius
