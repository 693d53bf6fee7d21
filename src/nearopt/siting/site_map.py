"""What a problem says of its places, so that its solutions can be put on a map.

A problem offers this with a method `_site_map()`, which returns a `SiteMap`, or None if the
instance has no coordinates. All else is taken from a result's tables.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from nearopt.siting.distances import Distances
from nearopt.toolbox.lists import Lists


class Listing(NamedTuple):
    """Where a result's tables list one kind of place.

    Attributes:
        table: The name of the table.
        column: The heading of its column of ids.
    """

    table: str
    column: str


class SiteMap(NamedTuple):
    """Where a problem's clients and sites lie, and which of its tables tell of them.

    Attributes:
        positions: The clients at its origins, and the sites at its targets.
        clients: The clients' ids. There are none in a problem that has only sites.
        sites: The ids of all candidate sites.
        site_rows: The table with a row for each open site.
        client_rows: The table with a row for each client, or several if it is split.
        link_table: The table whose rows join a client and a site, by both columns of ids.
        reach: Where no table joins them, the clients that each site covers.
    """

    positions: Distances
    clients: Sequence[Hashable]
    sites: Sequence[Hashable]
    site_rows: Listing = Listing("sites", "site")
    client_rows: Listing = Listing("clients", "client")
    link_table: str = "clients"
    reach: Lists | None = None


def site_map_of(problem: object) -> SiteMap | None:
    """A problem's map, or None if it has none. That of a changed model is its instance's."""
    offer = getattr(problem, "_site_map", None)
    return None if offer is None else offer()
