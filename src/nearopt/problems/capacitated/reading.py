"""From what `siting.reader` finds in a file to the arguments of `CapacitatedLocation`."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from nearopt.base.arrays import LARGEST_VALUE
from nearopt.base.errors import InputError
from nearopt.base.typing import InputFile
from nearopt.formats.source import Source
from nearopt.siting import headings, reader

_PADDED_NUMBERS = re.compile(rb"([0-9.\s]+)\0{8,}([0-9.\s\0\x1a]*)")
"""Plain numbers, and then a run of NUL bytes, as copies from old disks have them."""


def opened(path: InputFile, encoding: str | None) -> Source:
    """The file. One of plain numbers ends where a run of NUL bytes starts.

    The formats of such files announce their sizes, so one that is cut off is still noticed.
    """
    source = Source.open(path, encoding)
    padded = _PADDED_NUMBERS.fullmatch(source.data)
    if padded is None or not re.match(rb"\s*\d+[ \t]+\d+[ \t]*\r?\n", source.data):
        return source
    if re.search(rb"\d", padded[2]):
        source.warn("it has numbers after a run of NUL bytes, which are left out")
    return replace(source, data=padded[1])


def unread_roles(ignored: list[str], capacity: object, opening_costs: object) -> list[str]:
    """The sites' numbers that are left out or replaced, so that gaps in them do no harm."""
    replacements = {"capacity": capacity, "opening_cost": opening_costs}
    return [role for role, given in replacements.items() if given is not None or role in ignored]


def arguments(
    path: InputFile, in_file: dict[str, Any], given: dict[str, Any], ignored: list[str]
) -> dict[str, Any]:
    """Settle what is weight and what is demand, and lay the caller's arguments over the file's.

    Args:
        path: The file that should hold the capacities, to name in a message.
        in_file: What the file gives.
        given: The constructor's arguments that the caller gives.
        ignored: The roles whose data the caller leaves out.

    Returns:
        The arguments of `CapacitatedLocation`.
    """
    found = {name: value for name, value in in_file.items() if value is not None}
    research_format = found.pop("format", None)

    if "demand" in ignored:
        found.pop("demands", None)

    # A table's one column of amounts is both weight and demand. Research files are not weighted.
    amounts = found.get("demands", found.get("weights"))
    if amounts is not None:
        found["demands"] = amounts
        if research_format is None:
            found.setdefault("weights", amounts)
    for role in ignored:
        found.pop(headings.ARGUMENTS[role], None)
    if research_format == "warehouse":
        found["split"] = True

    is_left_open = research_format and np.max(found.get("capacities", 0)) == LARGEST_VALUE
    if "capacities" not in given and is_left_open:
        raise InputError(
            f"{reader.name_of(path)} leaves the capacity open; give it, as in --capacity 8000"
        )
    if "capacities" not in given | found:
        raise InputError(
            f"{reader.name_of(path)} has no capacities; give one for all sites with --capacity, "
            "or name their column with --column capacity=NAME"
        )
    return found | given
