"""The header and the rows of a text file, a workbook or a map file, for a `Table` to read."""

from typing import NamedTuple

from nearopt.base.checks import flag
from nearopt.formats import headers, layout
from nearopt.formats.grid import Cell, read_grid
from nearopt.formats.maps.layer import Layer
from nearopt.formats.maps.opening import is_map_file, read_layer
from nearopt.formats.source import Source


class Contents(NamedTuple):
    """The cells of a table. `Table` explains the attributes that it takes over.

    Attributes:
        file_columns: The number that each column has in the file, from 1.
        delimiter: What separates the cells of a text file.
    """

    source: Source
    rows: list[list[Cell]]
    lines: list[int]
    file_columns: list[int]
    header: list[str] | None
    header_line: int | None
    is_header_settled: bool
    delimiter: str | None = None
    layer: Layer | None = None


def read_contents(
    source: Source, *, sheet: str | None, decimal: str | None, header: bool | None
) -> Contents:
    """Find the table in a file. The arguments are those of `Table`."""
    sheet = source.sheet or sheet
    if is_map_file(source):
        return _of_layer(source.as_layer(), read_layer(source, sheet))
    return _of_grid(source, sheet, decimal, header)


def _of_grid(
    source: Source, sheet: str | None, decimal: str | None, has_header: bool | None
) -> Contents:
    grid = read_grid(source, sheet, decimal)
    if not grid.rows:
        raise source.error("the file is empty")

    first = layout.first_table_row(grid.rows)
    lines = grid.lines[first:]
    rows, file_columns = layout.squared_off(source, grid.rows[first:], lines)

    is_settled = has_header is not None
    if has_header is None:
        has_header = headers.starts_with_header(rows)
    header, header_line = None, None
    if flag("header", has_header):
        header = [layout.as_text(cell) for cell in rows.pop(0)]
        header_line = lines.pop(0)
    if not rows:
        raise source.error("there is a header, but no rows under it")

    totals = layout.row_of_totals(rows)
    if totals is not None:
        raise source.error("this row is the total of the others; remove it", lines[totals])
    return Contents(
        source, rows, lines, file_columns, header, header_line, is_settled, grid.delimiter
    )


def _of_layer(source: Source, layer: Layer) -> Contents:
    header, rows = layer.as_table()
    if not rows:
        raise source.error("the layer has no features")
    return Contents(
        source,
        rows,
        lines=list(range(1, len(rows) + 1)),
        file_columns=list(range(1, len(header) + 1)),
        header=header,
        header_line=None,
        is_header_settled=True,
        layer=None if layer.shapes is None else layer,
    )
