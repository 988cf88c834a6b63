from unittest import mock

import numpy as np
import pytest

from pyomo_fw.discrete.attempt import Guide
from pyomo_fw.discrete.turns import Turns
from tests.algebra.formulas import variables
from tests.discrete.answers import BINARY, mixed, solve


@pytest.mark.parametrize(("longest", "guide"), [(1.05, Guide.LINEAR_RELAXATION), (2.0, Guide.LOCAL_OPTIMA)])
def test_a_large_model_follows_its_linear_relaxation_only_if_that_is_close(longest, guide):
    """A plot with sides that add up to 2 has an area of at most 1. McCormick's cuts allow 1.0025 and 2."""
    count = 450
    is_used, lengths, widths = np.reshape(variables(3 * count), (3, count))
    rows = [(2, a + b, 2) for a, b in zip(lengths, widths, strict=True)]
    rows += [(0, a * b - 0.5 * y, 5) for y, a, b in zip(is_used, lengths, widths, strict=True)]
    rows.append((0, sum(is_used), 100.5))
    gain = lengths @ widths + 0.01 * sum(is_used)
    model = mixed(-gain, [BINARY] * count, [(2 - longest, longest)] * (2 * count), rows)
    with mock.patch.object(Turns, "follow", autospec=True, side_effect=Turns.follow) as follow:
        point = solve(model, effort=0.2).points[0]
    assert [call.args[1] for call in follow.call_args_list] == [guide]
    assert point.value == pytest.approx(-count - 1, rel=1e-3)
