"""From what a user gave to checked `Options`."""

import reprlib
from collections.abc import Mapping
from typing import Any

from pyomo_fw.errors import OptionError
from pyomo_fw.events import Listener, Note, ignore
from pyomo_fw.options import Options
from pyomo_fw.options.names import DECLARED, advice, is_known, our_setting
from pyomo_fw.options.text import file_settings

COUENNE_GAP = 1e-4


def read_options(given: Mapping[str, object], listener: Listener = ignore) -> Options:
    """Values may be strings, and None stands for the default. Of two names for one option, the later one counts.

    The listener gets one note that lists those of other solvers' options that have no effect.
    """
    values: dict[str, Any] = {}
    idle: dict[str, None] = {}

    def take(written: object, value: object, place: str = "") -> tuple[str, Any] | tuple[()]:
        text = str(written)
        if setting := our_setting(text, value):
            name, meant = setting
            return name, _value(name, written, meant, place)
        if not is_known(text):
            raise OptionError(f"{place}Unknown option {written!r}. {advice(text)}")
        idle[text.removeprefix("OF_")] = None
        return ()

    direct = dict(setting for name, value in given.items() if (setting := take(name, value)))
    if path := direct.get("option_file_name"):
        values.update(setting for line in file_settings(path) if (setting := take(*line)))
    values.update(direct)
    if idle:
        listener(Note("notice", f"these options of other solvers have no effect here: {', '.join(idle)}"))
    return Options(**values)


def with_a_gap(given: Mapping[str, object]) -> Mapping[str, object]:
    """For Couenne's name, under which `optimal` means global.

    An absolute gap stands alone: either gap is enough, so a relative one beside it could end the proof too soon.
    """
    options = read_options(given)
    if options.rel_gap is not None or options.abs_gap is not None:
        return given
    others = {name: value for name, value in given.items() if name != "rel_gap"}
    return others | {"rel_gap": COUENNE_GAP}  # last, so that it also overrides a None under another name


def _value(name: str, written: object, value: object, place: str) -> Any:
    field = DECLARED[name]
    if value is None:
        return field.default
    domain = field.metadata["domain"]
    try:
        return domain.read(value)
    except (ValueError, TypeError, OverflowError):
        raise OptionError(
            f"{place}Option {written!r} must be {domain.description}, not {reprlib.repr(value)}."
        ) from None
