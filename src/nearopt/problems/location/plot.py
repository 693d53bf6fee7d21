"""Pictures of a choice of sites."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.toolbox.distances import ON_THE_GLOBE, Distances
from nearopt.toolbox.figures import canvas, label

_MOST_LABELS = 30


def draw_map(
    points: Distances,
    weights: Floats,
    opened: Mapping[int, Hashable],
    served_by: Ints,
    title: str,
    ax: Any,
) -> Any:
    from matplotlib import colormaps
    from matplotlib.collections import LineCollection

    figure, ax = canvas(ax)
    clients, sites = (_on_page(part, points.distance) for part in (points.origins, points.targets))
    chosen = np.array(list(opened))
    colours = colormaps["tab10"](np.searchsorted(chosen, served_by) % 10)
    crowding = min(1.0, (150 / len(clients)) ** 0.5)
    links = np.stack([clients, sites[served_by]], axis=1)
    ax.add_collection(LineCollection(list(links), colors=colours, linewidths=crowding, alpha=0.5))
    if not np.array_equal(clients, sites):
        closed = np.delete(sites, chosen, axis=0)
        size = 36 * min(1.0, (150 / len(sites)) ** 0.5)
        ax.scatter(*closed.T, size, marker="s", c="none", edgecolors="grey", label="closed site")
    sizes = crowding * (8 + 45 * weights / (weights.max() or 1) * (np.ptp(weights) > 0))
    ax.scatter(*clients.T, sizes, colours, linewidths=0, zorder=2)
    ax.scatter([], [], 25, "grey", label="client" + ", sized by weight" * bool(np.ptp(weights)))
    size = 170 * min(1.0, (20 / len(chosen)) ** 0.5)
    ax.scatter(
        *sites[chosen].T, size, "black", marker="*", linewidths=0, label="open site", zorder=3
    )
    for site, name in opened.items() if len(opened) <= _MOST_LABELS else ():
        backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
        offset = {"xytext": (7, 7), "textcoords": "offset points"}
        ax.annotate(label(name), sites[site], fontsize=9, bbox=backing, **offset)
    ax.margins(0.07)
    if points.distance in ON_THE_GLOBE:
        ax.set(xlabel="longitude", ylabel="latitude")
        ax.set_aspect(1 / max(np.cos(np.radians(clients[:, 1].mean())), 0.1), adjustable="datalim")
    else:
        ax.set_aspect("equal", adjustable="datalim")
    ax.ticklabel_format(useOffset=False)
    ax.set_title(title, fontsize=11)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.09), ncols=3, frameon=False)
    return figure


def draw_loads(sites: list[dict[str, Any]], title: str, ax: Any) -> Any:
    """The connection and opening cost at each open site, dearest first."""
    figure, ax = canvas(ax, (7.5, min(6.5, 2.2 + 0.3 * len(sites))))
    sites = sorted(sites, key=lambda row: row["cost"] + row.get("opening_cost", 0))
    rows, connection = np.arange(len(sites)), [row["cost"] for row in sites]
    ax.barh(rows, connection, label="connection")
    if "opening_cost" in sites[0]:
        ax.barh(rows, [row["opening_cost"] for row in sites], left=connection, label="opening")
        ax.legend(loc="lower right")
    named = len(sites) <= _MOST_LABELS
    ax.set_yticks(rows if named else [], [label(row["site"]) for row in sites if named])
    ax.set(xlabel="cost", ylabel="open site")
    ax.set_title(title, fontsize=11)
    return figure


def _on_page(points: Floats, distance: str) -> Floats:
    if points.shape[1] == 1:
        return np.column_stack([points, np.zeros(len(points))])
    return points[:, ::-1] if distance in ON_THE_GLOBE else points
