"""Tables with a row for each place: an id, coordinates, and perhaps more numbers."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nearopt.base.typing import Floats
from nearopt.formats.table import Roles, Table
from nearopt.toolbox.distances import LATITUDE_NAMES, LONGITUDE_NAMES, ON_THE_GLOBE

IDS = ("id", "name", "label", "code", "city", "town", "place", "location", "point", "node")

WEIGHTS = ("weight", "demand", "population", "pop", "inhabitants", "residents")

COORDINATES: Roles = {
    "x": ("x", "xcoord", "xcoordinate", "easting"),
    "y": ("y", "ycoord", "ycoordinate", "northing"),
    "z": ("z", "zcoord", "zcoordinate"),
    "latitude": LATITUDE_NAMES,
    "longitude": LONGITUDE_NAMES,
}
_GLOBE = ("latitude", "longitude")


class Places(NamedTuple):
    table: Table
    ids: list[str]
    points: Floats
    on_globe: bool
    values: dict[str, Floats]
    """The numbers of each further role that has a column."""


def has_coordinates(table: Table, named: Mapping[str, Any]) -> bool:
    found = table.find(COORDINATES, probing=True).keys()
    is_line = "x" in found and table.width <= 3
    return (
        bool(named.keys() & COORDINATES.keys())
        or is_line
        or {"x", "y"} <= found
        or {*_GLOBE} <= found
    )


def read_places(table: Table, roles: Roles, named: Mapping[str, Any], id_role: str) -> Places:
    found = table.find({**COORDINATES, **roles}, named)
    if table.header is None and not named:
        first = 0 if table.has_numbers(0) else 1
        points = table.numbers(range(first, table.width), negative=True)
        return Places(table, table.ids(0 if first else None), points, False, {})
    flat_named = bool(named.keys() & {"x", "y", "z"})
    on_globe = bool(found.keys() & {*_GLOBE}) and not flat_named
    if on_globe and {"x", "y"} <= found.keys() and not named.keys() & {*_GLOBE}:
        raise table.source.error(
            "it has both x and y, and latitude and longitude; "
            "name the ones to use, as in --column x=NAME --column y=NAME"
        )
    axes = (
        _GLOBE if on_globe else ("x", "y", "z")[: 3 if "z" in found else 2 if "y" in found else 1]
    )
    table.require(found, axes)
    points = table.numbers([found[axis] for axis in axes], negative=True, small=on_globe)
    for at, limit in enumerate((90, 360) if on_globe else ()):
        for row in np.flatnonzero(np.abs(points[:, at]) > limit)[:1].tolist():
            cause = f"{points[row, at]:g} is not a {axes[at]}, which is at most {limit} degrees"
            raise table.error(cause, row, found[axes[at]])
    if id_role not in found and table.starts_with_ids(found):
        found[id_role] = 0
    values = {
        role: table.numbers([found[role]])[:, 0]
        for role in roles
        if role in found and role != id_role
    }
    return Places(table, table.ids(found.get(id_role)), points, on_globe, values)


def for_table(named: Mapping[str, Any], own: Table, other: Table) -> dict[str, Any]:
    """A heading named for a coordinate need be in only one of two tables."""
    return {
        role: name
        for role, name in named.items()
        if role not in COORDINATES or own.has(name) or not other.has(name)
    }


def distance_between(first: Places, second: Places, distance: str | None) -> str:
    """The distance that was asked for, or else the one that suits the coordinates."""
    if (first.on_globe, first.points.shape[1]) != (second.on_globe, second.points.shape[1]):
        raise second.table.source.error(
            f"its coordinates are not of the same kind as those in {first.table.source.name}"
        )
    if distance in ON_THE_GLOBE and not first.on_globe and first.table.header is not None:
        raise first.table.source.error(
            f"{distance} distance needs to know which column is which: "
            "--column latitude=NAME --column longitude=NAME"
        )
    return distance or ("great-circle" if first.on_globe else "euclidean")


def read_flat_places(table: Table, roles: Roles, named: Mapping[str, Any], id_role: str) -> Places:
    """For problems whose lengths are not degrees. A lone column is x, whatever its heading."""
    found = read_places(
        table, roles, {"x": 1} if table.width == 1 and not named else named, id_role
    )
    if found.on_globe:
        raise table.source.error(
            "degrees are not lengths: project the points, or name them with --column x=NAME"
        )
    return found
