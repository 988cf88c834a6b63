"""What both of Pyomo's interfaces do for one call of `solve`."""

import functools
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TextIO

from pyomo_fw.algebra.hints import DUAL, USED_SUFFIXES
from pyomo_fw.algebra.model import Model, sense
from pyomo_fw.errors import OptionError
from pyomo_fw.events import Event, Note
from pyomo_fw.options.read import read_options
from pyomo_fw.options.text import parse_options
from pyomo_fw.plugin.notices import warn_once
from pyomo_fw.plugin.points import Optimum, Target, Values
from pyomo_fw.report.watch import Audience, Outcome, solve_watched
from pyomo_fw.solution import Point, Status, simulation_findings
from pyomo_fw.support.arrays import Vector
from pyomo_fw.support.economy import collector_paused
from pyomo_fw.translate.translator import Translator
from pyomo_fw.version import __version__

if TYPE_CHECKING:
    from pyomo_fw.pipeline import Precedent

VERSION = tuple(int(number) for number in __version__.split(".")[:3])
FINDINGS = {  # what the results of both interfaces hold, beyond Pyomo's own fields
    "optima": "The distinct feasible points found, best first.",
    "history": "Every run of the local solver.",
    "gap": "The Frank-Wolfe gap at the answer.",
    "dc_gap": "The DC gap at the answer, from `dcfw` and `bdca`.",
    "bound": "A bound on the global optimum, when a valid one is known.",
    "bound_history": "How that bound has moved, as pairs of seconds and a bound.",
    "certified_global": "Whether the answer is proven to be the global optimum.",
    "confidence_interval": "With a simulation: where the true objective at the answer lies, at 95% confidence.",
    "replications": "With a simulation: how many were run.",
    "message": "What was found, in words.",
}
ADDED_FINDINGS: dict[str, Any] = {"bound_history": ()}  # for results that an earlier release has pickled
_MOST_KNOWN = 16  # optima that a solve hands to the next


@dataclass(frozen=True, eq=False)
class Answer:
    outcome: Outcome
    target: Target
    objectives: Sequence[Any]  # one or none
    maximize: bool
    seconds: float  # with translation

    @property
    def points(self) -> Sequence[Point]:
        """Those that may be loaded."""
        solution = self.outcome.solution
        return () if solution.status is Status.UNBOUNDED else solution.points

    @property
    def incumbent(self) -> float | None:
        return float(self.points[0].value) if self.points and self.points[0].feasible else None

    def findings(self) -> dict[str, Any]:
        solution = self.outcome.solution
        return {
            "optima": tuple(Optimum(self.target, point) for point in self.points if point.feasible),
            "history": self.outcome.history,
            "gap": None if solution.gap is None else float(solution.gap),
            "dc_gap": None if solution.dc_gap is None else float(solution.dc_gap),
            "bound": None if solution.bound is None else float(solution.bound),
            "bound_history": self.outcome.bound_history,
            "certified_global": bool(solution.certified_global),
            "message": solution.message,
            **simulation_findings(solution),
        }


class Session:
    """The memory of one solver object: its last translation, precedent and multipliers. A copy starts empty."""

    def __init__(self) -> None:
        self._translator = Translator()
        self._precedent: Precedent | None = None
        self._duals: Vector | None = None  # of the last answer if it was optimal, as for minimising
        self._in_use = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Session, ()

    def solve(
        self, block: Any, method: str, given: Mapping[str, object], streams: Sequence[TextIO], tee: bool
    ) -> Answer:
        """Leaves the model as it is. `tee` says whether anyone sees the streams."""
        if not self._in_use.acquire(blocking=False):  # by another thread, or by a callback
            return Session().solve(block, method, given, streams, tee)
        try:
            return self._solve(block, method, given, streams, tee)
        finally:
            self._in_use.release()

    def _solve(
        self, block: Any, method: str, given: Mapping[str, object], streams: Sequence[TextIO], tee: bool
    ) -> Answer:
        with collector_paused():
            from pyomo_fw.pipeline import Precedent  # loads numba

        began = time.perf_counter()
        notes: list[Event] = []
        options = read_options(given, notes.append)
        precedent = self._precedent
        self._precedent = None
        duals = self._duals
        self._duals = None
        translation = self._translator.translate(block, options)
        target = Target(translation)
        model = translation.model
        exports = translation.components.exports
        if translation.is_revision and DUAL not in exports:
            model = _warm_started(model, duals)
        if options.simulation is not None:
            from pyomo_fw.translate.simulation import over_model  # loads SciPy

            options = replace(options, simulation=over_model(options.simulation, block, translation))
        notices = [note.text for note in notes if isinstance(note, Note)]
        if idle := [name for name in exports if name not in USED_SUFFIXES]:
            notices.append(f"the values in these suffixes have no effect here: {', '.join(idle)}")
        notice = "; ".join(notices)
        if notice and not (tee and options.print_level):
            warn_once(notices)
        audience = Audience(streams, [Note("notice", notice)] if notice else (), functools.partial(Values, target))
        precedent = precedent if precedent and translation.is_revision else Precedent()
        outcome = solve_watched(model, method, options, audience, precedent)
        answer = Answer(
            outcome=outcome,
            target=target,
            objectives=translation.components.objectives,
            maximize=model.maximize,
            seconds=time.perf_counter() - began,
        )
        precedent.optima = [point.x for point in answer.points[:_MOST_KNOWN] if point.feasible]
        self._precedent = precedent
        if outcome.solution.status is Status.OPTIMAL and (duals := answer.points[0].row_duals) is not None:
            self._duals = sense(model) * duals
        return answer


def _warm_started(model: Model, duals: Vector | None) -> Model:
    """New bounds can change the number of constraints that state a complementarity condition."""
    if duals is None or len(duals) != len(model.rows):
        return model
    return replace(model, start_duals=sense(model) * duals)


def merge_options(*layers: Any) -> dict[str, object]:
    """Each layer is a mapping, a string of settings or None, and overrides those before it."""
    merged: dict[str, object] = {}
    for layer in layers:
        if isinstance(layer, str):
            layer = parse_options(layer)
        elif layer is not None and not hasattr(layer, "items"):
            raise OptionError(f"Options must be a dict or a string such as 'tol=1e-6', not {type(layer).__name__}.")
        for name, value in () if layer is None else layer.items():
            merged.pop(name, None)  # of two names for one option, the later one counts
            merged[name] = value
    return merged


def take_options(keywords: dict[str, Any]) -> list[Any]:
    """Remove the layers of options from the keywords of a call."""
    return [keywords.pop(name, None) for name in ("options", "solver_options", "options_string")]
