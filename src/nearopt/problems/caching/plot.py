"""Faults over time, and against the size of the cache."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from nearopt.base.display import counted
from nearopt.base.typing import Bools, Ints
from nearopt.toolbox.figures import MOST_LABELS, canvas, label, legend_beside

_MOST_DRAWN = 20_000


def timeline(requests: Ints, pages: Sequence[Hashable], faults: Bools, title: str, ax: Any) -> Any:
    figure, ax = canvas(ax, (7.5, 4.5))
    shown = np.arange(0, len(requests), 1 + len(requests) // _MOST_DRAWN)
    for name, colour, times in (("hit", "silver", ~faults), ("fault", "tab:red", faults)):
        own = shown[times[shown]]
        ax.scatter(
            own, requests[own], 30 if len(shown) < 200 else 2, colour, label=name, linewidths=0
        )
    if len(pages) <= MOST_LABELS:
        ax.set_yticks(range(len(pages)), [*map(label, pages)])
    ax.set(xlabel="request", ylabel="page, in order of first request")
    legend_beside(ax)
    ax.set_title(f"{title}\n{counted(int(faults.sum()), 'fault')}", fontsize=11)
    return figure


def fault_curves(sizes: Sequence[int], curves: Mapping[str, Any], requests: int, ax: Any) -> Any:
    figure, ax = canvas(ax, (7.5, 4.5))
    for name, faults in curves.items():
        ax.plot(sizes, faults, ".-", label=label(name))
    ax.set(xlabel="size of the cache", ylabel=f"faults in {requests:,} requests", ylim=(0, None))
    ax.legend(frameon=False)
    return figure
