"""Propositions as linear constraints, with a binary variable for each compound one that stands inside another.

This is the encoding of Tseitin (1968), with every connective read as a count of true operands.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pyomo_fw.algebra import build
from pyomo_fw.algebra.expression import Expression
from pyomo_fw.disjunctive.extension import ALWAYS, Extension, Guard, Name, total


@dataclass(frozen=True, eq=False)
class Count:
    """At least, or exactly, `number` of the operands are true. The number takes only whole values."""

    number: Expression
    operands: Sequence[Proposition]
    is_exact: bool = False


class Proposition(NamedTuple):
    atom: Count | Expression  # an expression is 0 or 1
    is_negated: bool = False

    def negation(self) -> Proposition:
        return Proposition(self.atom, not self.is_negated)


class Encoder:
    def __init__(self, extension: Extension) -> None:
        self._extension = extension
        self._truths: dict[Count, Expression] = {}

    def require(self, proposition: Proposition, guard: Guard, name: Name) -> None:
        """Add constraints by which the proposition holds where the guard is 1."""
        pending = [(proposition, guard)]
        seen = set()
        while pending:
            proposition, guard = task = pending.pop()
            if task in seen:
                continue
            seen.add(task)
            count = _as_count(proposition)
            if count is None:
                self._extension.add_implication(guard, self._truth(proposition, name), name)
            elif _needs(count, len(count.operands)):
                pending += [(operand, guard) for operand in count.operands]
            elif _needs(count, 1):
                pending += self._require_any(_alternatives(count), guard, name)
            else:
                excess = build.subtract(total([self._truth(each, name) for each in count.operands]), count.number)
                self._extension.add_row(0.0, excess, 0.0 if count.is_exact else math.inf, name, guard)

    def _require_any(self, clause: list[Proposition], guard: Guard, name: Name) -> list[tuple[Proposition, Guard]]:
        """Returns what is left to require: in `a implies b`, a variable `a` can be the guard of `b`."""
        if guard is ALWAYS and len(clause) == 2:
            for first, second in (clause, clause[::-1]):
                if isinstance(first.atom, Expression) and not first.atom.is_constant:
                    return [(second, self._truth(first.negation(), name))]
        self._extension.add_implication(guard, total([self._truth(each, name) for each in clause]), name)
        return []

    def _truth(self, proposition: Proposition, name: Name) -> Expression:
        """1 where the proposition holds, and 0 elsewhere."""
        stack = [proposition] if self._is_new(proposition) else []
        while stack:
            count = stack[-1].atom
            assert isinstance(count, Count)
            if missing := list(filter(self._is_new, count.operands)):
                stack += missing
            elif self._is_new(stack.pop()):
                operands = [self._known(each) for each in count.operands]
                truth = self._at_least(count.number, operands, name)
                if count.is_exact:
                    truth = build.subtract(truth, self._at_least(Expression(1.0).add(count.number), operands, name))
                self._truths[count] = truth
        return self._known(proposition)

    def _is_new(self, proposition: Proposition) -> bool:
        return isinstance(proposition.atom, Count) and proposition.atom not in self._truths

    def _known(self, proposition: Proposition) -> Expression:
        atom = proposition.atom
        truth = self._truths[atom] if isinstance(atom, Count) else atom
        return build.subtract(ALWAYS, truth) if proposition.is_negated else truth

    def _at_least(self, number: Expression, operands: list[Expression], name: Name) -> Expression:
        extension = self._extension
        free = [each for each in operands if not each.is_constant]
        number = Expression(-sum(each.constant for each in operands if each.is_constant)).add(number)
        needed = number.constant if number.is_constant else None
        if needed is not None and not 0 < needed <= len(free):
            return Expression(float(needed <= 0))
        if needed == len(free) == 1:
            return free[0]
        truth = extension.add_binary(name)
        excess = build.subtract(total(free), number)
        # A constraint for each operand relaxes more tightly than one for their sum.
        if needed == len(free):
            for operand in free:
                extension.add_implication(truth, operand, name)
        else:
            extension.add_row(0.0, excess, math.inf, name, truth)
        if needed == 1:
            for operand in free:
                extension.add_implication(operand, truth, name)
        else:
            extension.add_row(-math.inf, excess, -1.0, name, build.subtract(ALWAYS, truth))
        return truth


def _as_count(proposition: Proposition) -> Count | None:
    """With any negation moved to the operands. None for a variable, and for "not exactly"."""
    count = proposition.atom
    if isinstance(count, Expression) or (count.is_exact and proposition.is_negated):
        return None
    if not proposition.is_negated:
        return count
    number = Expression(len(count.operands) + 1.0).add(count.number, -1.0)
    return Count(number, [operand.negation() for operand in count.operands])


def _needs(count: Count, number: int) -> bool:
    return not count.is_exact and count.number.is_constant and count.number.constant == number


def _alternatives(clause: Count) -> list[Proposition]:
    """The operands of an `or`, and of each `or` among them."""
    found = []
    queue = list(clause.operands)
    seen = set()
    for operand in queue:
        if operand not in seen:
            seen.add(operand)
            if (inner := _as_count(operand)) and _needs(inner, 1):
                queue += inner.operands
            else:
                found.append(operand)
    return found
