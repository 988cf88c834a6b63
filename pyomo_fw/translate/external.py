"""Pyomo's ExternalFunction as an operation of the tape."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyomo_fw.algebra import build
from pyomo_fw.algebra.expression import Expression
from pyomo_fw.support.arrays import Matrix, Vector
from pyomo_fw.support.interrupts import raise_if_interrupted
from pyomo_fw.translate.kinds import Untranslatable

_DIFFERENCE_STEP = 1e-7


def call_external(function: Any, arguments: list[Any]) -> Expression:
    """The arguments that vary are expressions. The others, which may be strings, are passed on as they are."""
    call = _Call(function, arguments)
    return build.external(call, [arguments[position] for position in call.positions])


class _Call:
    """An `External`. A Python callback without a Hessian gets one from differences of its gradient."""

    def __init__(self, function: Any, arguments: list[Any]) -> None:
        self.positions = [position for position, each in enumerate(arguments) if isinstance(each, Expression)]
        self.name = function.name
        self._function = function
        self._arguments = [None if isinstance(each, Expression) else each for each in arguments]
        self._order = _derivatives(function) if self.positions else 0
        if self.positions and self._order == 0:
            raise Untranslatable(f"the ExternalFunction '{function.name}' has no derivatives. Give it a gradient.")
        rows, columns = np.meshgrid(self.positions, self.positions)
        low = np.minimum(rows, columns)
        high = np.maximum(rows, columns)
        self._packed = (low + high * (high + 1) // 2).astype(int)  # Pyomo packs the upper triangle by columns

    def __call__(self, point: Sequence[float]) -> tuple[float, Vector, Matrix]:
        value, gradient, hessian = self._evaluate(point)
        if self._order == 1 and math.isfinite(value):
            for k, coordinate in enumerate(point):
                step = _DIFFERENCE_STEP * max(1.0, abs(coordinate))
                for signed in (step, -step):  # backwards at the edge of the domain
                    moved = self._evaluate([*point[:k], coordinate + signed, *point[k + 1 :]])[1]
                    if np.isfinite(moved).all():
                        hessian[k] = (moved - gradient) / signed
                        break
            hessian = (hessian + hessian.T) / 2
        return value, gradient, hessian

    def _evaluate(self, point: Sequence[float]) -> tuple[float, Vector, Matrix]:
        arguments = self._arguments.copy()
        for position, coordinate in zip(self.positions, point, strict=True):
            arguments[position] = float(coordinate)
        size = len(point)
        try:
            value, gradient, packed = self._function.evaluate_fgh(arguments, fgh=self._order)
        except (ArithmeticError, ValueError):
            value = math.nan
            gradient = None
            packed = None
        except Exception:
            raise_if_interrupted()
            raise
        if gradient is None or isinstance(value, complex):
            return math.nan if isinstance(value, complex) else value, np.full(size, math.nan), np.zeros((size, size))
        hessian = np.zeros((size, size)) if packed is None else np.array(packed, float)[self._packed]
        return float(value), np.array(gradient, float)[self.positions], hessian


def _derivatives(function: Any) -> int:
    """How many orders the function supplies. Only a Python callback that is given in pieces can lack any."""
    if getattr(function, "_fgh", True) is not None:
        return 2
    return 0 if function._grad is None else 1 if function._hess is None else 2
