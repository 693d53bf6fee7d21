"""Servers on a line as tables and as a picture."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nearopt.base.display import show
from nearopt.base.tables import rows_of
from nearopt.base.typing import Floats, Ints, Tables
from nearopt.toolbox.figures import MOST_LABELS, canvas, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from nearopt.problems.line_median.problem import LineMedian

_MOST_BARS = 5000
"""Of more points, an even sample is drawn."""
_LEAST_SHARE = 1e-9


class Links(NamedTuple):
    """Who serves whom: each link has a point, its server, and the share of it that is served."""

    points: Ints
    servers: Ints
    shares: Floats

    @classmethod
    def whole(cls, server_of_each: Ints) -> "Links":
        """Each point has one server."""
        return cls(np.arange(len(server_of_each)), server_of_each, np.ones(len(server_of_each)))

    @classmethod
    def assigned(cls, problem: "LineMedian", assign: Mapping[Any, float]) -> "Links":
        """As in the values of a model's block "assign", which added rows may have moved."""
        index = {point: at for at, point in enumerate(problem.points)}
        used = {pair: share for pair, share in assign.items() if share > _LEAST_SHARE}
        pairs = np.array([(index[point], index[server]) for point, server in used])
        return cls(pairs[:, 0], pairs[:, 1], np.array(list(used.values())))

    def main_servers(self) -> Ints:
        """For each point, the server that has the largest share of it."""
        order = np.lexsort((-self.shares, self.points))
        _, firsts = np.unique(self.points[order], return_index=True)
        return self.servers[order[firsts]]


def tables(problem: "LineMedian", servers: Sequence[int], links: Links) -> Tables:
    """Build the tables that `LineMedian.tables` describes.

    Args:
        problem: The instance.
        servers: The points that serve.
        links: Who serves whom. If a point is split, it has a row with a share for each server.

    Returns:
        The tables "servers" and "points".
    """
    ids = problem.points
    positions = problem.positions
    distances = np.abs(positions[links.points] - positions[links.servers])
    weights = problem.weights[links.points] * links.shares
    counts = np.bincount(links.servers, minlength=len(ids))
    costs = np.bincount(links.servers, weights * distances, minlength=len(ids))
    from_left = sorted(servers, key=lambda server: positions[server])
    shares = {"share": links.shares} if len(links.points) > len(ids) else {}

    return {
        "servers": rows_of(
            server=[ids[server] for server in from_left],
            position=positions[from_left],
            points=counts[from_left],
            cost=costs[from_left],
        ),
        "points": rows_of(
            point=[ids[point] for point in links.points.tolist()],
            position=positions[links.points],
            server=[ids[server] for server in links.servers.tolist()],
            **shares,
            distance=distances,
        ),
    }


def plot(
    problem: "LineMedian", servers: Sequence[int], server_of_each: Ints, ax: "Axes | None"
) -> "Figure":
    """Draw the picture that `LineMedian.plot` describes.

    Args:
        problem: The instance.
        servers: The points that serve.
        server_of_each: For each point, the point that serves it.
        ax: The axes to draw on, or None for a new figure.

    Returns:
        The figure that holds the picture.
    """
    page: tuple[Figure, Axes] = canvas(ax, (7.5, 3.5))
    figure, axes = page
    positions, weights = problem.positions, problem.weights
    stops, stop_of_each = np.unique(positions[server_of_each], return_inverse=True)

    shown = slice(None, None, 1 + len(positions) // _MOST_BARS)
    colours = [f"C{stop % 10}" for stop in stop_of_each[shown]]
    axes.vlines(positions[shown], 0, weights[shown], colors=colours)
    axes.scatter(stops, np.zeros(len(stops)), s=150, c="black", marker="*", zorder=3, clip_on=False)

    if len(servers) <= MOST_LABELS:
        for server in servers:
            axes.annotate(
                label(problem.points[server]),
                xy=(positions[server], weights[server]),
                xytext=(0, 3),
                textcoords="offset points",
                ha="center",
                fontsize=9,
            )

    axes.margins(y=0.12)
    axes.set_ylim(bottom=0)
    axes.set(xlabel="position; a star marks each server, and a colour its points", ylabel="weight")
    axes.set_title(f"{problem.describe()}\ncost {show(problem.evaluate(servers))}", fontsize=11)
    return figure
