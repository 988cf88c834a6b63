"""The options as their declarations describe them. Run as a module, this prints the manual's page."""

import inspect
import textwrap
from dataclasses import fields
from typing import NamedTuple

from pyomo_fw.options import Options
from pyomo_fw.options.aliases import SPELLINGS
from pyomo_fw.options.ipopt import ALIASES


class Declaration(NamedTuple):
    name: str
    default: str
    values: str
    help: str


def declarations() -> dict[str, list[Declaration]]:
    """The options of each group, under the first line of the group's docstring."""
    groups: dict[str, list[Declaration]] = {}
    for field in fields(Options):
        group = next(group for group in Options.__mro__ if field.name in inspect.get_annotations(group))
        aliases = [f"`{alias}`" for alias, name in ALIASES.items() if name == field.name]
        text = field.metadata["help"] + (f" Also called {' or '.join(aliases)}." if aliases else "")
        groups.setdefault(str(group.__doc__).splitlines()[0], []).append(
            Declaration(
                name=field.name, default=_shown(field.default), values=field.metadata["domain"].description, help=text
            )
        )
    return groups


def as_text() -> str:
    """For a terminal."""
    lines = []
    for title, options in declarations().items():
        lines.append(title)
        for name, default, values, text in options:
            lines.append(f"  {name}: {values}; default {default}")
            lines += textwrap.wrap(text.replace("`", ""), 100, initial_indent=" " * 6, subsequent_indent=" " * 6)
        lines.append("")
    return "\n".join(lines)


def as_markdown() -> str:
    lines = [_INTRODUCTION]
    for title, options in declarations().items():
        lines += [f"## {title}", "", "| option | default | values | meaning |", "|---|---|---|---|"]
        for name, *cells in options:
            lines.append(f"| `{name}` | " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
        lines.append("")
    return "\n".join([*lines, _OTHER_NAMES, *_spellings(), ""])


def _spellings() -> list[str]:
    columns = list(dict.fromkeys(ours for row in SPELLINGS.values() for ours in row))
    rows = [["solver", *(f"`{ours}`" for ours in columns)], ["---"] * (len(columns) + 1)]
    for solver, row in SPELLINGS.items():
        rows.append([solver, *(", ".join(f"`{name}`" for name in row.get(ours, ())) for ours in columns)])
    return [f"| {' | '.join(cells)} |" for cells in rows]


def _shown(default: object) -> str:
    if isinstance(default, bool):
        return "yes" if default else "no"
    return "none" if default is None else f"{default:g}" if isinstance(default, float) else repr(default)


_INTRODUCTION = """\
# Options

<!-- Written by: python -m pyomo_fw.options.listing > docs/options.md -->

Every solver name takes the same options. Those on the solver object last; those given to `solve` hold for that call
and take precedence.

```python
import pyomo.environ as pyo
import pyomo_fw

model = pyo.ConcreteModel()
model.x = pyo.Var(bounds=(0, 10))
model.cost = pyo.Objective(expr=pyo.sin(3 * model.x) + model.x / 5)

solver = pyo.SolverFactory("vcg")
solver.options["seed"] = 1
solver.solve(model, options={"effort": 2})
solver.solve(model, options_string="effort=2 tol=1d-9")
solver.solve(model, effort=2)
```

Numbers and switches may be strings, and `None` restores a default. An unknown name raises `pyomo_fw.OptionError`,
which suggests the nearest one. [Coming from IPOPT](coming-from-ipopt.md) covers IPOPT's names and options files.
"""
_OTHER_NAMES = """\
## Other solvers' names

[Coming from MINLP solvers](coming-from-minlp-solvers.md#options) covers their special values and their other options.
"""

if __name__ == "__main__":
    print(as_markdown(), end="")
