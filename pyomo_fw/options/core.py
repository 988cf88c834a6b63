"""The options of the local solver and of the search around it."""

from concurrent.futures import Executor
from dataclasses import dataclass

from pyomo_fw.options.declare import EFFORT, EXECUTOR, GAP, NONNEGATIVE, POSITIVE, SWITCH, at_least, one_of, option


@dataclass(frozen=True)
class LocalOptions:
    """Local solver"""

    tol: float = option(1e-8, POSITIVE, "Relative tolerance on stationarity.")
    acceptable_tol: float = option(1e-6, POSITIVE, "Takes the place of `tol` once rounding leaves no step that helps.")
    constr_viol_tol: float = option(
        1e-8,
        POSITIVE,
        "Largest violation of a constraint at an optimum, relative to its bound where that is over 1. Rounding in huge "
        "terms is forgiven, and a constraint of tiny terms must hold at their scale.",
    )
    max_iter: int = option(3000, at_least(0), "Most steps in one local run.")
    variant: str = option(
        "blended",
        one_of("vanilla", "away", "blended", "corrective"),
        "Frank-Wolfe directions: plain, with away steps, blended pairwise, or fully corrective.",
    )
    step: str = option(
        "adaptive",
        one_of("agnostic", "short", "adaptive", "exact"),
        "Step rule: 2/(t+2), the short step, adaptive backtracking, or an exact line search.",
    )
    newton: bool = option(True, SWITCH, "Finish with Newton steps. Without them a run is Frank-Wolfe steps alone.")
    halt_on_ampl_error: bool = option(
        False, SWITCH, "Raise an error if a function is undefined at the starting point, instead of moving away."
    )


@dataclass(frozen=True)
class SearchOptions:
    """Search"""

    seed: int = option(0, at_least(0), "Seed of every random choice. The same seed gives the same answer.")
    effort: float = option(
        1.0,
        EFFORT,
        "Scales the search's budget, which is counted in work and not in seconds. With 'max' the search goes on until "
        "`timelimit`, the callback or Ctrl-C.",
    )
    rel_gap: float | None = option(
        None,
        GAP,
        "Go on until a bound proves the answer to be within this share of the global optimum. Only then is it optimal.",
    )
    abs_gap: float | None = option(
        None, GAP, "The same, in the objective's units. If both are given, either is enough."
    )
    exploration: str = option(
        "mixed",
        one_of("mixed", "voronoi", "random"),
        "Where `vcg` starts its runs: from every source by its yield, as in the paper's Algorithm 2, or at random.",
    )
    local: str = option("fw", one_of("fw", "dcfw", "bdca"), "The local solver that `vcg` runs from each start.")
    timelimit: float | None = option(
        None, NONNEGATIVE, "Seconds on the wall clock, not counting translation and the one-time compilation."
    )
    max_cpu_time: float | None = option(None, NONNEGATIVE, "As `timelimit`, in processor seconds of this process.")
    workers: int | None = option(
        None, at_least(1), "Threads that run starts. By default, the available cores once there is enough work."
    )
    executor: Executor | None = option(None, EXECUTOR, "Runs the starts in place of threads.")
