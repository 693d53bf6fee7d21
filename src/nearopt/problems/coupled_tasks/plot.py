"""A Gantt chart, with a row for each job above a row for each machine."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from nearopt.base.typing import Floats
from nearopt.toolbox.figures import MOST_LABELS, canvas, label, legend_beside


def gantt_chart(
    begins: Floats, ends: Floats, ids: Sequence[Hashable], machines: int, title: str, ax: Any
) -> Any:
    """`begins` and `ends` have a row for the first operations and one for the second."""
    shown = np.argsort(begins[0], kind="stable")[:500]
    figure, ax = canvas(ax, (7.5, min(6.5, 2.4 + 0.3 * len(shown))))
    rows = np.arange(len(shown))
    ax.hlines(rows, ends[0, shown], begins[1, shown], "grey", linewidth=1)
    for part, name in enumerate(("first", "second")):
        bars = {
            "width": (ends - begins)[part, shown],
            "left": begins[part, shown],
            "color": f"C{part}",
        }
        ax.barh(rows, height=0.6, label=name, **bars)
        ax.barh(
            len(shown) + 0.5 + part * (machines - 1),
            edgecolor="white",
            linewidth=0.5,
            **bars,
        )
    named = rows[: len(rows) * (len(rows) <= MOST_LABELS)]
    rows_below = [f"machine {number + 1}" for number in range(machines)]
    ax.set_yticks(
        [*named, *(len(shown) + 0.5 + np.arange(machines))],
        [*(label(ids[job]) for job in shown[named]), *rows_below],
    )
    ax.invert_yaxis()
    ax.set(xlabel="time" + " (the first 500 jobs)" * (len(ids) > 500))
    legend_beside(ax)
    ax.set_title(title, fontsize=11)
    return figure
