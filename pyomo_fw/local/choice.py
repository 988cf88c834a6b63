"""The factory: it picks each ingredient of a local solver once, from the problem's structure and the options."""

from dataclasses import dataclass
from enum import Enum, auto

from pyomo_fw.local.active_set import sqp
from pyomo_fw.local.interior import method
from pyomo_fw.local.multistart.batched import Batched
from pyomo_fw.local.multistart.multistart import Multistart, OneByOne
from pyomo_fw.local.multistart.screened import Screened
from pyomo_fw.local.phases.frank_wolfe import frank_wolfe_phase, pairwise_for, suits_compiled_steps
from pyomo_fw.local.phases.phase import FirstPhase, NoSteps
from pyomo_fw.local.strategies.active_set import ActiveSetStrategy
from pyomo_fw.local.strategies.interior import InteriorStrategy
from pyomo_fw.local.strategies.strategy import Strategy
from pyomo_fw.local.structure import OracleCost, oracle_cost, suits_the_tableau, uses_newton
from pyomo_fw.local.workspace import Workspace
from pyomo_fw.support.compiled import will_need


class Pace(Enum):
    """What runs cost. A search is tuned to this, and need not know which ingredients are behind it."""

    COMPILED = auto()  # many whole runs take one compiled call
    DENSE = auto()  # Python drives each run, on a small problem
    SPARSE = auto()  # and on a large one
    # Many starts are screened in one call by pairwise steps, and a whole run costs as above.
    SCREENED_COMPILED = auto()
    SCREENED_DENSE = auto()
    SCREENED_SPARSE = auto()


_SCREENED = {Pace.COMPILED: Pace.SCREENED_COMPILED, Pace.DENSE: Pace.SCREENED_DENSE, Pace.SPARSE: Pace.SCREENED_SPARSE}


@dataclass(frozen=True, kw_only=True)
class Ingredients:
    strategy: Strategy  # runs from one start
    multistart: Multistart  # and from many
    pace: Pace


def choose_ingredients(workspace: Workspace, own_phase: FirstPhase | None) -> Ingredients:
    """`own_phase` takes the place of the Frank-Wolfe steps, for a method that has steps of its own."""
    problem = workspace.problem
    is_small = suits_the_tableau(workspace.evaluator)
    is_nonlinear = problem.nonlinear is not None
    pace = Pace.DENSE if is_small else Pace.SPARSE

    # A large problem on which no first phase would take a step is one for the interior-point method.
    skips_steps = own_phase is None and oracle_cost(workspace.evaluator, workspace.options) is OracleCost.PROHIBITIVE
    if not is_small and (is_nonlinear or skips_steps):
        if not problem.is_square:
            will_need(*method.KERNELS)
        return _one_by_one(InteriorStrategy(workspace), pace)

    if uses_newton(problem, workspace.options) and not problem.is_square:
        will_need(sqp.descend)
    if own_phase is not None:  # a compiled batch would leave its steps out
        return _one_by_one(ActiveSetStrategy(workspace, NoSteps(workspace) if is_nonlinear else own_phase), pace)

    if is_nonlinear or suits_compiled_steps(workspace):
        pace = Pace.COMPILED
    pairwise = pairwise_for(workspace)
    strategy = ActiveSetStrategy(workspace, frank_wolfe_phase(workspace, pairwise))
    if pairwise is not None:
        return Ingredients(strategy=strategy, multistart=Screened(strategy, pairwise), pace=_SCREENED[pace])
    if pace is Pace.COMPILED:
        return Ingredients(strategy=strategy, multistart=Batched(strategy), pace=pace)
    return _one_by_one(strategy, pace)


def _one_by_one(strategy: Strategy, pace: Pace) -> Ingredients:
    return Ingredients(strategy=strategy, multistart=OneByOne(strategy), pace=pace)
