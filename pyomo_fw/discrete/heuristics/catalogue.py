"""Which primal heuristics a problem gets."""

from pyomo_fw.discrete.attempt import Heuristic
from pyomo_fw.discrete.heuristics.feasibility_pump import FEASIBILITY_PUMP
from pyomo_fw.discrete.heuristics.fractional_diving import FRACTIONAL_DIVING
from pyomo_fw.discrete.heuristics.integer_hull import INTEGER_HULL
from pyomo_fw.discrete.heuristics.multistart import MULTISTART
from pyomo_fw.discrete.heuristics.neighbourhood.by_linearisation import LINEARISED_NEIGHBOURHOODS
from pyomo_fw.discrete.heuristics.neighbourhood.by_relaxation import RELAXED_NEIGHBOURHOODS
from pyomo_fw.discrete.heuristics.neighbourhood.sub_minlp import SUB_MINLP
from pyomo_fw.discrete.heuristics.outer_approximation import OUTER_APPROXIMATION
from pyomo_fw.discrete.heuristics.polyhedral.linking import LINKING
from pyomo_fw.discrete.heuristics.polyhedral.relaxation import is_exact
from pyomo_fw.discrete.heuristics.polyhedral.whole import RELAXATION_MILP
from pyomo_fw.discrete.heuristics.remaining_choices import REMAINING_CHOICES
from pyomo_fw.discrete.heuristics.sum_up_rounding import SUM_UP_ROUNDING
from pyomo_fw.discrete.heuristics.tabu.search import TABU_SEARCH, tabu_of
from pyomo_fw.discrete.heuristics.two_opt import TWO_OPT
from pyomo_fw.discrete.tools import Tools

# In the order of their first turns.
HEURISTICS = [
    TABU_SEARCH,
    LINKING,
    SUM_UP_ROUNDING,
    RELAXATION_MILP,
    RELAXED_NEIGHBOURHOODS,
    FRACTIONAL_DIVING,
    REMAINING_CHOICES,
    TWO_OPT,
    OUTER_APPROXIMATION,
    FEASIBILITY_PUMP,
    SUB_MINLP,
    MULTISTART,
    LINEARISED_NEIGHBOURHOODS,
    INTEGER_HULL,
]


def named(name: str) -> Heuristic:
    found = [each for each in HEURISTICS if each.name == name]
    if len(found) != 1:
        raise LookupError(f"HEURISTICS must hold one primal heuristic named {name!r}, and holds {len(found)}.")
    return found[0]


def heuristics_for(tools: Tools) -> list[Heuristic]:
    """Tabu search is so quick where it applies, that it shares the work only with what can do something else.

    Where the linear relaxation is exact, its MILP goes first.
    """
    tabu = tools.derived(tabu_of)
    if tabu is None:
        heuristics = [each for each in HEURISTICS if each.suits(tools)]
        first = [each for each in (LINKING, RELAXATION_MILP) if each in heuristics and is_exact(tools)]
        return list(dict.fromkeys(first + heuristics))
    heuristics = [TABU_SEARCH]
    if tabu.is_kept.all():  # the hull's oracle is then a closed form, so it is cheap even for a convex objective
        heuristics.append(INTEGER_HULL)
    if tools.problem.convex:
        heuristics.append(RELAXATION_MILP if is_exact(tools) else OUTER_APPROXIMATION)
    return heuristics


def needs_relaxation(tools: Tools) -> bool:
    """Tabu search over binary variables gains nothing from a local optimum of a nonconvex relaxation."""
    return not (tools.is_binary and TABU_SEARCH.suits(tools)) or bool(tools.problem.convex)
