"""A user's table of costs from clients to sites, checked."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from nearopt.base import arrays
from nearopt.base.errors import InputError, InputWarning
from nearopt.base.ids import Ids
from nearopt.base.typing import Floats
from nearopt.formats import headers
from nearopt.formats.layout import simplified, summary_label
from nearopt.siting import headings, labels
from nearopt.siting.distances import Distances, checked_positions


@dataclass(frozen=True, eq=False)
class RoutedCosts:
    """Costs along a network, between places whose coordinates serve only to draw them.

    Attributes:
        table: A row for each client and a column for each site.
        positions: The clients at its origins, and the sites at its targets.
    """

    table: Floats
    positions: Distances

    def __post_init__(self) -> None:
        if not isinstance(self.positions, Distances) or np.shape(self.table) != self.shape:
            raise InputError("routed costs need a position for each client and each site")

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of clients and of sites."""
        return self.positions.shape


def positions_of(costs: object) -> Distances | None:
    """Where the clients and the sites lie, if the `costs` that a problem is given say so."""
    if isinstance(costs, RoutedCosts):
        return costs.positions
    return costs if isinstance(costs, Distances) else None


def with_positions(costs: Floats | Distances, positions: Distances | None) -> object:
    """Checked `costs` as a problem's argument again, so that a copy of it keeps its map."""
    if positions is None or isinstance(costs, Distances):
        return costs
    return RoutedCosts(costs, positions)


SiteDistances = Distances | RoutedCosts | Floats
"""The distances from clients to sites: between points, along a network, or as a bare table."""


def checked_distances(
    given: object, shape: tuple[int, int]
) -> tuple[Floats | Distances | None, Distances | None]:
    """The distances and positions in what is `given`, each or None. It must fit the `shape`."""
    if isinstance(given, RoutedCosts | np.ndarray) and given.shape == shape:
        return checked_costs(given, None, None)[0], positions_of(given)
    positions = checked_positions(given, shape)
    return positions, positions


def checked_costs(
    costs: Any, clients: object, sites: object
) -> tuple[Floats | Distances, Ids, Ids]:
    """Copy and check a table of costs.

    Args:
        costs: A row for each client and a column for each site, with `inf` for a pair that is
            not allowed. It may be any `Matrix`, or `Distances`, which are kept as they are.
            Of `RoutedCosts`, only the table is returned.
        clients: The clients' ids. By default they are a DataFrame's index, or else positions.
        sites: The sites' ids. By default they are a DataFrame's columns, or else positions.

    Returns:
        The costs, read-only, and the ids of the clients and of the sites.

    Raises:
        InputError: If a cost is NaN or negative, or the ids do not fit.
    """
    if isinstance(costs, Distances):
        return costs, Ids("client", clients, costs.shape[0]), Ids("site", sites, costs.shape[1])

    if isinstance(costs, RoutedCosts):
        costs = costs.table
    if arrays.is_frame(costs):
        if doubt := _frame_doubt(costs):
            warnings.warn(f"costs: {doubt}", InputWarning, stacklevel=2)
        costs = arrays.in_order_of(costs, clients, sites)
        if clients is None:
            clients = list(costs.index)
        if sites is None:
            sites = list(costs.columns)
    if arrays.is_sparse(costs):
        _refuse_lacking_pairs(costs)

    table = arrays.read_only(arrays.matrix("costs", costs))
    client_ids = Ids("client", clients, table.shape[0])
    site_ids = Ids("site", sites, table.shape[1])

    def place(row: int, column: int) -> str:
        pair = f"{client_ids.name(row)}, {site_ids.name(column)}"
        return f"costs: row {row}, column {column} ({pair})"

    arrays.check_values(table, place, infinite=True)
    return table, client_ids, site_ids


def _refuse_lacking_pairs(sparse: Any) -> None:
    """Only on the diagonal is it clear what a pair that is not stored means: it costs nothing."""
    is_lacking = np.isinf(arrays.allowed_pairs(sparse))
    if is_lacking.ndim != 2:
        return
    np.fill_diagonal(is_lacking, False)
    if is_lacking.any():
        raise InputError(
            "costs is sparse, and a pair that it lacks could be free or not allowed; "
            "give costs.toarray() for the one, or nearopt.allowed_pairs(costs) for the other"
        )


def _frame_doubt(frame: Any) -> str | None:
    """Why a DataFrame may not be a plain table of costs with a row for each client."""
    rows = [label for label in frame.index if isinstance(label, str)]
    columns = [label for label in frame.columns if isinstance(label, str)]

    spelled = {simplified(label) for label in columns}
    if all(spelled.intersection(names) for names in headings.PAIR_ROLES.values()):
        return "it seems to have a row for each pair; turn it into a matrix with pivot()"

    if columns and columns[0] == frame.columns[0]:
        first = columns[0]
        if headers.names_ids(first) or simplified(first) in headings.CLIENT_IDS:
            return f"the column {first!r} counts as a site; if it holds ids, use set_index()"

    if label := _label_of_no_place(rows):
        return f"the row {label!r} counts as a client; if it is none, drop it"
    if label := _label_of_no_place(columns):
        return f"the column {label!r} counts as a site; if it is none, drop it"

    of_rows = labels.kind_of(str(frame.index.name))
    of_columns = labels.kind_of(str(frame.columns.name))
    if of_rows != of_columns and (of_rows == "sites" or of_columns == "clients"):
        return "its rows are taken for clients, though its axes are named otherwise; give costs.T"
    return None


def _label_of_no_place(texts: list[str]) -> str | None:
    """The first label that is that of a total, or else of a margin such as `Capacity`."""
    margins = filter(labels.margin_role, filter(labels.hints_at_margin, texts))
    return summary_label(texts) or next(margins, None)
