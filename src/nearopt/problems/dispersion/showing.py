"""A spread of sites as a table and as a picture."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.tables import rows_of
from nearopt.base.typing import Positions, Tables
from nearopt.siting.maps import Map
from nearopt.toolbox.figures import stacked_bars

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from nearopt.problems.dispersion.problem import Dispersion


def tables(problem: "Dispersion", solution: Positions) -> Tables:
    """Return the table "sites" that `Dispersion.tables` describes."""
    opened = np.array(problem.normalize(solution))
    nearest, costs = problem.gaps.neighbours(opened)
    ids = problem.sites
    return {
        "sites": rows_of(
            site=[ids[site] for site in opened.tolist()],
            nearest=[ids[site] for site in nearest.tolist()],
            cost=costs,
        )
    }


def plot(problem: "Dispersion", solution: Positions, ax: "Axes | None") -> "Figure":
    """Return the figure that `Dispersion.plot` describes."""
    opened = np.array(problem.normalize(solution))
    nearest, costs = problem.gaps.neighbours(opened)
    names = {site: problem.sites[site] for site in opened.tolist()}
    title = f"{problem.describe()}\nleast cost {costs.min():,.10g}"

    points = problem._positions
    if points is None or not Map.can_show(points):
        axes = ("cost to the nearest other open site", "open site")
        return stacked_bars(list(names.values()), {"cost": costs}, axes, title, ax)

    page = Map(replace(points, origins=points.targets), ax)  # the rows may be in another order
    closest = int(np.argmin(costs))
    page.link(opened, nearest, "grey")
    page.stress_link("nearest pair", int(opened[closest]), int(nearest[closest]))
    page.mark_clients(np.delete(np.arange(len(problem.sites)), opened), "closed site", "silver")
    page.mark_sites(names, "site")
    return page.finish(title)
