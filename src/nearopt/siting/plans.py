"""A solution as the layers of a map: its sites, its clients, and the links between them."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from nearopt.base.typing import Floats, Ints, Tables
from nearopt.siting.distances import between
from nearopt.siting.measuring import located_in
from nearopt.siting.site_map import SiteMap
from nearopt.siting.systems import Located

Row = dict[str, Any]

_PARTS_OF_A_CLIENT = ("weight", "demand")
"""The rows of a split client each hold their share of these."""


class Features(NamedTuple):
    """One layer of points.

    Attributes:
        rows: The attributes of each feature, with its id as text.
        points: Where each lies, as (x, y) or (longitude, latitude).
    """

    rows: list[Row]
    points: Floats


class Plan(NamedTuple):
    """A solution on a map.

    Attributes:
        sites: The open sites.
        closed_sites: The other candidates.
        clients: The clients, each once.
        links: The attributes of each pair of a client and a site that serves it.
        link_ends: For each link, the positions of its ends in `clients` and in `sites`.
        crs: The coordinate system of all the points, or None if it is not known.
    """

    sites: Features
    closed_sites: Features
    clients: Features
    links: list[Row]
    link_ends: Ints
    crs: str | None

    def point_layers(self) -> dict[str, Features]:
        """The layers of points, by name."""
        return {"sites": self.sites, "closed_sites": self.closed_sites, "clients": self.clients}

    def link_lines(self) -> Floats:
        """For each link, the point of its client and that of its site."""
        clients, sites = self.link_ends.T
        return np.stack([self.clients.points[clients], self.sites.points[sites]], axis=1)

    def converted(self, crs: str) -> "Plan":
        """The same plan in another coordinate system. Its own must be known."""

        def moved(layer: Features) -> Features:
            if not layer.rows:
                return layer
            located = Located("the plan", layer.points, self.crs).converted(crs)
            return Features(layer.rows, located.points)

        return self._replace(
            sites=moved(self.sites),
            closed_sites=moved(self.closed_sites),
            clients=moved(self.clients),
            crs=crs,
        )


def plan_of(site_map: SiteMap, tables: Tables) -> Plan:
    """Join a result's `tables` to the places of its problem."""
    positions = site_map.positions
    origins = located_in(positions, positions.origins)
    targets = located_in(positions, positions.targets)

    site_table, site_column = site_map.site_rows
    site_at = _positions(site_map.sites)
    opened = [site_at[row[site_column]] for row in tables[site_table]]
    closed = sorted(set(site_at.values()) - set(opened))
    open_rows = [_with_text_ids(row, site_map) for row in tables[site_table]]
    closed_rows = [{"site": str(site_map.sites[site])} for site in closed]

    client_rows = _client_rows(site_map, tables)
    if site_map.reach is None:
        links, link_ends = _listed_links(site_map, tables, opened)
    else:
        links, link_ends = _covering_links(site_map, opened)
        site_of = {client: link["site"] for (client, _), link in zip(link_ends, links, strict=True)}
        client_rows = [row | {"site": site_of.get(at)} for at, row in enumerate(client_rows)]
    return Plan(
        sites=Features(open_rows, targets.points[opened]),
        closed_sites=Features(closed_rows, targets.points[closed]),
        clients=Features(client_rows, origins.points[: len(client_rows)]),
        links=links,
        link_ends=np.array(link_ends, dtype=np.int64).reshape(-1, 2),
        crs=origins.crs,
    )


def _positions(ids: Sequence[Hashable]) -> dict[Hashable, int]:
    return {label: position for position, label in enumerate(ids)}


def _with_text_ids(row: Mapping[str, Any], site_map: SiteMap) -> Row:
    """The row with its ids as text, under "client" and "site" whatever the problem calls them."""
    renamed = {site_map.client_rows.column: "client", site_map.site_rows.column: "site"}
    plain = {}
    for heading, value in row.items():
        if heading in renamed:
            plain[renamed[heading]] = None if value is None else str(value)
        else:
            plain[heading] = value
    return plain


def _client_rows(site_map: SiteMap, tables: Tables) -> list[Row]:
    """A row for each client. One that is split has the site of its largest share."""
    table, column = site_map.client_rows
    rows_of: dict[Hashable, list[Row]] = {client: [] for client in site_map.clients}
    for row in tables.get(table, ()):
        rows_of[row[column]].append(row)

    merged = []
    for client, rows in rows_of.items():
        main = max(rows, key=lambda row: row.get("share", 1), default={column: client})
        if len(rows) > 1:
            parts = [heading for heading in _PARTS_OF_A_CLIENT if heading in main]
            main = main | {heading: sum(row[heading] for row in rows) for heading in parts}
        merged.append(_with_text_ids(main, site_map))
    return merged


def _listed_links(
    site_map: SiteMap, tables: Tables, opened: list[int]
) -> tuple[list[Row], list[tuple[int, int]]]:
    client_column, site_column = site_map.client_rows.column, site_map.site_rows.column
    client_at = _positions(site_map.clients)
    open_at = _positions([site_map.sites[site] for site in opened])

    rows = [row for row in tables.get(site_map.link_table, ()) if row[site_column] in open_at]
    ends = [(client_at[row[client_column]], open_at[row[site_column]]) for row in rows]
    return [_with_text_ids(row, site_map) for row in rows], ends


def _covering_links(
    site_map: SiteMap, opened: list[int]
) -> tuple[list[Row], list[tuple[int, int]]]:
    """Each client that is covered, linked to the nearest open site that covers it."""
    positions, reach = site_map.positions, site_map.reach
    assert reach is not None
    nearest = np.full(len(site_map.clients), -1)
    least = np.full(len(site_map.clients), np.inf)
    for number, site in enumerate(opened):
        covered = reach.at(site)
        away = between(positions.origins[covered], positions.targets[[site]], positions.distance)
        is_nearer = away[:, 0] < least[covered]
        nearest[covered[is_nearer]] = number
        least[covered[is_nearer]] = away[is_nearer, 0]

    ends = [(client, number) for client, number in enumerate(nearest.tolist()) if number >= 0]
    rows = [
        {"client": str(site_map.clients[client]), "site": str(site_map.sites[opened[number]])}
        for client, number in ends
    ]
    return rows, ends
