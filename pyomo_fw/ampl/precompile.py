"""`--compile`: every kernel, made ready by solving a tiny model of each kind."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, starmap
from pathlib import Path

import numpy as np

from pyomo_fw.algebra import build
from pyomo_fw.algebra.expression import Expression
from pyomo_fw.algebra.model import Model
from pyomo_fw.errors import FrankWolfeError
from pyomo_fw.options import Options
from pyomo_fw.pipeline import solve_model
from pyomo_fw.support.kernel_cache import SUFFIX, cache_folder

SMALL = 14  # variables: enough for L-BFGS
DENSE = 30  # enough for the semidefinite relaxation
REGULAR = 60  # whose pairs are enough for a batched tape
LARGE = 420  # too many for a tableau
_BRIEF = Options(effort=0.2, workers=1, max_iter=20)


def compile_all() -> Path:
    """Gives the folder of the cache."""
    for model, method, options in _solves():
        solve_model(model, method, options)
    if not any(cache_folder().glob(f"*{SUFFIX}")):
        raise FrankWolfeError(f"Cannot write to {cache_folder()}. Set NUMBA_CACHE_DIR to a folder that can be written.")
    return cache_folder()


def _solves() -> Iterator[tuple[Model, str, Options]]:
    for size in (SMALL, LARGE):
        x = [build.variable(j) for j in range(size)]
        products = _total([build.multiply(a, b) for a, b in zip(x, [*x[1:], x[0]], strict=True)]).add(x[0], -1.0)
        waves = _total([build.function("sin", each.scaled(9.0)) for each in x])
        ratio = build.divide(build.function("sqrt", products.scaled(1.0).add(x[0])), Expression(1e-3).add(x[1]))
        budget = _total(x)
        overlap = _total(x[:3])
        yield _model(products, size, [budget]), "vcg", _BRIEF
        yield _model(products, size, [budget, overlap]), "vcg", _BRIEF
        yield _model(waves, size, []), "vcg", _BRIEF
        yield _model(ratio.scaled(-1.0), size, [budget, overlap]), "fw", _BRIEF
        yield _model(waves, size, [budget, products]), "vcg" if size == SMALL else "fw", _BRIEF
        yield _model(waves, size, []), "bdca", _BRIEF
        yield _model(waves, size, []), "fw", replace(_BRIEF, newton=False, tol=1e-3, max_iter=200)
    for row in (budget, overlap):  # the first leaves few enough points to enumerate
        yield replace(_model(products, LARGE, [row]), integers=range(LARGE)), "vcg", _BRIEF
    yield replace(_model(_saddle(x[:3]), 3, [_saddle(x[:3])]), integers=range(3)), "vcg", _BRIEF
    yield replace(_model(_saddle(x[:DENSE]), DENSE, []), integers=range(SMALL)), "vcg", _BRIEF
    distance = _total([build.multiply(each, each).add(each, -0.8) for each in x[:DENSE]])  # convex, so HiGHS gets cuts
    yield replace(_model(distance, DENSE, [overlap]), integers=range(SMALL)), "vcg", _BRIEF
    yield _model(_saddle([build.variable(j) for j in range(DENSE)]), DENSE, []), "vcg", replace(_BRIEF, rel_gap=1e-2)
    differences = starmap(build.subtract, combinations(map(build.variable, range(REGULAR)), 2))
    yield _model(_total([build.function("sin", each) for each in differences]), REGULAR, []), "vcg", _BRIEF
    bowl = _model(build.function("cosh", build.variable(0)), 1, [])
    yield replace(bowl, lower=np.full(1, -np.inf), upper=np.full(1, np.inf)), "momentum", Options()
    slope = build.function("log", build.variable(0)).scaled(-1.0)
    yield replace(bowl, objective=slope, upper=np.full(1, np.inf)), "fw", Options()


def _saddle(x: Sequence[Expression]) -> Expression:
    """A dense indefinite quadratic, which linear relaxations are slow to settle."""
    return _total([build.multiply(a, b).scaled(np.sin(k * k)) for k, (a, b) in enumerate(combinations(x, 2))])


def _total(parts: Sequence[Expression]) -> Expression:
    total = Expression()
    for part in parts:
        total.add(part)
    return total


def _model(objective: Expression, size: int, rows: Sequence[Expression]) -> Model:
    """In the unit box, with each constraint between 0.5 and 1."""
    return Model(
        objective=objective,
        maximize=False,
        rows=rows,
        row_lower=np.full(len(rows), 0.5),
        row_upper=np.ones(len(rows)),
        lower=np.zeros(size),
        upper=np.ones(size),
        start=np.full(size, 0.3),
    )
