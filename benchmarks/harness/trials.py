"""One solver on one problem: timed, and then judged."""

import contextlib
import gc
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from benchmarks.harness import judge
from benchmarks.harness.internals import seconds_compiling
from benchmarks.harness.problems import Problem
from benchmarks.harness.report import Improvement, Report, Solver
from benchmarks.models import generated
from pyomo_fw import ModelError

REFUSED = "refused"  # how the status begins when the solver raised
CRASHED = "crashed"


@dataclass(frozen=True)
class Trial:
    suite: str
    problem: str
    solver: str
    status: str
    claims_optimal: bool
    seconds: float
    improvements: tuple[Improvement, ...]
    bound: float | None
    claims_proof: bool
    value: float
    violation: float
    sense: int  # 1 to minimise, -1 to maximise
    best: float | None
    at_right_root: bool = True

    @property
    def feasible(self) -> bool:
        return self.violation <= judge.FEASIBLE

    @property
    def solved(self) -> bool:
        return self.feasible and self.at_right_root and self.is_best(self.value)

    def is_best(self, value: float) -> bool:
        return self.best is not None and self.sense * (value - self.best) <= judge.CLOSE * max(1, abs(self.best))

    @property
    def verdict(self) -> str:
        if raised := next(filter(self.status.startswith, (REFUSED, CRASHED)), None):
            return raised
        return "best" if self.solved else "feasible" if self.feasible else "infeasible"


def warm_up(solvers: Iterable[Solver]) -> None:
    """Load libraries and kernels. An error other than a refusal, such as a misspelt option, ends the benchmark."""
    for solver in solvers:
        for build in (generated.box_quadratic, generated.polytope_waves, generated.packing):
            with contextlib.suppress(ModelError):
                solver(build(3))


def attempt(problem: Problem, name: str, solver: Solver) -> tuple[Trial, Any]:
    """The trial, and the model with the solver's point. A solve that had to wait for a kernel is done again."""
    for _ in range(2):
        model = problem.build()
        waited = seconds_compiling()
        gc.collect()
        began = time.perf_counter()
        try:
            report = solver(model)
        except Exception as error:  # one failure must not end a long run
            kind = REFUSED if _is_refusal(error) else CRASHED
            status = " ".join(f"{kind}, {type(error).__name__}: {error}".split())[:100]
            report = Report(status=status, claims_optimal=False, seconds=time.perf_counter() - began)
        if seconds_compiling() == waited:
            break
    value, violation = judge.value_and_violation(model)
    if problem.is_assignment and violation <= judge.FEASIBLE:
        judge.round_to_permutation(model.x)
        value, violation = judge.value_and_violation(model)
    sense = int(judge.objective_of(model).sense)
    at_right_root = problem.root is None or judge.is_at(model.x, problem.root)
    trial = Trial(problem.suite, problem.name, name, *report, value, violation, sense, problem.best, at_right_root)
    return trial, model


def _is_refusal(error: Exception) -> bool:
    """POUNCE refuses integer variables with a plain ValueError."""
    return isinstance(error, ModelError) or (isinstance(error, ValueError) and "integer/binary" in str(error))


def with_best(trials: Sequence[Trial]) -> list[Trial]:
    """Where one problem has no best known value, the best that any of its trials found stands in."""
    found = min((trial.sense * trial.value for trial in trials if trial.feasible), default=None)
    if found is None or trials[0].best is not None:
        return list(trials)
    return [replace(trial, best=trial.sense * found) for trial in trials]


def compare(problems: Sequence[Problem], solvers: Mapping[str, Solver]) -> list[Trial]:
    warm_up(solvers.values())
    return take_turns(problems, solvers)


def take_turns(problems: Sequence[Problem], solvers: Mapping[str, Solver]) -> list[Trial]:
    """On each problem, so that a busy spell of the machine falls on all the solvers."""
    trials = []
    for problem in problems:
        own = with_best([attempt(problem, name, solver)[0] for name, solver in solvers.items()])
        cells = (f"{trial.solver} {trial.verdict:10} {trial.seconds:6.3f} s" for trial in own)
        print(f"{problem.name:26}", " | ".join(cells), flush=True)
        trials += own
    return trials
