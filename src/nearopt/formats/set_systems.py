"""OR-Library's scp and rail files, and Steiner triple files."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nearopt.base.errors import InputError
from nearopt.base.typing import Floats, Ints
from nearopt.formats.source import Source
from nearopt.formats.tokens import Tokens
from nearopt.toolbox.lists import Lists


class SetSystem(NamedTuple):
    sets: Lists
    costs: Floats
    elements: int


def read_scp(source: Source) -> SetSystem:
    """`elements sets`; the sets' costs; then for each element, how many sets hold it, and which."""
    tokens = Tokens(source)
    elements, count = tokens.count("the number of rows"), tokens.count("the number of columns")
    costs = tokens.numbers(count, "the columns' costs")
    _, owners, sets = _records(tokens, elements, 0, count, ("row", "column"))
    return SetSystem(Lists.from_pairs(sets, owners, count), costs, elements)


def read_rail(source: Source) -> SetSystem:
    """`elements sets`; then for each set its cost, how many elements it holds, and which."""
    tokens = Tokens(source)
    elements, count = tokens.count("the number of rows"), tokens.count("the number of columns")
    costs, owners, members = _records(tokens, count, 1, elements, ("column", "row"))
    _check_size(tokens, elements, len(members))
    return SetSystem(Lists.from_pairs(owners, members, count), costs, elements)


def read_steiner(source: Source) -> SetSystem:
    """`sets elements`; then the three sets that hold each element."""
    tokens = Tokens(source)
    count, elements = tokens.count("the number of columns"), tokens.count("the number of rows")
    values = tokens.numbers(3 * elements, f"the {elements:,} triples")
    tokens.finish()
    _check_size(tokens, count, len(values))
    sets = tokens.positions(values, count, "column", 2 + np.arange(len(values)))
    return SetSystem(
        Lists.from_pairs(sets, np.arange(len(sets)) // 3, count), np.ones(count), elements
    )


READERS: dict[str, Callable[[Source], SetSystem]] = {
    "scp": read_scp,
    "rail": read_rail,
    "steiner": read_steiner,
}


def is_set_system(source: Source) -> bool:
    start = "" if source.is_workbook else source.text.lstrip()[:300]
    return bool(re.match(r"[0-9]+[ \t]+[0-9]+[ \t]*\n[^,;]*$", start))


def read_any(source: Source) -> SetSystem:
    """All three start alike, so each is tried. The layout of the lines breaks a tie."""
    lines = [line.split() for line in source.text[:2000].splitlines()[:-1] if line.strip()][1:9]
    likely = "scp"
    if lines and all(len(line) > 2 and line[1] == str(len(line) - 2) for line in lines):
        likely = "rail"
    elif lines and all(len(line) == 3 for line in lines):
        likely = "steiner"
    found, errors = {}, {}
    for name, reader in READERS.items():
        try:
            found[name] = reader(source)
        except InputError as error:
            errors[name] = error
    if len(found) > 1 and likely == "scp":
        raise source.error(f"it can be read as {' or '.join(found)}; say which, with --format")
    if likely in found or len(found) == 1:
        return found.get(likely) or next(iter(found.values()))
    raise InputError(f"{errors[likely]} (read as {likely}; if it is not, give --format)")


def _records(
    tokens: Tokens, count: int, leading: int, most: int, kinds: tuple[str, str]
) -> tuple[Floats, Ints, Ints]:
    """Records of `leading` numbers, a length, and so many 1-based members.

    Returns each record's first number, and each member's record and position.
    """
    first = tokens.position
    values = tokens.numbers(tokens.left, f"the {kinds[0]}s")
    numbers, starts, at = values.tolist(), [], 0
    for record in range(count):
        size = numbers[at + leading] if at + leading < len(numbers) else np.inf
        if at + leading + size >= len(numbers):
            raise tokens.error(f"the file is cut off in {kinds[0]} {record + 1} of {count:,}")
        if not size.is_integer():
            raise tokens.error(f"{size:g} is no number of {kinds[1]}s", first + at + leading)
        starts.append(at)
        at += leading + 1 + int(size)
    tokens.position = first + at
    tokens.finish()
    heads, is_member = np.array(starts), np.ones(len(values), dtype=bool)
    is_member[heads] = is_member[heads + leading] = False
    places = np.flatnonzero(is_member)
    owners = np.repeat(np.arange(count), values[heads + leading].astype(np.int64))
    return values[heads], owners, tokens.positions(values[places], most, kinds[1], first + places)


def _check_size(tokens: Tokens, announced: int, entries: int) -> None:
    if announced > 1000 + 10 * entries:
        raise tokens.error(f"the header announces {announced:,}, but the file uses far fewer", 0)
