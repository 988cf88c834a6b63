"""Fill in a low-rank matrix from some of its entries, over a nuclear-norm ball. The matrix is never formed."""

import numpy as np

import pyomo_fw


def entries_of(left, right, rows, columns):
    """Some entries of left @ right.T."""
    return sum(left[rows, k] * right[columns, k] for k in range(left.shape[1]))


def complete(shape, known, rank, steps):
    """Gives the result, and its relative error on entries that it has not seen."""
    random = np.random.default_rng(0)
    left, right = (random.standard_normal((side, rank)) for side in shape)
    rows, columns = np.divmod(random.choice(shape[0] * shape[1], known + 10_000, replace=False), shape[1])
    seen, unseen = (rows[:known], columns[:known]), (rows[known:], columns[known:])
    ratings, held_out = entries_of(left, right, *seen), entries_of(left, right, *unseen)
    radius = np.linalg.norm(np.linalg.qr(left)[1] @ np.linalg.qr(right)[1].T, "nuc")  # in practice, cross-validate

    def loss(x):
        return (x - ratings) @ (x - ratings) / 2, x - ratings

    ball = pyomo_fw.NuclearBall(radius, shape, entries=seen)
    result = pyomo_fw.minimize(loss, np.zeros(known), jac=True, region=ball, options={"max_iter": steps})
    return result, np.linalg.norm(entries_of(*result.factors, *unseen) - held_out) / np.linalg.norm(held_out)


def main():
    result, error = complete(shape=(300, 200), known=15_000, rank=2, steps=200)
    print(
        f"{result.factors[0].shape[1]} rank-one terms predict the unseen entries with a relative error of {error:.3f}"
    )
    return result, error


if __name__ == "__main__":
    main()
