"""Tables with a row for each place: an id, coordinates, and perhaps more numbers."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nearopt.base.typing import Floats
from nearopt.formats import headers
from nearopt.formats.layout import metres_in_unit, simplified, words_of
from nearopt.formats.maps.layer import WGS84
from nearopt.formats.records import common_unit
from nearopt.formats.table import Roles, Table
from nearopt.siting import coordinates, layers, measuring, systems
from nearopt.siting.distances import (
    DEGREE_LIMITS,
    LATITUDE_NAMES,
    LONGITUDE_NAMES,
    ON_THE_GLOBE,
    X_NAMES,
    Y_NAMES,
    Distances,
)
from nearopt.siting.systems import Located

IDS = ("id", "name", "label", "code", "city", "town", "place", "location", "point", "node")
"""The usual headings of a column of ids."""

WEIGHTS = ("weight", "demand", "population", "pop", "inhabitants", "residents")
"""The usual headings of a column of weights."""

COORDINATES: Roles = {
    "x": X_NAMES,
    "y": Y_NAMES,
    "z": ("z", "zcoord", "zcoordinate"),
    "latitude": LATITUDE_NAMES,
    "longitude": LONGITUDE_NAMES,
}
"""The usual headings of each coordinate."""

_NO_LIMIT = "; write inf for no limit, or 0 for a place that can serve nobody"
_GLOBE = ("latitude", "longitude")
_FLAT = ("x", "y", "z")
_WIDEST_LINE = 3
"""Points on a line have at most an id and a weight beside x. In a wider table, x may be a site."""


class Places(NamedTuple):
    """The places in a table.

    Attributes:
        table: The table that they came from.
        ids: Each place's id, or its number from 1 if there is no column of ids.
        points: A row of coordinates for each place.
        on_globe: Whether the coordinates are latitude and longitude.
        values: The numbers of each further role that has a column.
        unit: The metres in one unit of distance, where the headings show it.
        located: The points as a map file has them, if it names their coordinate system.
    """

    table: Table
    ids: list[str]
    points: Floats
    on_globe: bool
    values: dict[str, Floats]
    unit: float | None = None
    located: Located | None = None

    def on_map(self) -> Located:
        """The points with their coordinate system, as far as that is known."""
        name = self.table.source.name
        if self.located is not None:
            return self.located
        if self.on_globe:
            return Located(name, self.points[:, ::-1], WGS84)
        if self.points.shape[1] != 2:
            raise self.table.source.error("a place on a map needs two coordinates")
        return Located(name, self.points, None)


def has_coordinates(table: Table, named: Mapping[str, Any]) -> bool:
    """Whether a table holds points, as its headings or the columns that are `named` show."""
    if table.layer is not None:
        return True
    found = table.find(COORDINATES, probing=True).keys()
    is_named = any(role in COORDINATES for role in named)
    is_line = "x" in found and table.width <= _WIDEST_LINE
    return is_named or is_line or {"x", "y"} <= found or set(_GLOBE) <= found


def read_places(
    table: Table,
    roles: Roles,
    named: Mapping[str, Any],
    id_role: str,
    distance: str | None = None,
) -> Places:
    """Read a table with a row for each place.

    Args:
        table: The table.
        roles: The roles of its columns besides the coordinates. A "radius" whose heading has a
            unit is converted to the unit of the distances.
        named: The columns that the user names, by role.
        id_role: Which of the `roles` is that of the ids.
        distance: The distance that the user asks for. With None, coordinates that are taken as
            lengths but look like degrees get a warning.

    Returns:
        The places.

    Raises:
        InputError: If the coordinates are absent or unclear, or a cell is wrong.
    """
    if table.layer is not None and named.keys().isdisjoint(COORDINATES):
        return _places_in_layer(table, roles, named, id_role)

    found = table.find({**COORDINATES, **roles}, named)
    if not named and not table.has_named_columns:
        return _unlabelled_places(table, distance)

    axes = _choose_axes(table, found, named)
    table.require(found, axes)
    columns = [found[axis] for axis in axes]
    on_globe = axes == _GLOBE
    points = table.numbers(columns, negative=True, small=on_globe)
    if on_globe:
        _check_degrees(table, points, found)
    elif distance is None and named.keys().isdisjoint(_FLAT):
        _mind_degrees(table, points)

    unit = 1.0 if on_globe else common_unit(table, columns, metres_in_unit)
    values = _values(table, found, [role for role in roles if role != id_role], unit)
    ids = table.ids(table.id_column(found, id_role, named))
    return Places(table, ids, points, on_globe, values, unit)


def amounts(table: Table, column: int, role: str) -> Floats:
    """The numbers in a `column` that plays this `role`. Only a capacity may be infinite."""
    if role in table.ignored_roles:
        table.leave_out([column])
        return np.zeros(len(table.rows))
    if role != "capacity":
        return table.numbers([column])[:, 0]
    return table.numbers([column], infinite=True, advice=_NO_LIMIT)[:, 0]


def _values(
    table: Table, found: Mapping[str, int], roles: list[str], unit: float | None
) -> dict[str, Floats]:
    """The numbers of each role that was `found`, with any radius in the `unit` of distance."""
    values = {role: amounts(table, found[role], role) for role in roles if role in found}
    if "radius" in values and unit is not None:
        radius_unit = metres_in_unit(table.heading(found["radius"])) or unit
        values["radius"] *= radius_unit / unit
    return values


def _places_in_layer(table: Table, roles: Roles, named: Mapping[str, Any], id_role: str) -> Places:
    """The features of a map file. Where they are on the globe, their points are in degrees."""
    assert table.layer is not None
    located = layers.located_features(table)
    on_globe = systems.is_on_earth(located.crs)
    points = located.points
    if on_globe:
        points = located.converted(WGS84).points[:, ::-1]
        _mind_stray_point(table, points)
    elif located.crs is not None:
        points = points * systems.unit_of(located.crs)[1]

    # Attributes often repeat the coordinates, and programs add some of their own.
    unwanted = layers.BOOKKEEPING.union(*COORDINATES.values())
    header = table.header or []
    table.leave_out(at for at, heading in enumerate(header) if simplified(heading) in unwanted)

    found = table.find(roles, named)
    unit = None if located.crs is None else 1.0
    values = _values(table, found, [role for role in roles if role != id_role], unit)
    id_column = table.id_column(found, id_role, named)
    ids = table.ids(id_column)
    if id_column is None and table.layer.feature_ids is not None:
        ids = table.layer.feature_ids
    return Places(table, ids, points, on_globe, values, unit, located if located.crs else None)


def _choose_axes(
    table: Table, found: Mapping[str, int], named: Mapping[str, Any]
) -> tuple[str, ...]:
    """The roles of the coordinates to use. Those that the user names come first."""
    has_degrees = not found.keys().isdisjoint(_GLOBE)
    if has_degrees and named.keys().isdisjoint(_FLAT):
        if {"x", "y"} <= found.keys() and named.keys().isdisjoint(_GLOBE):
            raise table.source.error(
                "it has both x and y, and latitude and longitude; "
                "name the ones to use, as in --column x=NAME --column y=NAME"
            )
        return _GLOBE

    if "z" in found:
        return ("x", "y", "z")
    return ("x", "y") if "y" in found else ("x",)


def _unlabelled_places(table: Table, distance: str | None) -> Places:
    """Every column is a coordinate, but for a first one of text or with no heading."""
    has_ids = not table.has_numbers(0) or (table.header is not None and table.header[0] == "")
    first = 1 if has_ids else 0
    if first == table.width:
        raise table.source.error("found no column of coordinates")
    points = table.numbers(range(first, table.width), negative=True)
    if not has_ids and table.width > 2 and headers.is_count([row[0] for row in table.rows]):
        table.source.warn(
            "the first column is read as a coordinate, but looks like ids; "
            "name the columns by number, as in --column x=2 --column y=3"
        )
    if distance is None:
        _mind_degrees(table, points)
    ids = table.ids(0 if has_ids else None)
    return Places(table, ids, points, on_globe=False, values={})


def _check_degrees(table: Table, points: Floats, found: Mapping[str, int]) -> None:
    """Refuse a latitude or longitude that is out of range, and warn of a stray point."""
    for at, (axis, limit) in enumerate(DEGREE_LIMITS.items()):
        beyond = np.flatnonzero(np.abs(points[:, at]) > limit)
        if beyond.size == 0:
            continue
        advice = "if these are lengths, give --column x=NAME --column y=NAME"
        if coordinates.could_be_degrees(points):
            advice = "if the two are swapped, give --column latitude=NAME --column longitude=NAME"
        row = int(beyond[0])
        cause = f"{points[row, at]:g} is not a {axis}, which is at most {limit} degrees"
        raise table.error(f"{cause}; {advice}", row, found[axis])
    _mind_stray_point(table, points)


def _mind_stray_point(table: Table, points: Floats) -> None:
    if stray := coordinates.stray_point_doubt(points):
        row, cause = stray
        table.source.warn(f"this point {cause}", table.lines[row])


def _mind_degrees(table: Table, points: Floats) -> None:
    """Warn if coordinates that are taken as lengths look like degrees."""
    words = {word for heading in table.header or () for word in words_of(heading)}
    said_to_be_degrees = bool(words & {"deg", "degrees"}) and coordinates.could_be_degrees(points)
    if said_to_be_degrees or coordinates.look_like_degrees(points):
        table.source.warn(
            "the coordinates are taken as lengths, but look like degrees; say which they are, with "
            "--column latitude=NAME --column longitude=NAME or --column x=NAME --column y=NAME"
        )


def for_table(named: Mapping[str, Any], own: Table, other: Table) -> dict[str, Any]:
    """Pick the user's columns for one of two tables, whose coordinates may have other headings.

    Args:
        named: The columns that the user names, by role.
        own: The table to be read.
        other: The table that goes with it.

    Returns:
        All the names, but for those of coordinates that only the other table has.
    """
    return {
        role: name
        for role, name in named.items()
        if role not in COORDINATES or own.has(name) or not other.has(name)
    }


def measured(clients: Places, sites: Places, distance: str | None) -> Distances:
    """The distances between the places of two tables. With a map file they are in metres."""
    if clients.located is None and sites.located is None:
        return Distances(clients.points, sites.points, distance_between(clients, sites, distance))
    return measuring.measured(clients.on_map(), sites.on_map(), distance)


def distance_between(first: Places, second: Places, distance: str | None) -> str:
    """Choose how to measure between the places of two tables.

    Args:
        first: The clients.
        second: The sites, which may be the same places.
        distance: The distance that the user asks for, or None.

    Returns:
        That distance, or else "great-circle" for degrees and "euclidean" for lengths.

    Raises:
        InputError: If the tables' coordinates do not suit each other, or the distance.
    """
    if (first.on_globe, first.points.shape[1]) != (second.on_globe, second.points.shape[1]):
        raise second.table.source.error(
            f"its coordinates are not of the same kind as those in {first.table.source.name}"
        )
    if first.unit and second.unit and first.unit != second.unit:
        raise second.table.source.error(
            f"its coordinates are not in the unit of those in {first.table.source.name}; "
            "convert them"
        )
    if distance in ON_THE_GLOBE and not first.on_globe and first.table.has_named_columns:
        raise first.table.source.error(
            f"{distance} distance needs to know which column is which: "
            "--column latitude=NAME --column longitude=NAME"
        )
    if first.on_globe and distance not in (None, "euclidean", *ON_THE_GLOBE):
        first.table.source.warn(
            f"{distance} distance takes degrees as lengths; for metres, use great-circle"
        )

    if distance:
        return distance
    return "great-circle" if first.on_globe else "euclidean"


def read_flat_places(table: Table, roles: Roles, named: Mapping[str, Any], id_role: str) -> Places:
    """As `read_places`, but degrees are refused, and a lone column is x whatever its heading."""
    if table.layer is not None:
        raise table.source.error("this problem takes no map file; give a table with x and y")
    if table.width == 1 and not named:
        named = {"x": 1}
    found = read_places(table, roles, named, id_role)
    if found.on_globe:
        raise table.source.error(
            "degrees are not lengths: project the points, or name them with --column x=NAME"
        )
    return found
