"""Rows as CSV that a spreadsheet opens safely."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

from nearopt.base.checks import is_number
from nearopt.base.files import write_text
from nearopt.base.typing import FilePath


def write_csv(path: FilePath, rows: Sequence[Mapping[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    for cells in [*(list(row) for row in rows[:1]), *(list(row.values()) for row in rows)]:
        writer.writerow(_inert(cell) for cell in cells)
    # Excel needs the mark to see UTF-8, and other readers are best without it.
    write_text(path, text.getvalue(), "utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if cell is None or is_number(cell):
        return cell
    text = str(cell)
    runs = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if runs else text
