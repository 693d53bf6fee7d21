"""The tables and the picture of a solution."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.display import counted
from nearopt.base.tables import rows_of
from nearopt.base.typing import Tables
from nearopt.problems.budgeted_location.data import Assignment
from nearopt.siting.distances import Distances
from nearopt.siting.maps import Map
from nearopt.siting.pictures import draw_loads

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from nearopt.problems.budgeted_location.problem import BudgetedFacilityLocation


def tables(problem: BudgetedFacilityLocation, site_of: Assignment) -> Tables:
    """The tables "sites" and "clients", for the solution `site_of` to the `problem`."""
    client_sites: list[Hashable | None] = [None] * len(problem.clients)
    client_costs: list[float | None] = [None] * len(problem.clients)
    opened = sorted(set(site_of.values()))
    loads = dict.fromkeys(opened, 0)
    site_costs = dict.fromkeys(opened, 0.0)
    for client, site in site_of.items():
        cost = float(problem.costs[client, site])
        client_sites[client] = problem.sites[site]
        client_costs[client] = cost
        loads[site] += 1
        site_costs[site] += cost

    return {
        "sites": rows_of(
            site=[problem.sites[site] for site in opened],
            clients=loads.values(),
            cost=site_costs.values(),
            opening_cost=problem.opening_costs[opened],
        ),
        "clients": rows_of(client=problem.clients, site=client_sites, cost=client_costs),
    }


def plot(
    problem: BudgetedFacilityLocation,
    positions: Distances | None,
    site_of: Assignment,
    ax: Axes | None,
) -> Figure:
    """Draw a map where there are coordinates, and otherwise what each open site costs.

    Args:
        problem: The instance.
        positions: Where its clients and sites lie, if that is known.
        site_of: The solution.
        ax: The axes to draw on, or None for a new figure.

    Returns:
        The figure.
    """
    title = f"{problem.describe()}\n{counted(len(site_of), 'client')} connected"
    if positions is None or not Map.can_show(positions):
        bars: Figure = draw_loads(problem.tables(site_of)["sites"], title, ax)
        return bars

    page = Map(positions, ax)
    is_connected = np.isin(np.arange(len(problem.clients)), list(site_of))
    page.link(list(site_of), list(site_of.values()), "tab:blue")
    page.mark_clients(is_connected, "connected", "tab:blue")
    page.mark_clients(~is_connected, "not connected", "tab:red", marker="x")
    page.mark_sites({site: problem.sites[site] for site in site_of.values()}, "site")
    figure: Figure = page.finish(title)
    return figure
