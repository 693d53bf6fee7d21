"""Location data in tables: as points, as a matrix, or as a row for each client and site."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from nearopt.base.checks import choice
from nearopt.base.errors import listed
from nearopt.base.limits import require_memory
from nearopt.formats import places
from nearopt.formats.layout import TOTALS, simplified
from nearopt.formats.pairs import numbered, one_each
from nearopt.formats.table import Table, named_columns
from nearopt.toolbox.distances import Distances

LAYOUTS = ("points", "matrix", "pairs")

_CLIENT = ("client", "clientid", "customer", "customerid", "demandpoint", "origin", "from")
_SITE = ("site", "siteid", "facility", "facilityid", "store", "depot", "warehouse")
_COST = ("cost", "distance", "dist", "traveltime", "time", "minutes", "km")
_WEIGHT = places.WEIGHTS
_OPENING = ("openingcost", "openingcosts", "fixedcost", "opencost", "setupcost")

ROLES = ("client", "site", "cost", "weight", "opening_cost", "id", *places.COORDINATES)

_LIKE_AN_AXIS = r"(?i)(lat|lon|lng|long|latitude|longitude|x|y|east|north)[ _.-]"

_MISSING = "; if such pairs are not allowed, say so with --missing forbid"


def read(
    table: Table,
    site_table: Table | None,
    layout: str | None,
    columns: Mapping[str, Any],
    distance: str | None,
    missing: str | None,
) -> dict[str, Any]:
    """The constructor's arguments."""
    columns = named_columns(columns, ROLES)
    absent = np.inf if missing is not None and choice("missing", missing, ["forbid"]) else None
    layout = layout or _layout(table, columns)
    unused = {
        "points": ["cost"],
        "matrix": ["cost", *places.COORDINATES],
        "pairs": ["id", *places.COORDINATES],
    }
    for role in sorted(columns.keys() & set(unused[layout])):
        raise table.source.error(f"it is read as {layout}, which has no {role} column")
    if layout == "points":
        return _points(table, site_table, columns, distance)
    if distance is not None:
        raise table.source.error("it lists its costs, so the option distance does not apply")
    own = {role: name for role, name in columns.items() if role != "opening_cost" or not site_table}
    arguments = _pairs(table, own, absent) if layout == "pairs" else _matrix(table, own, absent)
    if site_table is not None:
        arguments["opening_costs"] = _opening_costs(site_table, columns, arguments["sites"])
    return arguments


def _layout(table: Table, columns: Mapping[str, Any]) -> str:
    if "cost" in columns:
        return "pairs"
    if places.has_coordinates(table, columns):
        return "points"
    found = table.find(
        {"client": _CLIENT, "site": (*_SITE, "destination", "to"), "cost": _COST}, probing=True
    )
    if len(found.keys() | (columns.keys() & {"client", "site"})) == 3:
        return "pairs"
    text_columns = [at for at in range(1, table.width) if not table.has_numbers(at)]
    is_mapped = sum(bool(re.match(_LIKE_AN_AXIS, heading)) for heading in table.header or ()) > 1
    if text_columns or "cost" in found or is_mapped:
        raise table.source.error(
            f"cannot tell what the columns {table.headings()} hold. For points, name x and y or "
            "latitude and longitude; for a row a pair, name client, site and cost: "
            "--column ROLE=NAME. Or give --format matrix"
        )
    if table.header is None and table.width <= 3 and len(table.rows) != table.width:
        raise table.source.error(
            "with no header, this could be points, pairs or a matrix; say which, with --format"
        )
    return "matrix"


def _points(
    table: Table, site_table: Table | None, columns: Mapping[str, Any], distance: str | None
) -> dict[str, Any]:
    client_roles = {"client": (*_CLIENT, *places.IDS), "weight": _WEIGHT}
    site_roles = {"site": (*_SITE, *places.IDS), "opening_cost": (*_OPENING, "cost")}
    if site_table is None:
        named = {
            "id" if role in ("client", "site") else role: name for role, name in columns.items()
        }
        roles = client_roles | site_roles | {"id": (*_CLIENT, *_SITE, *places.IDS)}
        del roles["client"], roles["site"]
        clients = sites = places.read_places(table, roles, named, "id")
    else:
        shared = {role: name for role, name in columns.items() if role != "id"}
        clients, sites = (
            places.read_places(
                own,
                roles,
                ({role: columns["id"]} if "id" in columns else {})
                | places.for_table(shared, own, other),
                role,
            )
            for own, other, roles, role in (
                (table, site_table, client_roles, "client"),
                (site_table, table, site_roles, "site"),
            )
        )
    rule = places.distance_between(clients, sites, distance)
    arguments = {
        "costs": Distances(clients.points, sites.points, rule),
        "clients": clients.ids,
        "sites": sites.ids,
        "weights": clients.values.get("weight"),
    }
    if "opening_cost" in sites.values:
        arguments["opening_costs"] = sites.values["opening_cost"]
    return arguments


def _pairs(table: Table, columns: Mapping[str, Any], absent: float | None) -> dict[str, Any]:
    roles = {"client": _CLIENT, "site": (*_SITE, "destination", "to"), "cost": _COST}
    found = table.find(roles | {"weight": _WEIGHT, "opening_cost": _OPENING}, columns)
    if table.header is None and not columns and table.width == 3:
        found = {"client": 0, "site": 1, "cost": 2}
    table.require(found, roles)
    (clients, rows), (sites, slots) = (numbered(table, found[role]) for role in ("client", "site"))
    require_memory(
        24.0 * len(clients) * len(sites),
        f"a table of {len(clients):,} clients by {len(sites):,} sites",
        "check that the right columns are named",
    )
    values = table.numbers([found["cost"]], infinite=True, blank=absent, advice=_MISSING)[:, 0]
    costs = np.full((len(clients), len(sites)), np.nan)
    one_each(table, found["cost"], rows * len(sites) + slots, "pair", values)
    costs[rows, slots] = values
    if np.isnan(costs).any():
        if absent is None:
            client, site = np.argwhere(np.isnan(costs))[0]
            raise table.source.error(
                f"there is no row for client {clients[client]!r} and site {sites[site]!r} "
                f"({np.isnan(costs).sum():,} pairs are missing){_MISSING}"
            )
        costs[np.isnan(costs)] = absent
    arguments: dict[str, Any] = {"costs": costs, "clients": clients, "sites": sites}
    for role, owner, groups in (("weight", "client", rows), ("opening_cost", "site", slots)):
        if role in found:
            arguments[f"{role}s"] = one_each(table, found[role], groups, owner)
    return arguments


def _matrix(table: Table, columns: Mapping[str, Any], absent: float | None) -> dict[str, Any]:
    named = {"client" if role == "id" else role: name for role, name in columns.items()}
    for role in sorted(named.keys() - {"client", "weight"}):
        raise table.source.error(f"it is read as a matrix, which has no {role} column")
    found = table.find({"client": (*_CLIENT, *places.IDS), "weight": _WEIGHT}, named)
    first_is_ids = table.starts_with_ids(found) or (table.header and table.header[0] == "")
    if "client" not in found and first_is_ids:
        found["client"] = 0
    site_columns = [at for at in range(table.width) if at not in found.values()]
    if not site_columns:
        raise table.source.error("there is no column of costs")
    if table.header is None:
        sites = [str(at + 1) for at in range(len(site_columns))]
    else:
        sites = table.distinct_headings(site_columns)
        if len(sites) > 2 and simplified(sites[-1]) in TOTALS:
            raise table.source.error(
                f"the column {sites[-1]!r} would count as a site; remove or rename it"
            )
        if "client" not in found and table.texts(0) == sites[1:]:
            found["client"], site_columns, sites = 0, site_columns[1:], sites[1:]
    return {
        "costs": table.numbers(site_columns, infinite=True, blank=absent, advice=_MISSING),
        "clients": table.ids(found.get("client")),
        "sites": sites,
        "weights": table.numbers([found["weight"]])[:, 0] if "weight" in found else None,
    }


def _opening_costs(table: Table, columns: Mapping[str, Any], sites: list[str]) -> dict[str, float]:
    """The opening costs in a table of sites, joined by id."""
    roles = {"site": (*_SITE, *places.IDS), "opening_cost": (*_OPENING, "cost")}
    named = {role: name for role, name in columns.items() if role != "site" or table.has(name)}
    found = table.find(roles, named)
    table.require(found, roles)
    ids, known = table.ids(found["site"]), set(sites)
    for row in [row for row, site in enumerate(ids) if site not in known][:1]:
        raise table.error(f"site {ids[row]!r} is not in the table of costs", row, found["site"])
    if lacking := sorted(set(sites) - set(ids)):
        raise table.source.error(f"there is no row for the sites {listed(lacking)}")
    return dict(zip(ids, table.numbers([found["opening_cost"]])[:, 0].tolist(), strict=True))
