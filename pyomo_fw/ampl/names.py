"""The names of a model's parts, from the .row and .col files beside its .nl file."""

from collections.abc import Callable
from pathlib import Path

from pyomo_fw.ampl.header import Header
from pyomo_fw.ampl.source import as_utf8
from pyomo_fw.events import Listener, Note


class Names:
    """Without those files, the names are the ones that AMPL's `display` and `expand` know."""

    def __init__(self, path: Path, header: Header, listener: Listener) -> None:
        columns = _read(path.with_suffix(".col"), header.variables, header.variables, listener)
        rows = _read(path.with_suffix(".row"), header.rows, header.rows + header.objectives, listener)
        self.variable: Callable[[int], str] = columns.__getitem__ if columns else lambda index: f"_svar[{index + 1}]"
        self.row: Callable[[int], str] = rows.__getitem__ if rows else lambda index: f"_scon[{index + 1}]"
        self.objective = rows[header.rows] if len(rows) > header.rows else "objective"


def _read(path: Path, least: int, most: int, listener: Listener) -> list[str]:
    if not path.is_file():
        return []
    try:
        lines = as_utf8(path.read_bytes()).decode(errors="replace").split("\n")
    except OSError as error:
        listener(Note("notice", f"the names in {path} are not used: {error.strerror}"))
        return []
    names = [name for line in lines if (name := line.strip())]
    if least <= len(names) <= most:
        return names
    listener(Note("notice", f"the names in {path} are not used: there are {len(names)}, and the model needs {most}"))
    return []
