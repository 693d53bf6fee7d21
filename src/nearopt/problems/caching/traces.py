"""Where requests come from: traces, and the paper's sequences."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from nearopt.base.arrays import read_only
from nearopt.base.checks import plain
from nearopt.base.errors import InputError
from nearopt.base.ids import Ids
from nearopt.base.typing import Ints
from nearopt.formats.records import open_table
from nearopt.formats.source import Source
from nearopt.formats.table import Roles, simplified

ROLES: Roles = {"page": ("page", "request", "block", "key", "object", "objid", "url")}


def numbered(requests: Any) -> tuple[Ids, Ints]:
    """The pages in order of first request, and each request's position among them."""
    if isinstance(requests, Mapping | set | frozenset) or not isinstance(requests, Iterable):
        raise InputError(f"requests must be a list of pages, in order, not {requests!r:.60}")
    listed = requests.tolist() if hasattr(requests, "tolist") else list(requests)
    try:
        positions: dict[Hashable, int] = dict.fromkeys(listed, 0)
    except TypeError as error:
        raise InputError(f"a page must be text, a number or a tuple ({error})") from None
    if not positions:
        raise InputError("there are no requests")
    for at, page in enumerate(positions):
        if page is None or isinstance(page, frozenset) or plain(page) != plain(page):
            raise InputError(f"{page!r} cannot be the name of a page")
        positions[page] = at
    numbers = np.fromiter(map(positions.__getitem__, listed), np.int64, len(listed))
    return Ids("page", positions, len(positions)), read_only(numbers)


def read(path: Any, options: Mapping[str, Any]) -> list[str]:
    """A page to a line, where `*` lines are marks; or a table with a heading such as `page`."""
    source = Source.open(path, options.get("encoding"))
    if not source.is_workbook and options.keys() <= {"encoding"}:
        lines = [line for line in map(str.strip, source.text.split("\n")) if line not in ("", "*")]
        cells = "".join(lines[:1]).translate({ord(";"): ",", ord("\t"): ","}).split(",")
        if not any(simplified(cell) in ROLES["page"] for cell in cells):
            return lines
    table, named = open_table(source, ROLES, options)
    found = table.find(ROLES, named) or (
        {"page": 0} if table.width == 1 and not table.header else {}
    )
    table.require(found, ROLES)
    return table.texts(found["page"])


def cycle(size: int) -> dict[str, Any]:
    return {"requests": [*range(size + 1)] * size**2, "size": size}


def against_lru_2(rounds: int, size: int = 4) -> dict[str, Any]:
    """Lemma 1's sequence, for an even size."""
    pairs = [page for odd in range(3, size, 2) for page in (odd, odd + 1) * 2]

    def half(spare: int, wanted: int) -> list[int]:
        twice = [page for page in (*range(2, size + 1), spare) for _ in "12"]
        return [*twice, wanted, 2, wanted, 2, *pairs]

    return {"requests": (half(size + 1, 1) + half(1, size + 1)) * rounds, "size": size}
