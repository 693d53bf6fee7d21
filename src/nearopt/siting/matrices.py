"""A matrix of costs in a file: which way it lies, and which rows and columns are its margins.

A margin holds one number for each client or each site. `labels` says how it is recognized.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nearopt.base.typing import Floats
from nearopt.formats import headers
from nearopt.formats.layout import TOTALS, as_text, simplified, summary_label, words_of
from nearopt.formats.table import Table
from nearopt.siting import headings, labels, places

MISSING = "; if such pairs are not allowed, say so with --missing forbid"
"""The advice that ends a message about a pair with no cost."""
_SAY_WHICH = "say which they are, with --rows clients or --rows sites"

_OWNERS = {"weight": "clients", "demand": "clients", "opening_cost": "sites", "capacity": "sites"}
"""Whose numbers each margin holds."""
_OPPOSITE = {"clients": "sites", "sites": "clients"}
_SAMPLE_ROWS = 200
_FRONT_COLUMNS = 3
"""A second column of numeric ids is looked for only among so many first ones."""


@dataclass
class _Side:
    """The rows of a matrix, or its columns."""

    ids: list[str]
    positions: list[int]
    """Where each of the ids stands in the table."""
    margins: dict[str, int]
    """Where the margin of each role stands in the table."""


def read(
    table: Table,
    columns: Mapping[str, Any],
    absent: float | None,
    rows: str | None,
    *,
    with_demands: bool = False,
) -> dict[str, Any]:
    """Read a table as a matrix of costs.

    Args:
        table: The table.
        columns: The columns that the user names, by role.
        absent: The cost of a pair that has none, or None if that is an error.
        rows: Whether the rows are "clients" or "sites", if the user says.
        with_demands: Whether demands are read apart from weights.

    Returns:
        The constructor's arguments, and besides them any `capacities` and `weight_heading`.
    """
    if rows is None and "site" in columns:
        rows = "sites"
    elif rows is None and "client" in columns:
        rows = "clients"

    # Whatever the rows turn out to be, their ids are looked up in the role "client".
    named = {"client" if role in ("id", "site") else role: name for role, name in columns.items()}
    found = table.find({"client": headings.CLIENT_IDS}, named)
    named_margins = {role: table.column(named[role]) for role in _OWNERS if role in named}
    id_column = _find_id_column(table, found | named_margins, named)

    across = _read_columns(table, id_column, named_margins, with_demands)
    down = _read_rows(table, id_column, with_demands)
    body = table.part(down.positions)
    costs = body.numbers(across.positions, infinite=True, blank=absent, advice=MISSING)

    corner = table.header[id_column] if table.header and id_column is not None else ""
    if labels.kind_of(corner) or labels.names_areas(corner):
        table.is_header_settled = True
    if rows is None:
        rows = _what_rows_are(table, corner, down, across, costs)

    arguments: dict[str, Any]
    if rows == "clients":
        arguments = {"costs": costs, "clients": down.ids, "sites": across.ids}
    else:
        arguments = {"costs": costs.T, "clients": across.ids, "sites": down.ids}

    for role, by_id in _margin_values(table, down, across):
        argument = headings.ARGUMENTS[role]
        owners = arguments[_OWNERS[role]]
        if argument in arguments or by_id.keys() != set(owners):
            raise table.source.error(
                f"its row or column of {role.replace('_', ' ')} does not fit a matrix whose rows "
                f"are {rows}; give --rows clients or --rows sites, or remove it"
            )
        arguments[argument] = np.array([by_id[owner] for owner in owners])
    if "weight" in across.margins:
        arguments["weight_heading"] = table.heading(across.margins["weight"])
    return arguments


def is_label_column(table: Table, column: int) -> bool:
    """Whether a column's heading says that it holds names or ids."""
    if table.header is None:
        return False
    heading = table.header[column]
    is_name = simplified(heading) in places.IDS or words_of(heading)[-1:] == ["name"]
    return is_name or headers.names_ids(heading)


def _find_id_column(table: Table, found: dict[str, int], named: Mapping[str, Any]) -> int | None:
    """The column of the rows' ids. For a first column of numbers, the header must show it."""
    column = table.id_column(found, "client", named)
    if column is not None or 0 in found.values():
        return column

    first_column = [row[0] for row in table.rows]
    is_named = False
    if table.header is not None:
        corner, *column_ids = table.header
        is_named = labels.names_rows(corner)
        mirrors_header = [as_text(cell) for cell in first_column] == column_ids
        if corner == "" or mirrors_header or (is_named and headers.is_count(first_column)):
            return 0

    _, *other_columns = zip(*table.rows[:_SAMPLE_ROWS], strict=True)
    is_suspect = is_named and headers.could_be_ids(first_column)
    if is_suspect or headers.look_like_labels(first_column[:_SAMPLE_ROWS], other_columns):
        table.source.warn(
            "the first column is read as the costs of a site, but looks like ids; "
            "if it is, give --column client=1, and otherwise add a column of ids"
        )
    return None


def _read_columns(
    table: Table, id_column: int | None, named_margins: dict[str, int], with_demands: bool
) -> _Side:
    taken = {id_column, *named_margins.values()}
    positions = [
        at for at in range(table.width) if at not in taken and not _holds_labels(table, at)
    ]
    margins = {}
    if table.header is not None:
        label_at = {at: table.header[at] for at in positions}
        margins = _find_margins(table, "column", label_at, with_demands)
        positions = [at for at in positions if at not in margins.values()]
    margins |= named_margins
    if not positions:
        raise table.source.error("there is no column of costs")
    if table.header is None:
        return _Side([str(at + 1) for at in range(len(positions))], positions, margins)

    ids = table.distinct_headings(positions)
    if len(ids) > 2 and simplified(ids[-1]) in TOTALS:
        raise table.source.error(
            f"the column {ids[-1]!r} would count as a site; remove or rename it"
        )
    if label := summary_label(ids) or labels.last_if_extreme(ids):
        table.source.warn(
            f"the column {label!r} is read as costs; if it sums up the others, remove it"
        )
    if labels.look_like_axes(ids):
        table.source.warn(
            f"the columns {table.headings()} are read as a matrix of costs; "
            "if they hold coordinates, give --column x=NAME --column y=NAME"
        )
    return _Side(ids, positions, margins)


def _read_rows(table: Table, id_column: int | None, with_demands: bool) -> _Side:
    row_labels = table.ids(id_column)
    if id_column is None:
        return _Side(row_labels, list(range(len(row_labels))), margins={})

    margins = _find_margins(table, "row", dict(enumerate(row_labels)), with_demands)
    positions = [at for at in range(len(row_labels)) if at not in margins.values()]
    if not positions:
        raise table.source.error("there is no row of costs")

    ids = [row_labels[at] for at in positions]
    if label := labels.last_if_extreme(ids):
        table.source.warn(
            f"the row {label!r} is read as costs; if it sums up the others, remove it"
        )
    return _Side(ids, positions, margins)


def _holds_labels(table: Table, column: int) -> bool:
    """Whether this is a second column of names or ids. A site may be called `Boise ID`."""
    if not is_label_column(table, column):
        return False
    if not table.has_numbers(column):
        return True
    is_in_front = column < _FRONT_COLUMNS and column < table.width - 1
    is_headed_as_ids = table.header is not None and headers.names_ids(table.header[column])
    return (
        is_in_front
        and is_headed_as_ids
        and headers.could_be_ids([row[column] for row in table.rows])
    )


def _find_margins(
    table: Table, side: str, label_at: Mapping[int, str], with_demands: bool
) -> dict[str, int]:
    """The position of each role's margin among some rows or columns. Near misses get a warning."""
    hinted = {at: label for at, label in label_at.items() if labels.hints_at_margin(label)}
    roles = {at: labels.margin_role(label, with_demands) for at, label in hinted.items()}
    counts = Counter(roles.values())
    margins = {role: at for at, role in roles.items() if role is not None and counts[role] == 1}

    suspects = [label for label in label_at.values() if labels.is_quantity(label)]
    # Labels such as Demand 1, Demand 2 and so on are ids.
    are_ids = len(hinted) > len(labels.MARGINS) or len(hinted) == len(label_at) > 1
    if not are_ids:
        unclear = (label for at, label in hinted.items() if at not in margins.values())
        suspects += filter(labels.mentions_margin, unclear)
    for label in suspects:
        table.source.warn(
            f"the {side} {label!r} is read as costs of travel; if it holds something else, "
            "label it 'demand', 'fixed cost' or 'capacity', or remove it"
        )
    return margins


def _margin_values(
    table: Table, down: _Side, across: _Side
) -> Iterator[tuple[str, dict[str, float]]]:
    """Each margin's role, and its numbers by id. The cells where two margins cross are not read."""
    for role, column in across.margins.items():
        values = places.amounts(table.part(down.positions), column, role)
        yield role, dict(zip(down.ids, values.tolist(), strict=True))
    for role, row in down.margins.items():
        values = np.zeros(len(across.positions))
        if role not in table.ignored_roles:
            values = table.part([row]).numbers(across.positions, infinite=role == "capacity")[0]
        yield role, dict(zip(across.ids, values.tolist(), strict=True))


def _what_rows_are(table: Table, corner: str, down: _Side, across: _Side, costs: Floats) -> str:
    """Either "clients" or "sites": as the margins show, or else the ids, or else the corner."""
    if down.ids == across.ids and np.array_equal(costs, costs.T):
        return "clients"  # it makes no difference
    are_same_places = set(down.ids) == set(across.ids)
    of_corner = labels.kind_of(corner)

    by_margins = None if are_same_places else _rows_by_margins(down, across)
    if by_margins is not None:
        if of_corner == _OPPOSITE[by_margins]:
            table.source.warn(
                f"its demands, fixed costs or capacities show that the rows are {by_margins}, "
                f"but the corner cell is {corner!r}; {_SAY_WHICH}"
            )
        return by_margins

    by_ids = _rows_by_ids(down, across)
    if by_ids == "clients":
        return "clients"
    if by_ids == "sites":
        rows = "sites"
        cause = f"ids such as {down.ids[0]!r} and {across.ids[0]!r}"
    elif of_corner in ("sites", "either"):
        rows = "sites" if of_corner == "sites" and not are_same_places else "clients"
        cause = f"the corner cell {corner!r}"
    else:
        return "clients"
    table.source.warn(f"the rows are read as {rows}, but {cause} may mean either; {_SAY_WHICH}")
    return rows


def _rows_by_margins(down: _Side, across: _Side) -> str | None:
    """What the rows are, if there are margins and they agree. A column of demands shows clients."""
    shown = {_OWNERS[role] for role in across.margins}
    shown |= {_OPPOSITE[_OWNERS[role]] for role in down.margins}
    return shown.pop() if len(shown) == 1 else None


def _rows_by_ids(down: _Side, across: _Side) -> str | None:
    """What the rows are, if the ids of either side say what they are, and the two do not clash."""
    of_rows = labels.kind_of_ids(down.ids)
    of_columns = labels.kind_of_ids(across.ids)
    if of_rows == of_columns:
        return None
    if of_rows == "clients" or of_columns == "sites":
        return "clients"
    return "sites"
