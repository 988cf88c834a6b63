"""Models of the kind that people solve with IPOPT, beside POUNCE: values, multipliers and time."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import pyomo.environ as pyo

from benchmarks import judge, models, output, problems, solvers, trials

_SIZES: dict[Callable[[int], Any], tuple[int, ...]] = {
    models.reactor: (1, 5),
    models.pooling: (1, 4, 10),
    models.epidemic: (100, 400),
    models.kinetics: (20, 200),
    models.regulator: (70, 200, 660),  # from here on, about 1,000, 3,000 and 10,000 variables
    models.oscillator: (50, 150, 480),
    models.distillation: (3, 10, 33),
}
_WARM_START = {"warm_start_init_point": "yes", "mu_init": 1e-6, "warm_start_bound_push": 1e-6}


def hs71_warm() -> Any:
    """HS71 at POUNCE's point and multipliers, after a small change to a bound."""
    m = judge.with_multipliers(models.hs71())
    m.dual.direction = pyo.Suffix.IMPORT_EXPORT
    pyo.SolverFactory("pounce").solve(m)
    m.ipopt_zL_in, m.ipopt_zU_in = pyo.Suffix(direction=pyo.Suffix.EXPORT), pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.ipopt_zL_in.update(m.ipopt_zL_out)
    m.ipopt_zU_in.update(m.ipopt_zU_out)
    m.least = 25.5
    return m


def _cases() -> Iterator[tuple[str, str, Callable[[], Any]]]:
    """The family, the name and the builder of each."""
    yield "hs71", "hs71", models.hs71
    yield "hs71", "hs71, warm", hs71_warm
    for build, sizes in _SIZES.items():
        for size in sizes:
            yield build.__name__, f"{build.__name__}({size})", functools.partial(build, size)


def _rows(name: str, build: Callable[[], Any], entrants: dict[str, solvers.Solver]) -> Iterator[dict[str, Any]]:
    problem = problems.Problem("engineering", name, lambda: judge.with_multipliers(build()))
    attempts = [trials.attempt(problem, *entrant) for entrant in entrants.items()]
    peer, peer_model = attempts[0]
    for trial, model in attempts:
        close = abs(trial.value - peer.value) <= judge.CLOSE * max(1, abs(peer.value))
        comparable = trial is not peer and close and trial.claims_optimal and peer.claims_optimal
        multipliers = judge.multipliers(model), judge.multipliers(peer_model)
        yield {
            "model": name,
            "variables": len(judge.variables_of(model)),
            "solver": trial.solver,
            "status": trial.status,
            "value": f"{trial.value:.9g} ({'min' if trial.sense > 0 else 'max'})",
            "violation": trial.violation,
            "stationarity": judge.stationarity(model) if trial.claims_optimal else None,
            "multipliers differ by": judge.difference(*multipliers) if comparable else None,
            "seconds": trial.seconds,
            "time / POUNCE": trial.seconds / peer.seconds,
        }


def main() -> None:
    parser = output.parser(__doc__)
    families = list(dict.fromkeys(family for family, _, _ in _cases()))
    ours = [name for name in solvers.NAMES if name not in solvers.PEERS]
    parser.add_argument("--family", nargs="+", choices=families, default=families)
    parser.add_argument("--solver", nargs="+", choices=ours, default=["fw", "vcg"])
    parser.add_argument("--timelimit", type=problems.positive(float), default=60.0, metavar="SECONDS")
    arguments = parser.parse_args()

    def entrants(**options: Any) -> dict[str, solvers.Solver]:
        return {name: solvers.named(name, arguments.timelimit, **options) for name in ("pounce", *arguments.solver)}

    cold, warm = entrants(), entrants(**_WARM_START)
    trials.warm_up([*cold.values(), warm["pounce"]])
    rows: list[dict[str, Any]] = []
    for family, name, build in _cases():
        if family in arguments.family:
            print(name, flush=True)
            rows += _rows(name, build, warm if build is hs71_warm else cold)
    note = (
        "Every time is of the whole `solve` call. Pyomo evaluates the violation, and the stationarity with each "
        "solver's own multipliers. Multipliers are compared with POUNCE's where the values agree; they need not be "
        "unique, and in pooling they are not."
    )
    output.publish(arguments.output / "engineering", rows, note)


if __name__ == "__main__":
    main()
