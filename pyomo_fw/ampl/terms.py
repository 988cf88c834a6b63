"""Expressions while they are being read, with sums and constant factors left undone.

A file gives the operands of `(a + b) * 2` before the 2. Putting off the work until a nonlinear operation needs the
result keeps the time linear however they nest, and spares a long quadratic an `Expression` for each product.
"""

import math
from typing import Any, TypeAlias

from pyomo_fw.algebra import build
from pyomo_fw.algebra.expression import Expression

# A float is a constant, and an int a variable. (w, term) is a multiple, (w, i, j) is w x[i] x[j], and a list is a sum.
Term: TypeAlias = Any


def total(*terms: Term) -> Term:
    return list(terms)


def negative(a: Term) -> Term:
    return -a if a.__class__ is float else (-1.0, a)


def difference(a: Term, b: Term) -> Term:
    return [a, (-1.0, b)]


def product(a: Term, b: Term) -> Term:
    if b.__class__ is float:
        a, b = b, a
    if a.__class__ is float:
        return a * b if b.__class__ is float else (a, b)
    left_weight, left = a if a.__class__ is tuple and len(a) == 2 else (1.0, a)
    right_weight, right = b if b.__class__ is tuple and len(b) == 2 else (1.0, b)
    if left.__class__ is int and right.__class__ is int:
        return left_weight * right_weight, left, right
    first = finished(left)
    return left_weight * right_weight, build.multiply(first, first if right is left else finished(right))


def quotient(a: Term, b: Term) -> Term:
    if b.__class__ is float and b and a.__class__ is not float:
        return 1 / b, a
    return build.divide(finished(a), finished(b))


def finished(term: Term) -> Expression:
    """The term as an expression, which must not be changed. Terms with a factor of zero go, as 0*log(x) does."""
    if term.__class__ is float:
        return Expression(term)
    result = Expression()
    linear = result.linear
    pending = [(1.0, term)]
    while pending:
        weight, term = pending.pop()
        kind = term.__class__
        if not weight:
            continue
        if kind is int:
            linear[term] = linear.get(term, 0.0) + weight
        elif kind is list:
            pending += [(weight, each) for each in reversed(term)]
        elif kind is float:
            result.constant += weight * term
        elif kind is Expression:
            result.add(term, weight)
        elif len(term) == 2:
            pending.append((weight * term[0], term[1]))
        elif term[0]:
            result.products.append(weight * term[0])
            result.left.append(term[1])
            result.right.append(term[2])
    varying = sum(linear.values()) + sum(result.products) + sum(result.terms.values())
    if not math.isfinite(varying + result.constant) and (not result.is_constant or math.isnan(result.constant)):
        raise build.UndefinedConstant("a coefficient is NaN or infinite")
    return result
