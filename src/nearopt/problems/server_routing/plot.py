"""Position against time."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from nearopt.base.typing import Floats
from nearopt.problems.server_routing.spaces import Place, Space
from nearopt.toolbox.figures import canvas, legend_beside


def positions_over_time(
    space: Space,
    routes: Sequence[Sequence[Place]],
    places: Floats,
    releases: Floats,
    completions: Floats,
    title: str,
    ax: Any,
) -> Any:
    """Off the line, the distance from the origin stands for the position."""
    (figure, ax), on_line = canvas(ax, (7.5, 5)), len(space.origin) == 1

    def height(place: Place) -> float:
        return place[0] if on_line else space.distance(place, space.origin)

    for server, route in enumerate(routes):
        drawn = [route[0]]
        for start, end in pairwise(
            [*route, (max(route[-1][0], completions.max()), *route[-1][1:])]
        ):
            is_curved = not on_line and len(space.legs(start[1:], end[1:])) == 1
            for share in [step / 10 for step in range(1, 10)] * is_curved:
                drawn.append(
                    (
                        start[0] + share * (end[0] - start[0]),
                        *space.between(start[1:], end[1:], share),
                    )
                )
            drawn.append(end)
        name = f"server {server}" if len(routes) <= 10 else None
        ax.plot([point[0] for point in drawn], [height(point[1:]) for point in drawn], label=name)
    heights = [height(tuple(place)) for place in places.tolist()]
    ax.hlines(heights, releases, completions, "grey", "dotted")
    ax.scatter(releases, heights, 30, "white", edgecolors="black", zorder=3, label="released")
    ax.scatter(completions, heights, 12, "black", zorder=4, label="completed")
    ax.set(xlabel="time", ylabel="position" if on_line else "distance from the origin")
    legend_beside(ax)
    ax.set_title(title, fontsize=11)
    return figure
