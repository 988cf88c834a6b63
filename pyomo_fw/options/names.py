"""What an option's name stands for, whichever solver it was written for."""

import difflib
import re
from dataclasses import fields

from pyomo_fw.options import Options, ipopt, scip
from pyomo_fw.options.aliases import OURS, SPELLINGS, our_value
from pyomo_fw.options.tuning import CPLEX, TUNING

DECLARED = {field.name: field for field in fields(Options)}

# IPOPT's restoration phase and Bonmin's inner algorithms take any option again, for themselves alone.
_NAME = re.compile(r"(bonmin\.|couenne\.)?(resto\.|oa_decomposition\.|pump_for_minlp\.)?(.*)", re.DOTALL)


def our_setting(written: str, value: object) -> tuple[str, object] | None:
    """The declared option that the name stands for, if any, and the value in our terms."""
    if written in DECLARED:
        return written, value
    _, inner, name = _parts(written)
    if inner or (name == "method" and _is_gurobis_method(value)):
        return None
    if name in OURS:
        return OURS[name], our_value(name, value)
    name = ipopt.ALIASES.get(name, name)
    return (name, value) if name in DECLARED else None


def is_known(written: str) -> bool:
    """Whether any of the solvers has this name."""
    if written == "MaxIter":  # BARON's limit on nodes; in any other case it is more likely a slip for max_iter
        return True
    name = _parts(written)[2]
    tables = (DECLARED, OURS, ipopt.ALIASES, ipopt.WITHOUT_EFFECT, TUNING)
    return any(name in table for table in tables) or scip.is_parameter(name)


def advice(written: str) -> str:
    prefix, inner, name = _parts(written[:100])
    aliases = [alias for row in SPELLINGS.values() for names in row.values() for alias in names]
    candidates = [*DECLARED, *ipopt.ALIASES, *aliases, *ipopt.WITHOUT_EFFECT, *TUNING.values()]
    spellings = {each.lower(): each for each in reversed([*candidates, *scip.parameters_like(name)])}
    if nearest := difflib.get_close_matches(name, spellings, n=1):
        return f"Did you mean {prefix + inner + spellings[nearest[0]]!r}?"
    return f"The options are: {', '.join(sorted(DECLARED))}."


def _parts(written: str) -> tuple[str, str, str]:
    """The two prefixes and the name. Case is ignored, and Pyomo marks with OF_ what it would pass through a file."""
    match = _NAME.fullmatch(written.removeprefix("OF_").lower())
    assert match is not None
    prefix, inner, name = match.groups("")
    joined = name.replace(" ", "_")  # CPLEX's shell writes "mip limits nodes"
    is_cplexs = joined in CPLEX or joined in ("mip_tolerances_mipgap", "mip_tolerances_absmipgap")
    return prefix, inner, joined if is_cplexs else name


def _is_gurobis_method(value: object) -> bool:
    """Gurobi's `Method` is a number, and ours is a word."""
    return re.fullmatch(r"-1|\d", str(value)) is not None
