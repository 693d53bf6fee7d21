"""A table of costs with a row for each client and site, as routing tools write it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.base.typing import Floats
from nearopt.formats.layout import as_text, simplified
from nearopt.formats.pairs import numbered, one_each
from nearopt.formats.table import Table
from nearopt.siting import headings, places
from nearopt.siting.matrices import MISSING

_SITE_VALUES = {"opening_cost": headings.OPENING, "capacity": headings.CAPACITY}
_BYTES_PER_PAIR = 24.0
"""The matrix, and the copies that a problem makes of it."""

# A list of pairs under unknown headings is known by its few columns, and by having most pairs.
_MOST_COLUMNS = 6
_MOST_PAIRS = 0.75


def read(
    table: Table, columns: Mapping[str, Any], absent: float | None, *, with_demands: bool = False
) -> dict[str, Any]:
    """Read a table as a list of pairs.

    Args:
        table: The table.
        columns: The columns that the user names, by role.
        absent: The cost of a pair that has none, or None if that is an error.
        with_demands: Whether demands are read apart from weights.

    Returns:
        The constructor's arguments, and besides them any `capacities` and `weight_heading`.
    """
    client_values = headings.client_values(with_demands)
    found = table.find({**headings.PAIR_ROLES, **client_values, **_SITE_VALUES}, columns)
    _leave_out_bookkeeping(table)
    if not table.has_named_columns and not columns and table.width == 3:
        found = {"client": 0, "site": 1, "cost": 2}
    table.require(found, headings.PAIR_ROLES)

    clients, client_of_row = numbered(table, found["client"])
    sites, site_of_row = numbered(table, found["site"])
    require_memory(
        _BYTES_PER_PAIR * len(clients) * len(sites),
        f"a table of {len(clients):,} clients by {len(sites):,} sites",
        "check that the right columns are named",
    )

    values = table.numbers([found["cost"]], infinite=True, blank=absent, advice=MISSING)[:, 0]
    pair_of_row = client_of_row * len(sites) + site_of_row
    one_each(table, found["cost"], pair_of_row, "pair", values)  # repeats of a pair must agree
    costs = np.full((len(clients), len(sites)), np.nan)
    costs[client_of_row, site_of_row] = values
    if absent is None:
        _refuse_missing_pairs(table, costs, clients, sites)
    else:
        costs[np.isnan(costs)] = absent

    arguments: dict[str, Any] = {"costs": costs, "clients": clients, "sites": sites}
    if "weight" in found:
        arguments["weights"] = one_each(table, found["weight"], client_of_row, "client")
        arguments["weight_heading"] = table.heading(found["weight"])
    if "demand" in found:
        arguments["demands"] = one_each(table, found["demand"], client_of_row, "client")
    for role in _SITE_VALUES:
        if role in found:
            amounts = places.amounts(table, found[role], role)
            for_sites = one_each(table, found[role], site_of_row, "site", amounts)
            arguments[headings.ARGUMENTS[role]] = for_sites
    return arguments


def looks_like_pairs(table: Table) -> bool:
    """Whether the first two columns hold most pairs of two sets of whole ids, each pair once."""
    if not 3 <= table.width <= _MOST_COLUMNS or len(table.rows) <= table.width:
        return False
    pairs = {(as_text(row[0]), as_text(row[1])) for row in table.rows}
    firsts = {first for first, _ in pairs}
    seconds = {second for _, second in pairs}
    if len(pairs) < len(table.rows) or min(len(firsts), len(seconds)) < 2:
        return False

    are_whole = all(map(str.isdigit, firsts | seconds))
    top, below = table.rows[:2]
    is_grouped = top[0] == below[0] or top[1] == below[1]
    return are_whole and is_grouped and len(pairs) >= _MOST_PAIRS * len(firsts) * len(seconds)


def _leave_out_bookkeeping(table: Table) -> None:
    if table.header is None:
        return
    spelled = map(simplified, table.header)
    table.leave_out(at for at, heading in enumerate(spelled) if heading in headings.BOOKKEEPING)
    if table.header[0] == "":  # the row numbers that R and pandas write
        table.leave_out([0])


def _refuse_missing_pairs(
    table: Table, costs: Floats, clients: list[str], sites: list[str]
) -> None:
    is_missing = np.isnan(costs)
    if is_missing.any():
        client, site = np.argwhere(is_missing)[0]
        raise table.source.error(
            f"there is no row for client {clients[client]!r} and site {sites[site]!r} "
            f"({is_missing.sum():,} pairs are missing){MISSING}"
        )
