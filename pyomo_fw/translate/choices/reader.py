"""All the choices of a model: read while its variables are being numbered, and stated once they all have been."""

from collections.abc import Iterator
from typing import Any

from pyomo_fw.algebra import build
from pyomo_fw.algebra.build import UndefinedConstant
from pyomo_fw.algebra.expression import Expression
from pyomo_fw.algebra.model import Model
from pyomo_fw.disjunctive.big_m import state_guards
from pyomo_fw.disjunctive.extension import ALWAYS, Extension, Guard, Name
from pyomo_fw.disjunctive.logic import Encoder, Proposition
from pyomo_fw.disjunctive.piecewise import state_pieces
from pyomo_fw.errors import ModelError
from pyomo_fw.translate.choices.disjuncts import fixed_choice, nested_in
from pyomo_fw.translate.choices.propositions import PropositionReader, binary_of
from pyomo_fw.translate.components import Components
from pyomo_fw.translate.kinds import Untranslatable
from pyomo_fw.translate.memory import Memory
from pyomo_fw.translate.walker import Walker


class Choices:
    def __init__(self, components: Components, walker: Walker, memory: Memory) -> None:
        self._components = components
        self._walker = walker
        self._memory = memory
        self._reader = PropositionReader(walker, memory)
        self._indicators = {id(each): self._indicator(each) for each in components.disjuncts}
        self._propositions = [self._proposition(each) for each in components.propositions]
        absent = [inner for each in components.disjuncts if fixed_choice(each) is False for inner in nested_in(each)]
        self._absent = [(each, self._indicator(each)) for each in absent if fixed_choice(each) is None]
        self._ties = list(self._read_ties())

    def stated_in(self, model: Model, relax_integrality: bool) -> Model:
        components = self._components
        indicators = self._indicators
        extension = Extension(model, dict(enumerate(map(self._guard, components.constraints))))
        for disjunction in components.disjunctions:
            members = [indicators[id(each)] for each in disjunction.disjuncts]
            extension.add_disjunction(members, disjunction.xor, _name(disjunction), self._guard(disjunction))
        listed = {id(each) for disjunction in components.disjunctions for each in disjunction.disjuncts}
        for disjunct in components.disjuncts:
            if id(disjunct) not in listed:
                extension.add_implication(indicators[id(disjunct)], self._guard(disjunct), _name(disjunct))
        for owner, zero in (*self._absent, *self._ties):
            extension.add_row(0.0, zero, 0.0, _name(owner))
        encoder = Encoder(extension)
        for owner, proposition in zip(components.propositions, self._propositions, strict=True):
            encoder.require(proposition, self._guard(owner), _name(owner))
        if self._memory.has_pieces:
            state_pieces(extension)
        state_guards(extension)
        return extension.model(relax_integrality)

    def _guard(self, component: Any) -> Guard:
        disjunct = self._components.conditional.get(id(component))
        return ALWAYS if disjunct is None else self._indicators[id(disjunct)]

    def _indicator(self, disjunct: Any) -> Guard:
        choice = fixed_choice(disjunct)
        if choice is None:
            return self._walker.translate(disjunct.binary_indicator_var)
        return ALWAYS if choice else Expression()

    def _proposition(self, constraint: Any) -> Proposition:
        if constraint.expr is None:
            raise ModelError(f"'{constraint.name}' has no expression. Give it one, or deactivate it.")
        try:
            return self._reader.read(constraint.expr)
        except (Untranslatable, UndefinedConstant, OverflowError) as error:
            raise ModelError(f"In '{constraint.name}', {error}") from None

    def _read_ties(self) -> Iterator[tuple[Any, Expression]]:
        """Each Boolean variable less its associated binary one. With a column each, both get their values."""
        translate = self._walker.translate
        indicators = [each.indicator_var for each in self._components.disjuncts if each.indicator_var.fixed]
        booleans = {id(each): each for each in (*self._memory.variables, *self._reader.fixed_booleans, *indicators)}
        for boolean in booleans.values():
            if (binary := binary_of(boolean)) is not None:
                try:
                    yield boolean, build.subtract(translate(boolean), translate(binary))
                except Untranslatable as error:
                    raise ModelError(f"For '{boolean.name}', {error}") from None


def _name(component: Any) -> Name:
    return lambda: component.name
