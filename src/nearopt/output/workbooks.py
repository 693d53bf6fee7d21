"""Tables as an Excel workbook, in which text stays text."""

import io
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from nearopt.base.checks import plain
from nearopt.base.errors import InputError
from nearopt.base.files import replacing
from nearopt.base.typing import FilePath, Tables

# Excel's own limits.
_MOST_ROWS = 1_048_575
"""Under the header."""
_LONGEST_TEXT = 32_767
_LONGEST_SHEET_NAME = 31
_LARGEST_EXACT_INTEGER = 10**15 - 1

_COLUMN_WIDTHS = (10, 60)
"""The least and the greatest, in characters."""
_ROWS_MEASURED = 200


def write_workbook(path: FilePath, tables: Tables, summary: Mapping[str, object]) -> None:
    """Write a workbook, whole or not at all.

    Args:
        path: Where to write it.
        tables: Each gets a sheet of its name. One that is too long for a sheet goes on in another.
        summary: The facts for a last sheet.
    """
    from xlsxwriter import Workbook

    facts = [{"fact": name, "value": value} for name, value in summary.items()]
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        styles = {
            "heading": book.add_format({"bold": True, "num_format": "@"}),
            "text": book.add_format({"num_format": "@"}),  # so that it stays text when edited
        }
        for name, rows in [*tables.items(), ("summary", facts)]:
            for part in _parts(rows):
                sheet = book.add_worksheet(_sheet_name(name, book.sheetnames))
                _write_sheet(sheet, part, styles)
    with replacing(path) as scratch:
        scratch.write_bytes(content.getvalue())


def _parts(rows: list[dict[str, Any]]) -> Iterator[list[dict[str, Any]]]:
    for start in range(0, max(len(rows), 1), _MOST_ROWS):
        yield rows[start : start + _MOST_ROWS]


def _sheet_name(name: str, taken: Collection[str]) -> str:
    """The nearest name that Excel allows, which is short, plain, and unique in any case."""
    allowed = re.sub(r"[\[\]:*?/\\\x00-\x1f']", "_", name) or "table"
    reserved = {"history", *(other.lower() for other in taken)}
    candidate = allowed[:_LONGEST_SHEET_NAME]
    number = 1
    while candidate.lower() in reserved:
        number += 1
        ending = f" ({number})"
        candidate = allowed[: _LONGEST_SHEET_NAME - len(ending)] + ending
    return candidate


def _write_sheet(sheet: Any, rows: Sequence[dict[str, Any]], styles: Mapping[str, Any]) -> None:
    headings = dict.fromkeys(heading for row in rows for heading in row)
    for column, heading in enumerate(headings):
        _write_text(sheet, 0, column, str(heading), styles["heading"])
        sample = [heading, *(row.get(heading) for row in rows[:_ROWS_MEASURED])]
        widest = max((len(cell) for cell in sample if isinstance(cell, str)), default=0)
        narrowest, broadest = _COLUMN_WIDTHS
        sheet.set_column(column, column, min(max(widest, narrowest), broadest) + 2)

    for line, row in enumerate(rows, 1):
        for column, heading in enumerate(headings):
            _write_cell(sheet, line, column, plain(row.get(heading)), styles["text"])
    sheet.freeze_panes(1, 0)


def _write_cell(sheet: Any, line: int, column: int, value: object, text_style: Any) -> None:
    if value is None:
        return
    is_exact_integer = isinstance(value, int) and abs(value) <= _LARGEST_EXACT_INTEGER
    if isinstance(value, bool):
        sheet.write_boolean(line, column, value)
    elif is_exact_integer or (isinstance(value, float) and math.isfinite(value)):
        sheet.write_number(line, column, value)
    else:
        _write_text(sheet, line, column, str(value), text_style)


def _write_text(sheet: Any, line: int, column: int, text: str, style: Any) -> None:
    text = text.encode(errors="backslashreplace").decode()
    if len(text) > _LONGEST_TEXT:
        raise InputError(f"the text {text[:20]!r}... is too long for a cell of a workbook")
    if text.startswith("<r>") and text.endswith("</r>"):
        # The library would take this for markup of its own, unless it comes in pieces.
        sheet.write_rich_string(line, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(line, column, text, style)
