"""Inertia and solutions of the multifrontal factorisation, against NumPy's dense eigenvalues and solutions."""

import gc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse

from pyomo_fw.linear_algebra.front import PANEL
from pyomo_fw.linear_algebra.symmetric import THRESHOLDS, SymmetricSolver

PATTERNS = ["banded", "scattered", "dense"]


def saddle_point_matrix(random, pattern, is_convex=True, size=80, count=30):
    """[H J'; J 0], and the signs of a quasi-definite diagonal."""
    hessian, jacobian = random.normal(size=(size, size)), random.normal(size=(count, size))
    if pattern != "dense":
        kept = pattern == "scattered" and np.random.default_rng(0).random((size + count, size)) < 1 / size
        kept = np.broadcast_to(kept, (size + count, size))
        hessian *= kept[:size] | (np.abs(np.subtract.outer(np.arange(size), np.arange(size))) <= 1)
        jacobian *= kept[size:] | (np.abs(np.subtract.outer(2 * np.arange(count), np.arange(size))) <= 1)
    hessian = hessian @ hessian.T + np.eye(size) if is_convex else hessian + hessian.T
    matrix = np.block([[hessian, jacobian.T], [jacobian, np.zeros((count, count))]])
    return matrix, np.repeat([1.0, -1.0], [size, count])


def solver_for(matrix, signs):
    """The solver, and a function from a matrix of this pattern to its values."""
    column, row = np.nonzero(np.triu((matrix != 0) | np.eye(len(matrix), dtype=bool)))
    solver = SymmetricSolver(np.searchsorted(column, np.arange(len(matrix) + 1)), row.copy(), signs)
    return solver, lambda each: each[row, column]


def negative_eigenvalues(matrix):
    return int((np.linalg.eigvalsh(matrix) < 0).sum())


def assert_solves(solver, matrix):
    side = np.cos(np.arange(len(matrix)))
    assert solver.solve(side) == pytest.approx(np.linalg.solve(matrix, side), rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("is_convex", [True, False])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_inertia_and_solution(pattern, is_convex, seed):
    matrix, signs = saddle_point_matrix(np.random.default_rng(seed), pattern, is_convex)
    solver, values_of = solver_for(matrix, signs)
    assert solver.factorise(values_of(matrix)) == negative_eigenvalues(matrix)
    assert_solves(solver, matrix)


@pytest.mark.parametrize("threshold", [*THRESHOLDS, 0.1, 0.4])
@pytest.mark.parametrize("seed", range(12))
def test_random_patterns_with_zero_diagonals(seed, threshold):
    """Pivots of order 2, delays up the tree, several roots, and fronts of more than a panel."""
    random = np.random.default_rng(seed)
    size = 2 * random.integers(1, 3 * PANEL)
    matrix = random.normal(size=(size, size)) * (random.random((size, size)) < size ** random.uniform(-1.3, 0))
    pairs = random.permutation(size).reshape(2, -1)
    matrix[pairs[0], pairs[1]] += 3.0
    matrix += matrix.T
    np.fill_diagonal(matrix, random.normal(size=size) * (random.random(size) < seed % 3 / 3))
    solver, values_of = solver_for(matrix, np.ones(size))
    assert solver.factorise(values_of(matrix)) == negative_eigenvalues(matrix)
    assert solver.factors.factorise(solver.system.values, threshold) == negative_eigenvalues(matrix)
    assert_solves(solver, matrix)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_new_values_on_the_same_pattern(pattern):
    random = np.random.default_rng(0)
    solver, values_of = solver_for(*saddle_point_matrix(random, pattern))
    for is_convex in (True, False, False, True):
        matrix, _ = saddle_point_matrix(random, pattern, is_convex)
        assert solver.factorise(values_of(matrix)) == negative_eigenvalues(matrix)
        assert_solves(solver, matrix)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_the_diagonal_of_a_late_barrier_problem(pattern):
    random = np.random.default_rng(0)
    matrix, signs = saddle_point_matrix(random, pattern)
    matrix[np.arange(80), np.arange(80)] += 10 ** random.uniform(-10, 10, 80)
    solver, values_of = solver_for(matrix, signs)
    side = matrix @ (random.normal(size=len(matrix)) / np.maximum(matrix.diagonal(), 1))
    assert solver.factorise(values_of(matrix)) == 30  # H is positive definite, and J has full rank
    assert matrix @ solver.solve(side) == pytest.approx(side, abs=1e-7)


def test_regularisation_does_not_hide_slight_negative_curvature():
    matrix = np.diag(np.append(-5e-9, np.ones(59)))
    solver, values_of = solver_for(matrix, np.ones(60))
    assert solver.factorise(values_of(matrix)) == 1
    assert solver.solve(np.ones(60)) == pytest.approx(1 / matrix.diagonal())


@pytest.mark.parametrize("pattern", PATTERNS)
def test_an_empty_constraint_that_cannot_hold_has_no_solution(pattern):
    matrix, signs = saddle_point_matrix(np.random.default_rng(0), pattern)
    matrix[-1] = matrix[:, -1] = 0.0
    solver, values_of = solver_for(matrix, signs)
    assert np.linalg.matrix_rank(matrix) == len(matrix) - 1
    assert solver.factorise(values_of(matrix)) is None or solver.solve(np.eye(len(matrix))[-1]) is None


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_repeated_constraint_that_agrees_is_solved(pattern):
    random = np.random.default_rng(0)
    matrix, signs = saddle_point_matrix(random, pattern)
    matrix[-1] = matrix[:, -1] = matrix[-2].copy()
    solver, values_of = solver_for(matrix, signs)
    side = matrix @ random.normal(size=len(matrix))
    assert solver.factorise(values_of(matrix)) == 30
    assert solver.solve(side)[:80] == pytest.approx(np.linalg.lstsq(matrix, side, rcond=None)[0][:80], abs=1e-7)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_repeated_constraint_that_disagrees_has_no_solution(pattern, seed):
    matrix, signs = saddle_point_matrix(np.random.default_rng(seed), pattern)
    matrix[-1] = matrix[:, -1] = matrix[-2].copy()
    solver, values_of = solver_for(matrix, signs)
    assert solver.factorise(values_of(matrix)) is None or solver.solve(np.eye(len(matrix))[-1]) is None


def test_a_restart_goes_back_to_the_laxest_pivoting():
    solver, _ = solver_for(*saddle_point_matrix(np.random.default_rng(0), "banded"))
    solver.threshold = THRESHOLDS[-1]
    solver.restart()
    assert solver.threshold == THRESHOLDS[0]


def test_a_long_row_fills_nothing():
    size = 3000
    lower = sparse.csc_array(sparse.eye_array(size) + sparse.eye_array(size, 1) @ np.ones((1, size))).T.tocsc()
    lower.sort_indices()
    lower.data[0] = 0.0  # [0 1'; 1 I]
    solver = SymmetricSolver(lower.indptr.astype(np.int64), lower.indices.astype(np.int64), np.ones(size))
    assert solver.factorise(lower.data) == 1
    assert solver.factors.entries < 10 * size
    assert solver.solve(np.eye(1, size)[0]) == pytest.approx(np.append(-1.0, np.ones(size - 1)) / (size - 1))


def factorised(seed):
    matrix, signs = saddle_point_matrix(np.random.default_rng(seed), "scattered", False)
    solver, values_of = solver_for(matrix, signs)
    solver.factorise(values_of(matrix))
    return solver, matrix


def test_two_solvers_take_turns_on_one_thread():
    for solver, matrix in [factorised(0), factorised(1)] * 2:
        assert_solves(solver, matrix)


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_solver_is_used_and_dropped_on_another_thread():
    with ThreadPoolExecutor(1) as pool:
        solver, matrix = pool.submit(factorised, 0).result()
        assert_solves(solver, matrix)
        solver.circle = solver
        del solver
        pool.submit(gc.collect).result()


def test_a_singular_matrix_has_no_factors_to_solve_with():
    solver, values_of = solver_for(np.ones((2, 2)), np.ones(2))
    assert solver.factorise(values_of(np.ones((2, 2)))) is None
    assert solver.solve(np.array([1.0, 2.0])) is None
