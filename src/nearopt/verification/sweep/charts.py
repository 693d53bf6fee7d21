"""Pictures of a sweep."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nearopt.toolbox.figures import canvas, label, legend_beside


def by_size(names: Sequence[str], rows: Sequence[tuple[Any, ...]], title: str, ax: Any) -> Any:
    """A row is an algorithm's name, a size, and its mean and worst ratio there."""
    figure, ax = canvas(ax, (7.5, 4.5))
    lines = []
    for at, name in enumerate(names):
        sizes, means, worsts = (
            np.array([row[1:] for row in rows if row[0] == name], dtype=float).reshape(-1, 3).T
        )
        lines += ax.plot(sizes, means, "o-", color=f"C{at % 10}", markersize=4)
        ax.plot(sizes, worsts, "x:", color=f"C{at % 10}", markersize=5)
    ax.set(xlabel="size", ylabel="objective / optimum: mean, and worst (dotted)")
    ax.set_title(title, fontsize=11)
    return _with_legend(figure, ax, lines, names)


def profiles(factors: Mapping[str, Sequence[float]], of: str, ax: Any) -> Any:
    """Dolan and Moré's performance profiles. A run that failed is never within any factor."""
    figure, ax = canvas(ax, (7.5, 4.5))
    finite = {
        name: np.sort([value for value in values if value < np.inf])
        for name, values in factors.items()
    }
    widest = max([1.001, *(values[-1] for values in finite.values() if len(values))])
    lines = []
    for at, (name, values) in enumerate(finite.items()):
        shares = np.arange(len(values) + 1) / max(len(factors[name]), 1)
        lines += ax.step(
            [1, *values, widest], [*shares, shares[-1]], where="post", color=f"C{at % 10}"
        )
    against = "the optimum" if of == "ratio" else "the quickest run's time"
    ax.set(xlabel=f"factor from {against}", ylabel="share of runs within it", ylim=(0, 1.02))
    ax.set_xscale("log" if widest > 10 else "linear")
    return _with_legend(figure, ax, lines, list(factors))


def _with_legend(figure: Any, ax: Any, lines: list[Any], names: Sequence[str]) -> Any:
    if lines:
        legend_beside(ax, lines, [label(name) for name in names])
    return figure
