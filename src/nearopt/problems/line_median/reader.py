"""A table of points on a line, as the constructor's arguments."""

from collections.abc import Mapping
from typing import Any

from nearopt.core.frozen import TABLE_OPTIONS, columns_option, known_options
from nearopt.formats.places import IDS
from nearopt.formats.source import Source
from nearopt.formats.table import Roles, Table, named_columns

_ROLES: Roles = {
    "position": ("position", "x", "km", "mile", "offset", "value"),
    "weight": ("weight", "weights", "demand", "population", "count"),
    "point": IDS,
}
OPTIONS = (columns_option(_ROLES), *TABLE_OPTIONS)


@known_options
def read(
    path: Any,
    *,
    columns: Mapping[str, Any] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> dict[str, Any]:
    table = Table(Source.open(path, encoding), decimal=decimal, sheet=sheet)
    found = table.find(_ROLES, named_columns(columns, _ROLES))
    if table.width == 1:
        found = {"position": 0}
    table.require(found, ["position"])
    if "point" not in found and 0 not in found.values() and not table.has_numbers(0):
        found["point"] = 0
    return {
        "positions": table.numbers([found["position"]], negative=True)[:, 0],
        "weights": table.numbers([found["weight"]])[:, 0] if "weight" in found else None,
        "points": table.ids(found.get("point")),
    }
