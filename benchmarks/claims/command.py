"""Hunt for false claims on seeded models whose truth is known."""

import argparse
import contextlib
import signal
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator

from benchmarks.claims.families import FAMILIES
from benchmarks.claims.hunt import ALL_FAMILIES, Verdict, examine, make
from benchmarks.claims.integer.case import IntegerCase
from benchmarks.claims.integer.families import INTEGER_FAMILIES
from benchmarks.claims.integer.truth import IntegerTruth
from benchmarks.harness import output
from benchmarks.harness.arguments import positive

COLUMNS = ("models", "optimal", "certified", "false claims", "crashes", "misses")
KINDS = {"continuous": FAMILIES, "integer": INTEGER_FAMILIES}
HANG_SECONDS = 60  # far past the solver's own limit, and the compilation of its kernels


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--count", type=positive(int), default=500, help="models in all; the families take turns at the seeds"
    )
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument(
        "--family",
        nargs="+",
        choices=[*KINDS, *ALL_FAMILIES],
        default=list(KINDS),
        metavar="FAMILY",
        help="; ".join(f"{kind}, or any of its families: {', '.join(names)}" for kind, names in KINDS.items()),
    )
    parser.add_argument("--solver", help="by default the seed chooses: vcg, pyomo_fw or, for a continuous model, fw")
    parser.add_argument("--rel-gap", type=positive(float), help="ask every solve for a proof; at most 1e-4")
    parser.add_argument("--show", nargs=2, metavar=("FAMILY", "SEED"), help="print one model and the log of its solve")


def run(arguments: argparse.Namespace) -> int:
    if arguments.show:
        return _show(arguments.show[0], int(arguments.show[1]), arguments.solver, arguments.rel_gap)
    families = [family for name in arguments.family for family in KINDS.get(name, [name])]
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.count):
        family = families[seed % len(families)]
        with _deadline():
            verdict = examine(family, seed, arguments.solver, rel_gap=arguments.rel_gap)
        _print_faults(family, seed, verdict)
        answer = verdict.answer
        facts = (True, answer and answer.status == "optimal", answer and answer.certified)
        facts += (verdict.false_claims, verdict.crashes, verdict.misses)
        counts[family].update(column for column, fact in zip(COLUMNS, facts, strict=True) if fact)
    total = sum(counts.values(), Counter())
    lines = [*sorted(counts.items()), ("all", total)]
    rows = [{"family": family, **{column: count[column] for column in COLUMNS}} for family, count in lines]
    print(f"\n{output.table(rows)}")
    return int(total["false claims"] + total["crashes"] > 0)


def _show(family: str, seed: int, solver: str | None, rel_gap: float | None) -> int:
    if family not in ALL_FAMILIES:
        sys.exit(f"There is no family {family!r}. Choose from {', '.join(ALL_FAMILIES)}.")
    case = make(family, seed)
    case.model().pprint()
    if isinstance(case, IntegerCase):
        print({"optimum": case.sign * IntegerTruth(case).best, "linear": case.is_linear, "convex": case.convex})
    else:
        print({fact: getattr(case, fact) for fact in ("feasible", "bounded", "convex", "optimum", "attained")})
    verdict = examine(family, seed, solver, tee=True, rel_gap=rel_gap)
    print(verdict.answer)
    _print_faults(family, seed, verdict)
    return int(bool(verdict.false_claims or verdict.crashes))


def _print_faults(family: str, seed: int, verdict: Verdict) -> None:
    for kind, faults in (("FALSE CLAIM", verdict.false_claims), ("CRASH", verdict.crashes), ("miss", verdict.misses)):
        if faults:
            print(f"{kind:12}{family} {seed} ({verdict.case.name}; {verdict.solver}): {'; '.join(faults)}", flush=True)


@contextlib.contextmanager
def _deadline() -> Iterator[None]:
    """Turns a hang into a crash, on systems that have alarms."""
    if not hasattr(signal, "SIGALRM"):
        yield
        return

    def expire(*_: object) -> None:
        raise TimeoutError(f"no answer in {HANG_SECONDS} s")

    previous = signal.signal(signal.SIGALRM, expire)
    signal.alarm(HANG_SECONDS)
    try:
        yield
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, previous)
