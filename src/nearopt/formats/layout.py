"""What a grid holds besides its table: titles above it, and totals."""

import re
import unicodedata
from collections import Counter
from itertools import product

import numpy as np

from nearopt.formats import numerals
from nearopt.formats.grid import Cell

TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt")


def simplified(heading: str) -> str:
    """A heading without case, spaces, punctuation or a unit in brackets."""
    text = unicodedata.normalize("NFKC", heading).casefold()
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=.)[(\[].*", "", text))


def first_table_row(rows: list[list[Cell]]) -> int:
    """Skip titles and comments: rows of text that are narrower than the table below them."""
    filled = [[cell for cell in row if cell != ""] for row in rows[:200]]
    usual = Counter(len(cells) for cells in reversed(filled)).most_common(1)[0][0]
    for at, cells in enumerate(filled[:-1]):
        is_comment = str(cells[0]).startswith("#") and len(cells) != usual
        has_corner = rows[at][0] == "" and len(cells) == usual - 1
        is_over_header = len(filled[at + 1]) == usual and not any(map(is_numeric, filled[at + 1]))
        is_narrow = not has_corner and (
            2 * len(cells) <= usual or (len(cells) < usual and is_over_header)
        )
        if not is_comment and not (is_narrow and not is_numeric(cells[0])):
            return at
    return 0


def row_of_totals(rows: list[list[Cell]]) -> int | None:
    """The first or last, if it sums the others. The name alone may be that of a place."""
    for at in (-1, 0) if len(rows) > 2 else ():
        if any(simplified(as_text(cell)) in TOTALS for cell in rows[at]):
            for column, mark in product(zip(*rows, strict=True), ".,"):
                parsed = [numerals.parse(c, mark) if isinstance(c, str) else c for c in column]
                values = np.array(parsed, dtype=float).tolist()
                # The others may have been rounded.
                if abs(sum(values) - 2 * values[at]) < 0.02 * abs(values[at]):
                    return at
    return None


def is_numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or numerals.is_numeral(cell)


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell).replace("\xa0", " ")
    return str(int(cell)) if cell.is_integer() else repr(cell)
