"""An objective as a matrix and monomials of binary variables, in which b * b = b. That is the form for tabu search."""

import itertools
from functools import reduce
from operator import add
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from pyomo_fw.functions.function import Function, QuadraticForm, parts_of
from pyomo_fw.functions.graph.sweeps import Graph
from pyomo_fw.functions.operations import Op
from pyomo_fw.functions.quadratic import Quadratic
from pyomo_fw.functions.tape import TapeFunction
from pyomo_fw.support.arrays import Mask, Sparse, Vector

MOST_PRODUCTS = 1_000_000  # of two monomials, in multiplying out
HIGHEST_POWER = 8

Terms: TypeAlias = dict[tuple[int, ...], float]  # from the variables of a monomial, in rising order


class Polynomial(NamedTuple):
    form: QuadraticForm
    members: Sparse  # a row for each monomial of three or more binary variables
    weights: Vector


def polynomial_of(function: Function, is_binary: Mask) -> Polynomial | None:
    """None if it is no polynomial, or is too long, or has a variable that is not binary in a cubic or higher term."""
    size = len(is_binary)
    if function.quadratic is not None:
        return Polynomial(function.quadratic, sparse.csr_array((0, size)), np.empty(0))
    parts = parts_of(function)
    tape = parts[-1]
    if not isinstance(tape, TapeFunction) or tape.calls_python or not all(isinstance(p, Quadratic) for p in parts[:-1]):
        return None
    terms = _multiplied_out(tape.tape.graph, is_binary.tolist())
    if terms is None:
        return None
    high = [key for key in terms if len(key) > 2]
    columns = np.fromiter(itertools.chain.from_iterable(high), np.int64)
    if not is_binary[columns].all():
        return None
    linear = np.zeros(size)
    pairs = np.array([key for key in terms if len(key) == 2], np.int64).reshape(-1, 2)
    for key in (key for key in terms if len(key) == 1):
        linear[key[0]] = terms[key]
    products = np.array([terms[key] for key in terms if len(key) == 2])
    low = Quadratic.from_products(terms.get((), 0.0), linear, pairs[:, 0], pairs[:, 1], products)
    forms = [part.quadratic for part in (*parts[:-1], low) if part.quadratic is not None]
    form = QuadraticForm(*(reduce(add, each) for each in zip(*forms, strict=True)))
    starts = np.cumsum([0, *map(len, high)])
    members = sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(high), size))
    return Polynomial(form, members, np.array([terms[key] for key in high]))


def _multiplied_out(graph: Graph, is_binary: list[bool]) -> Terms | None:
    op, start, operand, weight, parameter = (part.tolist() for part in graph[:5])
    nodes: list[Terms] = [{(j,): 1.0} for j in range(len(is_binary))]
    products = 0
    for k in range(len(nodes), len(op)):
        operands = [nodes[j] for j in operand[start[k] : start[k + 1]]]
        terms: Terms = {(): 1.0}
        if op[k] == Op.SUM:
            terms = {(): parameter[k]} if parameter[k] else {}
            for each, factor in zip(operands, weight[start[k] : start[k + 1]], strict=True):
                for key, value in each.items():
                    terms[key] = terms.get(key, 0.0) + factor * value
            operands = []
        elif op[k] == Op.SQUARE or (op[k] == Op.POWER and parameter[k] in range(2, HIGHEST_POWER + 1)):
            operands *= 2 if op[k] == Op.SQUARE else int(parameter[k])
        elif op[k] != Op.PRODUCT:
            return None
        for each in operands:
            if (products := products + len(terms) * len(each)) > MOST_PRODUCTS:
                return None
            terms = _product(terms, each, is_binary)
        nodes.append(terms)
    return nodes[graph.outputs[0]]


def _product(a: Terms, b: Terms, is_binary: list[bool]) -> Terms:
    terms: Terms = {}
    for (left, first), (right, second) in itertools.product(a.items(), b.items()):
        key = tuple(sorted([*left, *(j for j in right if not (is_binary[j] and j in left))]))
        terms[key] = terms.get(key, 0.0) + first * second
    return terms
