"""The solver under IPOPT's other names and under Couenne's, with what each of those adds."""

from collections.abc import Mapping, Sequence
from typing import Any

from pyomo.contrib.solver.common.util import NoOptimalSolutionError, NoSolutionError
from pyomo.opt import check_optimal_termination

from pyomo_fw.options.read import with_a_gap
from pyomo_fw.plugin.legacy import LegacySolver
from pyomo_fw.plugin.legacy_results import LegacyResults
from pyomo_fw.plugin.session import Answer, Session
from pyomo_fw.plugin.solver import Loader, Solver
from pyomo_fw.support.economy import lazy

_V2_SETTINGS = (
    *("tee", "working_dir", "load_solutions", "raise_exception_on_nonoptimal_result"),
    *("symbolic_solver_labels", "timer", "threads", "time_limit"),
)
_WATERTAP_ONLY = ("ignore_variable_scaling", "ignore_constraint_scaling")  # they steer its scaling by PyNumero


class IpoptV2(LegacySolver):
    """Pyomo's newer interface inside its legacy wrapper, which IDAES's initializers ask for."""

    def __init__(self, **keywords: Any) -> None:
        settings = {name: keywords.pop(name) for name in _V2_SETTINGS if name in keywords}
        super().__init__(**{"name": "ipopt", **keywords})
        if settings:
            self.config.set_value(settings)

    def solve(
        self, model: Any, *, raise_exception_on_nonoptimal_result: bool = False, **keywords: Any
    ) -> LegacyResults:
        results = super().solve(model, **keywords)
        results.solver.termination_message = results.message
        if raise_exception_on_nonoptimal_result and not check_optimal_termination(results):
            raise NoOptimalSolutionError
        return results


class AppsiIpopt(LegacySolver):
    """Every change to the model is noticed at the next solve, so the calls that announce one have nothing to do."""

    _loader: Loader | None = None

    def __init__(self, only_child_vars: bool = False, **keywords: Any) -> None:
        super().__init__(**{"name": "appsi_ipopt", **keywords})

    @property
    def ipopt_options(self) -> Any:
        return self.options

    @ipopt_options.setter
    def ipopt_options(self, options: Any) -> None:
        self.options = options

    @lazy
    def update_config(self) -> Any:
        from pyomo.contrib.appsi.base import UpdateConfig

        return UpdateConfig()

    def _announce(self, *components: Any) -> None:
        pass

    set_instance = _announce
    set_objective = _announce
    update_variables = _announce
    update_params = _announce
    add_variables = _announce
    add_params = _announce
    add_constraints = _announce
    add_block = _announce
    remove_variables = _announce
    remove_params = _announce
    remove_constraints = _announce
    remove_block = _announce

    def load_vars(self, vars_to_load: Sequence[Any] | None = None) -> None:
        self._solution().load_vars(vars_to_load)

    def get_primals(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        return self._solution().get_vars(vars_to_load)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        return self._solution().get_duals(cons_to_load)

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        return self._solution().get_reduced_costs(vars_to_load)

    def _new_config(self) -> Any:
        from pyomo.contrib.appsi.solvers.ipopt import IpoptConfig

        return IpoptConfig()

    def _answer(self, *arguments: Any) -> Answer:
        self._loader = None
        answer = super()._answer(*arguments)
        self._loader = Loader(answer.target, answer.points)
        return answer

    def _solution(self) -> Loader:
        if self._loader is None:
            raise NoSolutionError
        return self._loader


class IpoptWaterTap(LegacySolver):
    """WaterTAP's own class scales constraints with a compiled library first. Here the solver does."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**{"name": "ipopt-watertap", **keywords})

    def _answer(self, model: Any, given: dict[str, object], *arguments: Any) -> Answer:
        ours = {name: value for name, value in given.items() if name not in _WATERTAP_ONLY}
        return super()._answer(model, ours, *arguments)


class _ProvingSession(Session):
    def __reduce__(self) -> tuple[Any, ...]:
        return _ProvingSession, ()

    def solve(self, block: Any, method: str, given: Mapping[str, object], *arguments: Any, **keywords: Any) -> Answer:
        return super().solve(block, method, with_a_gap(given), *arguments, **keywords)


class LegacyCouenne(LegacySolver):
    """The default gap is not among the `options`, where a script could clear it and it would override a file's."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords)
        self._session = _ProvingSession()


class Couenne(Solver):
    """The same in Pyomo's newer interface."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords)
        self._session = _ProvingSession()
