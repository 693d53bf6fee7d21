"""A choice of sites as tables and as a picture."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nearopt.base.tables import rows_of
from nearopt.base.typing import Floats, Ints, Positions, Tables
from nearopt.siting.maps import Map
from nearopt.siting.pictures import draw_loads, draw_map

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from nearopt.problems.location.data import SiteProblem


Shares = Mapping[Any, float]
"""The values of a model's block "assign", by the ids of the client and the site."""


class _Service(NamedTuple):
    """Who is served from where: an entry for each pair of a client and a site that serves it."""

    clients: Ints
    sites: Ints
    shares: Floats
    costs: Floats


def _service(problem: "SiteProblem", solution: Positions, shares: Shares | None) -> _Service:
    """Each client at its nearest open site, unless a model's added rows have decided otherwise."""
    if shares is None:
        served_by, costs = problem.assignment(solution)
        return _Service(np.arange(len(costs)), served_by, np.ones(len(costs)), costs)

    client_at = {client: position for position, client in enumerate(problem.clients)}
    site_at = {site: position for position, site in enumerate(problem.sites)}
    used = {pair: share for pair, share in shares.items() if share > 0}
    clients = np.array([client_at[client] for client, _ in used], dtype=np.int64)
    sites = np.array([site_at[site] for _, site in used], dtype=np.int64)
    return _Service(clients, sites, np.array(list(used.values())), problem.costs[clients, sites])


def tables(problem: "SiteProblem", solution: Positions, shares: Shares | None = None) -> Tables:
    """Return the tables "sites" and "clients" that `SiteProblem.tables` describes."""
    opened = list(problem.normalize(solution))
    service = _service(problem, opened, shares)
    site_ids, client_ids = problem.sites, problem.clients
    weights = problem.weights[service.clients] * service.shares

    site_columns: dict[str, Ints | Floats] = {
        "clients": np.bincount(service.sites, minlength=len(site_ids)),
        "weight": np.bincount(service.sites, weights, minlength=len(site_ids)),
        "cost": np.bincount(service.sites, service.costs * weights, minlength=len(site_ids)),
    }
    if problem.siting.k is None:
        site_columns["opening_cost"] = problem.siting.opening_costs

    split = {"share": service.shares} if (service.shares < 1).any() else {}
    return {
        "sites": rows_of(
            site=[site_ids[site] for site in opened],
            **{heading: column[opened] for heading, column in site_columns.items()},
        ),
        "clients": rows_of(
            client=[client_ids[client] for client in service.clients.tolist()],
            site=[site_ids[site] for site in service.sites.tolist()],
            **split,
            weight=weights,
            cost=service.costs,
        ),
    }


def plot(
    problem: "SiteProblem", solution: Positions, ax: "Axes | None", shares: Shares | None = None
) -> "Figure":
    """Return the figure that `SiteProblem.plot` describes. A split client shows its main site."""
    title = problem.describe()
    if shares is None:
        title += f"\ntotal cost {problem.evaluate(solution):,.10g}"

    points = problem._positions
    if points is None or not Map.can_show(points):
        bars: Figure = draw_loads(tables(problem, solution, shares)["sites"], title, ax)
        return bars

    opened = {site: problem.sites[site] for site in problem.normalize(solution)}
    service = _service(problem, solution, shares)
    by_share = np.argsort(service.shares, kind="stable")
    served_by = np.zeros(len(problem.weights), dtype=np.int64)
    served_by[service.clients[by_share]] = service.sites[by_share]
    figure: Figure = draw_map(points, problem.weights, opened, served_by, title, ax)
    return figure
