"""One solver on one problem: timed, and then judged."""

import gc
import logging
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from benchmarks import generated, judge
from benchmarks.problems import Problem
from benchmarks.solvers import Report, Solver
from pyomo_fw.compiled import seconds_compiling


@dataclass(frozen=True)
class Trial:
    suite: str
    problem: str
    solver: str
    status: str
    claims_optimal: bool
    seconds: float
    value: float
    violation: float
    sense: int  # 1 to minimise, -1 to maximise
    best: float | None

    @property
    def feasible(self) -> bool:
        return self.violation <= judge.FEASIBLE

    @property
    def solved(self) -> bool:
        if self.best is None or not self.feasible:
            return False
        return self.sense * (self.value - self.best) <= judge.CLOSE * max(1, abs(self.best))

    @property
    def verdict(self) -> str:
        return "best" if self.solved else "feasible" if self.feasible else "infeasible"


def warm_up(solvers: Iterable[Solver]) -> None:
    """Load libraries and kernels. An error here, such as a misspelt option, ends the benchmark."""
    logging.getLogger("pyomo.core").setLevel(logging.ERROR)  # it warns of every solve that ends at a limit
    for solver in solvers:
        for build in (generated.box_quadratic, generated.polytope_waves, generated.packing):
            solver(build(3))


def attempt(problem: Problem, name: str, solver: Solver) -> tuple[Trial, Any]:
    """The trial, and the model with the solver's point. A solve that had to wait for a kernel is done again."""
    for _ in range(2):
        model, waited = problem.build(), seconds_compiling()
        gc.collect()
        began = time.perf_counter()
        try:
            report = solver(model)
        except Exception as error:  # one failure must not end a long run
            status = " ".join(f"{type(error).__name__}: {error}".split())[:100]
            report = Report(status, False, time.perf_counter() - began)
        if seconds_compiling() == waited:
            break
    value, violation = judge.value_and_violation(model)
    if problem.is_assignment and violation <= judge.FEASIBLE:
        judge.round_to_permutation(model.x)
        value, violation = judge.value_and_violation(model)
    sense = int(judge.objective_of(model).sense)
    return Trial(problem.suite, problem.name, name, *report, value, violation, sense, problem.best), model


def with_best(trials: Sequence[Trial]) -> list[Trial]:
    """Where one problem has no best known value, the best that any of its trials found stands in."""
    found = min((trial.sense * trial.value for trial in trials if trial.feasible), default=None)
    if found is None or trials[0].best is not None:
        return list(trials)
    return [replace(trial, best=trial.sense * found) for trial in trials]


def compare(problems: Sequence[Problem], solvers: Mapping[str, Solver]) -> list[Trial]:
    """The solvers take turns on each problem, so that a busy spell of the machine falls on all of them."""
    warm_up(solvers.values())
    trials = []
    for problem in problems:
        own = with_best([attempt(problem, name, solver)[0] for name, solver in solvers.items()])
        cells = (f"{trial.solver} {trial.verdict:10} {trial.seconds:6.3f} s" for trial in own)
        print(f"{problem.name:26}", " | ".join(cells), flush=True)
        trials += own
    return trials
