"""The operators of the .nl format, by their codes."""

import functools
from collections.abc import Callable

from pyomo_fw.algebra import build
from pyomo_fw.algebra.expression import Expression
from pyomo_fw.ampl import terms
from pyomo_fw.ampl.terms import Term

COUNTED = 0  # the number of operands follows the operator

_FUNCTIONS = {
    13: "floor",
    14: "ceil",
    15: "abs",
    37: "tanh",
    38: "tan",
    39: "sqrt",
    40: "sinh",
    41: "sin",
    42: "log10",
    43: "log",
    44: "exp",
    45: "cosh",
    46: "cos",
    47: "atanh",
    49: "atan",
    50: "asinh",
    51: "asin",
    52: "acosh",
    53: "acos",
}
_NONLINEAR: dict[int, tuple[Callable[..., Expression], int]] = {
    5: (build.power, 2),
    6: (lambda a, b: build.maximum([build.subtract(a, b), Expression()]), 2),  # AMPL's `a less b`
    11: (lambda *operands: build.minimum(operands), COUNTED),
    12: (lambda *operands: build.maximum(operands), COUNTED),
    20: (build.logical_or, 2),
    21: (build.logical_and, 2),
    22: (build.less, 2),
    23: (build.less_equal, 2),
    24: (build.equal, 2),
    28: (lambda a, b: build.less_equal(b, a), 2),
    29: (lambda a, b: build.less(b, a), 2),
    30: (lambda a, b: build.logical_not(build.equal(a, b)), 2),
    34: (build.logical_not, 1),
    35: (build.if_then_else, 3),
    70: (lambda *operands: functools.reduce(build.logical_and, operands), COUNTED),
    71: (lambda *operands: functools.reduce(build.logical_or, operands), COUNTED),
    76: (build.power, 2),  # with a constant exponent
    77: (lambda a: build.multiply(a, a), 1),
    78: (build.power, 2),  # with a constant base
    **{code: (functools.partial(build.function, name), 1) for code, name in _FUNCTIONS.items()},
}


def _of_terms(make: Callable[..., Expression]) -> Callable[..., Term]:
    def operation(*operands: Term) -> Term:
        result = make(*map(terms.finished, operands))
        return float(result.constant) if result.is_constant else result

    return operation


# Each is a function of terms, and the number of its operands.
OPERATORS: dict[int, tuple[Callable[..., Term], int]] = {
    0: (terms.total, 2),
    1: (terms.difference, 2),
    2: (terms.product, 2),
    3: (terms.quotient, 2),
    16: (terms.negative, 1),
    54: (terms.total, COUNTED),
    **{code: (_of_terms(make), count) for code, (make, count) in _NONLINEAR.items()},
}

UNSUPPORTED = {
    4: "mod",
    48: "atan2",
    55: "div",
    56: "precision",
    57: "round",
    58: "trunc",
    59: "count",
    60: "numberof",
    61: "numberof",
    62: "atleast",
    63: "atmost",
    64: "a piecewise-linear term",
    65: "a symbolic if",
    66: "exactly",
    67: "!atleast",
    68: "!atmost",
    69: "!exactly",
    72: "==>",
    73: "<==>",
    74: "alldiff",
    75: "!alldiff",
}
