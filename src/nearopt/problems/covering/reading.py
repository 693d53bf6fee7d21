"""Turning a file, or points with a radius, into the arguments of a covering problem."""

from collections.abc import Iterable
from typing import Any, Literal, TypedDict

import numpy as np

from nearopt.base.checks import choice, number
from nearopt.base.errors import InputError
from nearopt.base.typing import Floats, IdList, InputFile, RoadNetwork
from nearopt.formats import set_systems, tsplib
from nearopt.formats.maps.opening import is_map_file
from nearopt.formats.pairs import numbered, one_each
from nearopt.formats.records import TableOptions
from nearopt.formats.source import Source
from nearopt.formats.table import Roles, Table, named_columns
from nearopt.siting import places
from nearopt.siting import reader as siting_reader
from nearopt.siting.costs import RoutedCosts
from nearopt.siting.distances import Distances, within
from nearopt.toolbox.lists import Lists

PerElement = Literal["demand", "weight"]
"""The number that a problem has for each element."""

_FORMATS = (*set_systems.READERS, "members")
_ROLES = ("set", "element", "cost", "demand", "weight", "distance", "id", *places.COORDINATES)
_SITING_ROLES = ("client", "site", "opening_cost")
_AS_SITING = {"set": "site", "element": "client", "distance": "cost", "demand": "weight"}

_MEMBER_HEADINGS: Roles = {
    "set": ("set", "setid", "site"),
    "element": ("element", "elementid", "item", "client"),
}
_COST_HEADINGS = ("cost", "setcost", "price")
_PER_ELEMENT_HEADINGS = {"demand": ("demand", "times"), "weight": places.WEIGHTS}

_NEEDS_RADIUS = "to cover points or distances, give a --radius"


class PlaceOptions(TypedDict):
    """The options of `read` that apply only to a file of points or distances."""

    sites: InputFile | None
    distance: str | None
    network: RoadNetwork | None
    missing: str | None
    rows: str | None
    ignore: str | Iterable[str]


def read(
    path: InputFile,
    per_element: PerElement,
    radius: float | None,
    format: str | None,
    place_options: PlaceOptions,
    table_options: TableOptions,
) -> dict[str, Any]:
    """Recognize a covering file, and read it.

    Args:
        path: The file.
        per_element: Which number to look for, for each element.
        radius: How far a site covers, if the file has points or distances.
        format: The file's format, or None to recognize it.
        place_options: How to read points or distances.
        table_options: How to read a table.

    Returns:
        The constructor's arguments that the file gives.
    """
    source = Source.open(path, table_options["encoding"])
    named = named_columns(table_options["columns"], (*_ROLES, *_SITING_ROLES))
    if per_element == "demand":
        named.pop("weight", None)

    if radius is not None:
        columns = _siting_columns(source, named, table_options)
        options: dict[str, Any] = {**place_options, **table_options, "columns": columns}
        found = siting_reader.read_labelled(source, format=format, **options)
        arguments = within_radius(found["costs"], radius, found["clients"], found["sites"])
        return arguments | _costs_and_amounts(source, found, per_element, named)

    has_places = is_map_file(source) or (not source.is_workbook and tsplib.is_tsplib(source))
    if has_places or place_options["sites"] is not None or any(place_options.values()):
        raise source.error(_NEEDS_RADIUS)

    if format is None:
        has_table_options = bool(named) or table_options["header"] is not None
        if not has_table_options and set_systems.is_set_system(source):
            return _numbered_from_one(set_systems.read_any(source))
    elif choice("format", format, _FORMATS) != "members":
        return _numbered_from_one(set_systems.READERS[format](source))
    return _read_members(_open_table(source, table_options), per_element, named)


def within_radius(
    costs: Floats | Distances | RoutedCosts,
    radius: float,
    clients: IdList | None,
    sites: IdList | None,
) -> dict[str, Any]:
    """Make each site the set of the clients that are near it.

    Args:
        costs: The distance from each client to each site.
        radius: The greatest distance that a site covers.
        clients: The clients' ids, or None for their positions.
        sites: The sites' ids, or None for their positions.

    Returns:
        The constructor's `sets`, `set_ids`, `elements` and `positions`.
    """
    client_count, site_count = costs.shape
    table = costs.table if isinstance(costs, RoutedCosts) else costs
    elements, sets = within(table, number("radius", radius))
    return {
        "sets": Lists.from_pairs(sets, elements, site_count),
        "set_ids": sites,
        "elements": range(client_count) if clients is None else clients,
        "positions": costs,
    }


def _open_table(source: Source, options: TableOptions) -> Table:
    return Table(
        source, decimal=options["decimal"], sheet=options["sheet"], header=options["header"]
    )


def _numbered_from_one(system: set_systems.SetSystem) -> dict[str, Any]:
    """The arguments for a research file, whose sets and elements are numbered from 1."""
    return {
        "sets": system.sets,
        "costs": system.costs,
        "set_ids": range(1, len(system.costs) + 1),
        "elements": range(1, system.elements + 1),
    }


def _read_members(table: Table, per_element: PerElement, named: dict[str, Any]) -> dict[str, Any]:
    """Read a table with a row for each set and element."""
    if "distance" in named or table.has("distance") or places.has_coordinates(table, named):
        raise table.source.error(_NEEDS_RADIUS)

    roles: Roles = {
        **_MEMBER_HEADINGS,
        "cost": _COST_HEADINGS,
        per_element: _PER_ELEMENT_HEADINGS[per_element],
    }
    misplaced = named.keys() - roles.keys()
    if misplaced:
        raise table.source.error(
            f"a table of sets and elements has no {min(misplaced)} column here"
        )

    found = table.find(roles, named)
    if not table.has_named_columns and not named and table.width == 2:
        found = {"set": 0, "element": 1}
    table.require(found, _MEMBER_HEADINGS)

    set_ids, set_of_row = numbered(table, found["set"])
    elements, element_of_row = numbered(table, found["element"])
    arguments: dict[str, Any] = {
        "sets": Lists.from_pairs(set_of_row, element_of_row, len(set_ids)),
        "set_ids": set_ids,
        "elements": elements,
    }
    if "cost" in found:
        arguments["costs"] = one_each(table, found["cost"], set_of_row, "set")
    if per_element in found:
        amounts = one_each(table, found[per_element], element_of_row, "element")
        arguments[f"{per_element}s"] = amounts
    return arguments


def _siting_columns(source: Source, named: dict[str, Any], options: TableOptions) -> dict[str, Any]:
    """The columns that the user names, under the roles that k-median's reader knows."""
    named = dict(named)
    # Beside distances or coordinates, a cost can only be that of a set.
    if "cost" in named and (
        "distance" in named or places.has_coordinates(_open_table(source, options), named)
    ):
        named["opening_cost"] = named.pop("cost")

    columns = {_AS_SITING.get(role, role): heading for role, heading in named.items()}
    if len(columns) < len(named):
        raise InputError(f"two of the column roles {', '.join(named)} mean the same")
    return columns


def _costs_and_amounts(
    source: Source, found: dict[str, Any], per_element: PerElement, named: dict[str, Any]
) -> dict[str, Any]:
    """The sets' costs and the elements' demands or weights, from what k-median's reader found."""
    arguments = {}
    if "opening_costs" in found:
        arguments["costs"] = found["opening_costs"]
    if found.get("weights") is None:
        return arguments

    # A column headed "demand" often counts people, so it gives demands only if the user names it.
    if per_element == "weight" or "demand" in named:
        arguments[f"{per_element}s"] = np.asarray(found["weights"])
    elif "demand" in found.get("weight_heading", "").lower():
        source.warn(
            f"the column {found['weight_heading']} is not used; if it says how often each place "
            "must be covered, give --column demand=NAME, and otherwise --ignore weight"
        )
    return arguments
