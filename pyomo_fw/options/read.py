"""From what a user gave to checked `Options`."""

import difflib
import reprlib
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from pyomo_fw.errors import OptionError
from pyomo_fw.events import Listener, Note, ignore
from pyomo_fw.options import Options
from pyomo_fw.options.ipopt import ALIASES, WITHOUT_EFFECT
from pyomo_fw.options.text import file_settings

_DECLARED = {field.name: field for field in fields(Options)}


def read_options(given: Mapping[str, object], listener: Listener = ignore) -> Options:
    """Values may be strings, and None stands for the default. Of two names for one option, the later one counts.

    The listener gets one note that lists those of IPOPT's options that have no effect.
    """
    values: dict[str, Any] = {}
    idle: dict[str, None] = {}

    def take(written: object, value: object, place: str = "") -> tuple[str, Any] | tuple[()]:
        name = _canonical(str(written))
        if name in _DECLARED:
            return name, _value(name, written, value, place)
        if name not in WITHOUT_EFFECT and not _is_for_restoration(name):
            raise OptionError(f"{place}Unknown option {written!r}. {_advice(name)}")
        idle[name] = None
        return ()

    direct = dict(setting for name, value in given.items() if (setting := take(name, value)))
    if path := direct.get("option_file_name"):
        values.update(setting for line in file_settings(path) if (setting := take(*line)))
    values.update(direct)
    if idle:
        listener(Note("notice", f"these IPOPT options have no effect here: {', '.join(idle)}"))
    return Options(**values)


def _canonical(name: str) -> str:
    """IPOPT ignores case, and Pyomo marks with OF_ the options that it would pass through a file."""
    if name not in _DECLARED:
        name = name.removeprefix("OF_").lower()
    return ALIASES.get(name, name)


def _is_for_restoration(name: str) -> bool:
    prefix, _, rest = name.partition(".")
    return prefix == "resto" and (rest in WITHOUT_EFFECT or rest in _DECLARED)


def _value(name: str, written: object, value: object, place: str) -> Any:
    field = _DECLARED[name]
    if value is None:
        return field.default
    domain = field.metadata["domain"]
    try:
        return domain.read(value)
    except (ValueError, TypeError, OverflowError):
        raise OptionError(
            f"{place}Option {written!r} must be {domain.description}, not {reprlib.repr(value)}."
        ) from None


def _advice(name: str) -> str:
    nearest = difflib.get_close_matches(name[:100], [*_DECLARED, *ALIASES, *WITHOUT_EFFECT], n=1)
    return f"Did you mean {nearest[0]!r}?" if nearest else f"The options are: {', '.join(sorted(_DECLARED))}."
