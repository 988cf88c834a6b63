"""Pictures of a search. Each function draws on the axes that it is given, or on new ones, and returns them."""

import math
from typing import Any

from pyomo_fw.errors import FrankWolfeError
from pyomo_fw.report.log import gap_text

BEST = "#d1410c"
FOUND = "#17456e"
FAINT = "#8fa3b5"


def plot_history(results: Any, ax: Any = None) -> Any:
    """Draw the value that each feasible run ended at, the best so far and the bound, against time.

    Args:
        results: What `solve` returned.
        ax: The matplotlib axes to draw on. By default, those of a new figure.

    Returns:
        The axes. `.figure.savefig("name.png")` saves the picture.
    """
    runs = [run for run in results.history if run.feasible and math.isfinite(run.value)]
    if not runs:
        raise FrankWolfeError("There is nothing to draw: no run ended at a feasible point.")
    ax = axes(ax)
    seconds = [run.seconds for run in runs]
    ax.scatter(seconds, [run.value for run in runs], s=12, color=FAINT, linewidths=0, label="one run")
    ax.step(seconds, [run.best_value for run in runs], where="post", color=BEST, label="best so far")
    better = [run for run in runs if run.improved]
    ax.scatter([run.seconds for run in better], [run.value for run in better], s=22, color=BEST, zorder=3)
    if bounds := getattr(results, "bound_history", ()):
        _draw_bound(ax, [*bounds, (max(bounds[-1][0], seconds[-1]), bounds[-1][1])], runs[-1].best_value)
    ax.set(xlabel="seconds", ylabel="objective", xlim=(0, None))
    legend_above(ax)
    return ax


def _draw_bound(ax: Any, bounds: list[tuple[float, float]], best_value: float) -> None:
    """The first bounds may be so far off that they would flatten the rest, so only the last one must be in view."""
    low, high = ax.get_ylim()
    last = bounds[-1][1]
    ax.step(*zip(*bounds, strict=True), where="post", color=FOUND, label=f"bound, gap {gap_text(best_value, last)}")
    margin = (max(high, last) - min(low, last)) / 10
    ax.set_ylim(min(low, last - margin), max(high, last + margin))


def plot_optima(results: Any, ax: Any = None) -> Any:
    """Draw the values of the distinct local optima, best first.

    Args:
        results: What `solve` returned.
        ax: The matplotlib axes to draw on. By default, those of a new figure.

    Returns:
        The axes. `.figure.savefig("name.png")` saves the picture.
    """
    values = [optimum.value for optimum in results.optima]
    if not values:
        raise FrankWolfeError("There is nothing to draw: no feasible point was found.")
    ax = axes(ax)
    ax.scatter([1], values[:1], s=130, marker="*", color=BEST, zorder=3, label=f"best: {values[0]:.8g}")
    if others := values[1:]:
        ax.scatter(range(2, len(values) + 1), others, s=16, color=FOUND, label=f"{len(others):,} more")
    ax.set(xlabel="rank", ylabel="objective")
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    legend_above(ax)
    return ax


def axes(ax: Any, size: tuple[float, float] = (6.4, 4.0)) -> Any:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError:
        raise FrankWolfeError("Pictures need matplotlib. Install it with: pip install 'pyomo-fw[plot]'") from None
    return pyplot.subplots(figsize=size, layout="constrained")[1]


def legend_above(ax: Any, handles: Any = None) -> None:
    """Outside the axes, where it hides nothing."""
    handles = handles or ax.get_legend_handles_labels()[0]
    layout = {"columnspacing": 1.2, "handletextpad": 0.4, "handlelength": 1.4, "borderaxespad": 0.2, "borderpad": 0}
    ax.legend(handles=handles, loc="lower left", bbox_to_anchor=(0, 1.01), ncols=len(handles), frameon=False, **layout)
