"""An allocation as tables and as a picture."""

from typing import TYPE_CHECKING, Any

import numpy as np

from nearopt.base.display import show
from nearopt.base.tables import rows_of
from nearopt.base.typing import Tables
from nearopt.problems.capacitated.allocation import Service
from nearopt.siting.maps import Map
from nearopt.siting.pictures import draw_map
from nearopt.toolbox.figures import stacked_bars

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from nearopt.problems.capacitated.problem import CapacitatedLocation


def tables(problem: "CapacitatedLocation", service: Service) -> Tables:
    """Return the tables "sites" and "clients" that `CapacitatedLocation.tables` describes."""
    opened = service.opened
    site_count = problem.shape[1]
    costs = problem.instance.pair_costs(service.clients, service.sites)
    weights = problem.weights[service.clients] * service.shares

    site_columns = {
        "clients": np.bincount(service.sites, minlength=site_count),
        "load": problem.instance.loads(service),
        "capacity": problem.capacities,
        "weight": np.bincount(service.sites, weights, site_count),
        "cost": np.bincount(service.sites, weights * costs, site_count),
    }
    if problem.opening_costs.any():
        site_columns["opening_cost"] = problem.opening_costs

    shares = {"share": service.shares} if problem.split else {}
    return {
        "sites": rows_of(
            site=[problem.sites[site] for site in opened.tolist()],
            **{heading: column[opened] for heading, column in site_columns.items()},
        ),
        "clients": rows_of(
            client=[problem.clients[client] for client in service.clients.tolist()],
            site=[problem.sites[site] for site in service.sites.tolist()],
            **shares,
            demand=problem.demands[service.clients] * service.shares,
            weight=weights,
            cost=costs,
        ),
    }


def plot(
    problem: "CapacitatedLocation", service: Service, title: str, ax: "Axes | None"
) -> "Figure":
    """Return the figure that `CapacitatedLocation.plot` describes."""
    rows = tables(problem, service)["sites"]
    points = problem._positions
    if points is None or not Map.can_show(points):
        return _draw_loads(rows, title, ax)

    # A client has the colour of its main site, and a dashed line to each of its others.
    main_site = service.main_sites()
    is_minor = service.sites != main_site[service.clients]

    names = dict(zip(service.opened.tolist(), map(_name_with_load, rows), strict=True))
    further = service.clients[is_minor], service.sites[is_minor]
    return draw_map(points, problem.weights, names, main_site, title, ax, further_links=further)


def _name_with_load(row: dict[str, Any]) -> str:
    if not 0 < row["capacity"] < np.inf:
        return f"{row['site']} ({show(row['load'])})"
    return f"{row['site']} ({row['load'] / row['capacity']:.0%})"


def _draw_loads(rows: list[dict[str, Any]], title: str, ax: "Axes | None") -> "Figure":
    loads = np.array([row["load"] for row in rows])
    spare = np.array([row["capacity"] for row in rows]) - loads
    parts = {"load": loads, "spare capacity": np.where(np.isfinite(spare), spare.clip(0), 0)}
    return stacked_bars([row["site"] for row in rows], parts, ("demand", "open site"), title, ax)
