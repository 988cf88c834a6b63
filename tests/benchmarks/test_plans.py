import pyomo.environ as pyo
import pytest

from benchmarks.models import plans


@pytest.mark.parametrize(("build", "hours"), [(plans.generator, 24), (plans.commitment, 2)])
def test_a_plan_is_solved_at_the_least_cost_that_comes_with_it(build, hours):
    model, least = build(hours)
    results = pyo.SolverFactory("vcg").solve(model, options={"workers": 1, "rel_gap": 1e-5})
    assert results.certified_global
    assert pyo.value(model.objective) == pytest.approx(least, rel=2e-4)
