"""`dcfw`, `bdca` and `pyomo_fw` on the public problems, and `bdca` as a sparse problem grows.

python -m benchmarks.dc suites PROBLEMS      # feasibility and stationarity of dcfw and bdca
python -m benchmarks.dc qaplib PROBLEMS      # excess after rounding, for each split
python -m benchmarks.dc auto PROBLEMS        # best values of every method
python -m benchmarks.dc scaling              # time and memory at 10,000 and 100,000 variables

PROBLEMS is the folder with the collection's catalog.py and score.py.
"""

import argparse
import importlib
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.repn import generate_standard_repn
from scipy.optimize import linprog

import pyomo_fw  # noqa: F401 (registers the solvers)

STATIONARY = 1e-5


def relative_gap(m):
    """The Frank-Wolfe gap within a unit box around the loaded point, over max(1, |objective|), by Pyomo and an LP."""
    variables = [v for v in m.component_data_objects(pyo.Var) if v.value is not None]
    column = {id(v): j for j, v in enumerate(variables)}
    x, value = np.array([v.value for v in variables], float), pyo.value(m.objective)
    gradient = m.objective.sense * np.array(differentiate(m.objective.expr, wrt_list=variables), float)
    rows, sides = [], []
    for constraint in m.component_data_objects(pyo.Constraint, active=True):
        form, row, activity = generate_standard_repn(constraint.body), np.zeros(len(x)), pyo.value(constraint.body)
        row[[column[id(v)] for v in form.linear_vars]] = form.linear_coefs
        for sign, bound in ((-1, constraint.lb), (1, constraint.ub)):
            if bound is not None:
                rows.append(sign * row)
                sides.append(max(sign * (bound - activity), 0.0))
    lower, upper = np.array([v.bounds for v in variables], float).T
    moves = np.column_stack([np.fmax(lower - x, -1.0), np.fmin(upper - x, 1.0)])
    scale = max(np.abs(gradient).max(), 1e-300)
    return -scale * linprog(gradient / scale, rows or None, sides or None, bounds=moves).fun / max(1.0, abs(value))


def suites(catalog, score, names):
    for suite in names or ("linear", "boxqp", "polyqp"):
        for solver in ("dcfw", "bdca"):
            counts = dict.fromkeys(("problems", "optimal", "feasible", "stationary", "no gradient", "best"), 0)
            for record in catalog.records(suite):
                m = catalog.model(record)
                counts["optimal"] += pyo.check_optimal_termination(pyo.SolverFactory(solver).solve(m))
                value, violation = score.measure(m)
                counts["problems"] += 1
                counts["feasible"] += violation <= score.FEASIBILITY
                counts["best"] += score.reached(record, value)
                try:
                    gap = relative_gap(m)
                except (ArithmeticError, ValueError):  # a root at 0, for one
                    counts["no gradient"] += 1
                    continue
                counts["stationary"] += gap <= STATIONARY
                if gap > STATIONARY:
                    print(f"  {record['name']}: relative gap {gap:.1e}")
            print(f"{suite:8}{solver:6}", ", ".join(f"{count} {name}" for name, count in counts.items()), flush=True)


def qaplib(catalog, score, splits):
    for split in splits or ("none", "auto", "gradient", "proximal", "spectral", "shift"):
        solver, options = ("fw", {}) if split == "none" else ("dcfw", {"split": split})
        rows = [score.solve(record, solver, options=options) for record in catalog.records("qaplib")]
        excess = np.mean([row["value"] / row["best"] - 1 for row in rows])
        print(f"{solver:6}split {split:10}mean excess after rounding {excess:.1%}", flush=True)


def auto(catalog, score, names):
    for suite in names or ("linear", "boxqp", "polyqp", "qaplib", "stqp", "sigmoid", "nonlinear"):
        for solver in ("fw", "dcfw", "bdca", "spfw", "vcg", "pyomo_fw"):
            rows = [score.solve(record, solver) for record in catalog.records(suite)]
            print(f"{suite:10}{solver:9}{score.summary(rows)}", flush=True)


def sparse_box_qp(size, seed=0):
    """An indefinite quadratic with three random products for each variable, less an l1 norm, over [-1, 1]."""
    random = np.random.default_rng(seed)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), bounds=(-1, 1), initialize=dict(enumerate(random.uniform(-1, 1, size).tolist())))
    x = list(m.x.values())
    pairs = zip(random.integers(size, size=(3 * size, 2)).tolist(), random.normal(size=3 * size).tolist(), strict=True)
    squares = zip(x, random.uniform(-1, 3, size).tolist(), strict=True)
    m.objective = pyo.Objective(
        expr=sum(q * x[i] * x[j] for (i, j), q in pairs) + sum(q * v**2 for v, q in squares) - 0.1 * sum(map(abs, x))
    )
    return m


def measure(solver, size):
    """Seconds in `solve`, the growth of peak memory in MB with the model counted, the objective, and the outcome."""
    pyo.SolverFactory(solver).solve(sparse_box_qp(1500))  # loads the kernels
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    m = sparse_box_qp(size)
    began = time.perf_counter()
    results = pyo.SolverFactory(solver).solve(m)
    seconds = time.perf_counter() - began
    growth = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    megabytes = growth / 2 ** (20 if sys.platform == "darwin" else 10)
    return seconds, megabytes, pyo.value(m.objective), str(results.solver.termination_condition)


def scaling():
    for solver in ("bdca", "dcfw"):
        rows = []
        for size in (10_000, 100_000):
            with ProcessPoolExecutor(1, get_context("spawn")) as process:  # a fresh one, for its peak memory
                rows.append(process.submit(measure, solver, size).result())
            print("{:6}{:8,}{:8.2f} s{:8.0f} MB{:16.8g}  {}".format(solver, size, *rows[-1]), flush=True)
        print(f"{solver:6}time grows {rows[1][0] / rows[0][0]:.1f} times, memory {rows[1][1] / rows[0][1]:.1f} times")


def main():
    studies = {"suites": suites, "qaplib": qaplib, "auto": auto}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("study", choices=[*studies, "scaling"])
    parser.add_argument("problems", nargs="?")
    parser.add_argument("--only", nargs="+", help="some of the suites, or of the splits")
    args = parser.parse_args()
    if args.study == "scaling":
        scaling()
    elif args.problems is None:
        parser.error("give the folder of the problems")
    else:
        sys.path.insert(0, args.problems)
        studies[args.study](importlib.import_module("catalog"), importlib.import_module("score"), args.only)


if __name__ == "__main__":
    main()
