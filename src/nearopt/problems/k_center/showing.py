"""A choice of centres as tables and as a picture."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from nearopt.base.tables import rows_of
from nearopt.base.typing import Floats, Ints, Positions, Tables
from nearopt.siting.maps import Map
from nearopt.siting.pictures import draw_map
from nearopt.toolbox.figures import stacked_bars

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from nearopt.problems.k_center.problem import KCenter

Assigned = Mapping[Any, float]
"""The values of a model's block "assign", by the ids of the client and the site."""


def _service(
    problem: "KCenter", solution: Positions, assigned: Assigned | None
) -> tuple[Ints, Floats]:
    """Each client's site and cost: the nearest, unless a model's added rows decided otherwise."""
    if assigned is None:
        return problem.assignment(solution)

    site_at = {site: position for position, site in enumerate(problem.sites)}
    site_of = {client: site_at[site] for (client, site), value in assigned.items() if value > 0.5}
    served_by = np.array([site_of[client] for client in problem.clients])
    return served_by, problem.costs[np.arange(len(served_by)), served_by]


def tables(problem: "KCenter", solution: Positions, assigned: Assigned | None = None) -> Tables:
    """Return the tables "sites" and "clients" that `KCenter.tables` describes."""
    opened = list(problem.normalize(solution))
    served_by, costs = _service(problem, opened, assigned)
    site_ids = problem.sites

    radii = np.zeros(len(site_ids))
    np.maximum.at(radii, served_by, problem.weights * costs)
    return {
        "sites": rows_of(
            site=[site_ids[site] for site in opened],
            clients=np.bincount(served_by, minlength=len(site_ids))[opened],
            weight=np.bincount(served_by, problem.weights, minlength=len(site_ids))[opened],
            radius=radii[opened],
        ),
        "clients": rows_of(
            client=list(problem.clients),
            site=[site_ids[site] for site in served_by.tolist()],
            weight=problem.weights,
            cost=costs,
        ),
    }


def plot(
    problem: "KCenter", solution: Positions, ax: "Axes | None", assigned: Assigned | None = None
) -> "Figure":
    """Return the figure that `KCenter.plot` describes."""
    served_by, costs = _service(problem, solution, assigned)
    weighted = problem.weights * costs
    worst = int(np.argmax(weighted))
    measure = "cost" if (problem.weights == 1).all() else "weighted cost"
    title = f"{problem.describe()}\nlargest {measure} {weighted[worst]:,.10g}"

    points = problem._positions
    if points is None or not Map.can_show(points):
        rows = tables(problem, solution, assigned)["sites"]
        names = [row["site"] for row in rows]
        radii = {"radius": [row["radius"] for row in rows]}
        return stacked_bars(names, radii, (f"largest {measure}", "open site"), title, ax)

    opened = {site: problem.sites[site] for site in problem.normalize(solution)}
    stressed = ("worst trip", worst, int(served_by[worst]))
    return draw_map(points, problem.weights, opened, served_by, title, ax, stressed=stressed)
