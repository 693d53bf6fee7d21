"""Pictures of a choice of sites."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.siting.distances import Distances
from nearopt.siting.maps import Map
from nearopt.toolbox.figures import stacked_bars

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The area of a client's mark, in square points.
_PLAIN_AREA = 16
_LIGHTEST_AREA = 8
_AREA_FOR_WEIGHT = 45
_LEGEND_AREA = 25


def draw_map(
    points: Distances,
    weights: Floats,
    opened: Mapping[int, Hashable],
    served_by: Ints,
    title: str,
    ax: "Axes | None",
    *,
    further_links: tuple[Ints, Ints] | None = None,
    stressed: tuple[str, int, int] | None = None,
) -> "Figure":
    """Draw each client linked to its site, in a colour for that site.

    Args:
        points: The clients at its origins, and the sites at its targets.
        weights: The clients' weights, which size their marks.
        opened: The position and the name of each open site, in ascending order of position.
        served_by: The position of each client's site.
        title: The text above the picture.
        ax: The axes to draw on, or None for new ones.
        further_links: The client and the site of each further pair, where clients are shared.
        stressed: A link to draw in bold: its name in the legend, its client and its site.

    Returns:
        The figure.
    """
    from matplotlib import colormaps

    palette = colormaps["tab10"]
    colours = palette(np.searchsorted(list(opened), served_by) % palette.N)
    if weights.min() < weights.max():
        areas = _LIGHTEST_AREA + _AREA_FOR_WEIGHT * weights / weights.max()
        legend = "client, sized by weight"
    else:
        areas = np.array([_PLAIN_AREA])
        legend = "client"

    page = Map(points, ax)
    page.link(slice(None), served_by, colours)
    if further_links is not None and len(further_links[0]):
        clients, sites = further_links
        page.link(clients, sites, palette(np.searchsorted(list(opened), sites) % palette.N))
        page.ax.collections[-1].set_linestyle("dashed")
    page.ax.scatter(*page.clients.T, s=page.crowding * areas, c=colours, linewidths=0, zorder=2)
    page.ax.scatter([], [], s=_LEGEND_AREA, c="grey", label=legend)  # for the legend alone
    if stressed is not None:
        page.stress_link(*stressed)
    page.mark_sites(opened, "site")
    return page.finish(title)


def draw_loads(sites: list[dict[str, Any]], title: str, ax: "Axes | None") -> "Figure":
    """Draw a bar for each open site, with its connection cost and any opening cost.

    Args:
        sites: The rows of a result's table "sites".
        title: The text above the picture.
        ax: The axes to draw on, or None for new ones.

    Returns:
        The figure.
    """
    parts = {"connection": [row["cost"] for row in sites]}
    if any("opening_cost" in row for row in sites):
        parts["opening"] = [row["opening_cost"] for row in sites]
    names = [row["site"] for row in sites]
    return stacked_bars(names, parts, ("cost", "open site"), title, ax)
