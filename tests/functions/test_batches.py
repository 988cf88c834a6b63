"""Batched sweeps against the scalar ones, which `test_derivatives.py` holds to sympy, and against closed forms."""

import itertools
import pickle

import numpy as np
import pytest

from pyomo_fw.algebra import lower
from pyomo_fw.functions.graph import shapes
from pyomo_fw.functions.graph.rules import NEAR_ZERO
from pyomo_fw.support.threads import quiet_arithmetic
from tests.algebra.formulas import call, exp, log, maximum, minimum, model_of, plain, sqrt, variables
from tests.functions.test_derivatives import FUNCTIONS, assert_derivatives, branch
from tests.local.test_descent import optimum
from tests.local.test_large_models import total

SIZE = 40
UNARY = [lambda a, name=name: call(name, a) for name in FUNCTIONS]
UNARY += [lambda a, p=p: a**p for p in (2, 3, 7, 8, -1, -2, -7, 0.5, 1.5, -0.5)] + [lambda a: 1 / a, lambda a: 3 / a]
BINARY = [lambda a, b: a * b, lambda a, b: a / b, lambda a, b: a**b, maximum, minimum]
BINARY += [lambda a, b: branch(a, b, log(b - a), sqrt(a - b))]


@pytest.fixture(autouse=True)
def small_graphs_are_batched(monkeypatch):
    monkeypatch.setattr(shapes, "FEWEST_NODES", 400)


def both_tapes(formulas, size, monkeypatch):
    """The batched tape, and that of the same formulas with their nodes in the order in which they were written."""
    expressions = list(map(plain, formulas))
    batched = lower.compile_tape(expressions, size)
    with monkeypatch.context() as patch:
        patch.setattr(shapes, "FEWEST_NODES", np.inf)
        scalar = lower.compile_tape(expressions, size)
    assert batched.batches is not None and scalar.batches is None
    return batched, scalar


def like_terms(random, operation, count):
    """One pattern many times. Its sums are short or long, alike or not, and read in order or at random."""
    v = variables(SIZE)
    length, is_uniform, is_in_order = random.choice([1, 2, 3, 4, 5, 19]), *random.integers(2, size=2)
    common = random.choice([-1.0, 1.0], length)

    def operand(k):
        chosen = (k + np.arange(length)) % SIZE if is_in_order else random.choice(SIZE, length, replace=False)
        weights = common if is_uniform else random.normal(size=length)
        return 0.5 + k / count + total(weight * v[j] for weight, j in zip(weights, chosen, strict=True))

    terms = [operation(operand(k)) if operation in UNARY else operation(operand(k), v[k % SIZE]) for k in range(count)]
    above = BINARY[random.integers(2)]
    return [above(a, 2 + exp(b / 9)) + 2 * a for a, b in zip(terms, [*terms[1:], terms[0]], strict=True)]


@pytest.mark.parametrize("seed", range(len(UNARY + BINARY)))
def test_each_operation_gives_what_the_scalar_sweep_gives(seed, monkeypatch):
    random = np.random.default_rng(seed)
    operations = UNARY + BINARY
    rows = like_terms(random, operations[seed], 120) + like_terms(random, operations[random.integers(seed + 1)], 50)
    batched, scalar = both_tapes([*rows, total(rows[:9]), rows[0], variables(1)[0]], SIZE, monkeypatch)
    x = random.uniform(0.01, 0.1, SIZE)
    with quiet_arithmetic():
        ours, theirs = batched.at(x), scalar.at(x)
        is_tame = np.abs(theirs.values) + np.abs(theirs.dense_jacobian()).sum(axis=1) < 1e4
        assert is_tame.sum() > 20
        np.testing.assert_allclose(ours.values, theirs.values, rtol=1e-8, atol=1e-12)  # NaN in the same places too
        np.testing.assert_array_equal(batched.values_at_each(np.array([2 * x, x]))[1], ours.values)
        np.testing.assert_allclose(ours.dense_jacobian()[is_tame], theirs.dense_jacobian()[is_tame], atol=1e-8)
        weights = random.normal(size=batched.count) * is_tame
        expected, found = theirs.weighted(weights), ours.weighted(weights)
        found.value = expected.value = 0.0  # an undefined row spoils the sum, but none of its derivatives
        assert_derivatives(found, 0.0, expected.gradient, expected.dense_hessian(np.arange(SIZE)))


def cluster(atoms):
    places = np.array(variables(3 * atoms), object).reshape(atoms, 3)
    squares = (total((a - b) ** 2 for a, b in zip(*pair, strict=True)) for pair in itertools.combinations(places, 2))
    return total(4 * (d**-6 - d**-3) for d in squares)


def test_a_cluster_against_its_closed_form():
    function = lower.compile_function(plain(cluster(13)), 39)
    x = np.random.default_rng(0).uniform(-2, 2, 39)
    between = x.reshape(13, 1, 3) - x.reshape(13, 3)
    squares = (between**2).sum(axis=2) + np.diag(np.full(13, np.inf))
    assert len(function.tape.batches.op) == 6  # differences, squares, distances, two powers, and the sum
    assert function.at(x).value == pytest.approx(2 * (squares**-6 - squares**-3).sum())
    forces = 24 * ((squares**-4 - 2 * squares**-7)[:, :, None] * between).sum(axis=1)
    assert function.at(x).gradient == pytest.approx(forces.ravel())


def test_compiled_runs_reach_the_icosahedron():
    """Its energy is from the Cambridge Cluster Database."""
    golden = (1 + 5**0.5) / 2
    corners = [np.roll([0, a, b], k) for a in (-1, 1) for b in (-golden, golden) for k in range(3)]
    start = 0.55 * np.append(corners, [0, 0, 0]) + np.random.default_rng(0).normal(0, 0.02, 39)
    assert optimum(model_of(cluster(13), [(-3, 3)] * 39, start=start)).value == pytest.approx(-44.326801, abs=1e-6)


def test_nan_and_the_slope_of_a_root_at_0_keep_their_meaning():
    v = variables(200)
    tape = lower.compile_tape([plain(each) for a in v for each in (sqrt(a), a**-2, 1 / a, exp(a))], 200)
    sweep = tape.at(np.append([0.0, -1.0, 1e3], np.ones(197)))
    assert tape.batches is not None
    undefined = np.isnan(sweep.values).reshape(200, 4)
    assert undefined[:3].tolist() == [[0, 1, 1, 0], [1, 0, 0, 0], [0, 0, 0, 1]] and not undefined[3:].any()
    assert sweep.weighted(np.eye(800)[0]).gradient == pytest.approx(np.eye(200)[0] * 0.5 / NEAR_ZERO**0.5)


def test_rounding_under_a_small_divisor_is_no_gain():
    function = lower.compile_function(plain(total((1 - call("cos", a)) / a**2 for a in variables(150))), 150)
    assert function.tape.batches is not None
    assert function.at(np.full(150, 1e-9)).value >= 75  # each term is 1/2, and is computed as 0
    assert function.at(np.ones(150)).allowance == 0


def test_a_batched_tape_that_has_been_used_can_go_to_another_process():
    function = lower.compile_function(plain(cluster(13)), 39)
    x = np.cos(np.arange(39.0))
    gradient = function.at(x).gradient
    assert pickle.loads(pickle.dumps(function)).at(x).gradient.tolist() == gradient.tolist()


def test_curvatures_are_those_of_the_point_even_if_its_vector_has_been_reused():
    function, x = lower.compile_function(plain(total(call("sin", a) for a in variables(500))), 500), np.ones(500)
    here = function.at(x)
    x[:] = 2.0
    assert function.tape.batches is not None
    assert here.hessian_product(np.ones(500)) == pytest.approx(np.full(500, -np.sin(1)))
