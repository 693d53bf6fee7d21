"""What the answers to all the questions have in common: text, HTML, plain data and files."""

import json
from abc import abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

from nearopt.base.checks import choice, is_number
from nearopt.base.display import printable, text_table
from nearopt.base.files import check_target, write_text
from nearopt.base.typing import FilePath, Tables
from nearopt.output import files, html
from nearopt.output.codec import untagged
from nearopt.output.csv_files import write_csv
from nearopt.output.exports import WritesItself
from nearopt.output.facts import facts_as_lines
from nearopt.output.workbooks import write_workbook

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ENDINGS = (*files.ENDINGS, ".xlsx")

_LONGEST_CELL = 48
_DIGITS = 6
"""The significant digits of a printed trip or share. Objectives and bounds are shown in full."""
_ROUNDED = frozenset({"mean_trip", "worst_trip", "trip"})


class Answer(WritesItself):
    """The answer to a planner's question."""

    title: str
    _rows_shown: ClassVar[dict[str, int]]
    """The tables that are printed, each with its most rows."""

    @abstractmethod
    def facts(self) -> dict[str, str]:
        """The lines under the title: a short text for each heading."""

    @abstractmethod
    def tables(self) -> Tables:
        """Each table's name and rows, ready for `pandas.DataFrame`."""

    @abstractmethod
    def notes(self) -> list[str]:
        """What a reader must know besides, such as why a plan is infeasible."""

    @abstractmethod
    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the answer.

        Args:
            ax: The matplotlib axes to draw on. By default, those of a new figure.
        """

    @abstractmethod
    def _figures(self) -> dict[str, Any]:
        """The numbers behind the facts, for `summary`."""

    def summary(self) -> dict[str, Any]:
        """The answer as plain data for other programs, which is what `--json` prints."""
        return {
            "title": self.title,
            **untagged(self._figures()),
            "notes": self.notes(),
            "tables": untagged(self.tables()),
        }

    def write(self, path: FilePath, table: str | None = None) -> None:
        """Write the answer to a file, whole or not at all.

        Args:
            path: A .json file for the `summary`, a .csv file for one table, a .png or .svg file
                for the picture, an .xlsx workbook with a sheet for each table, or an .html page
                with the tables and the picture. For a map file, `save` the `result` of a plan.
            table: Which table a .csv file gets. By default, the first.
        """
        ending = check_target(path, ENDINGS)
        tables = self.tables()
        if ending == ".json":
            write_text(path, json.dumps(self.summary(), allow_nan=False) + "\n")
        elif ending == ".csv":
            write_csv(path, tables[choice("table", table or next(iter(tables)), tables)])
        elif ending == ".xlsx":
            notes = {"notes": "\n".join(self.notes())} if self.notes() else {}
            write_workbook(path, tables, {"question": self.title, **self.facts(), **notes})
        elif ending == ".html":
            body = html.fragment(self.title, self.facts(), tables, self.notes())
            html.write_page(path, self.title, body, {self.title: self.plot()})
        else:
            files.write_picture(self.plot(), path)

    def text(self, table: str | None = None) -> str:
        """The answer as it is printed.

        Args:
            table: The one table to show, in full. By default, the tops of the main ones.
        """
        tables, remarks = self._excerpts()
        if table is not None:
            whole = self.tables()
            tables, remarks = {table: whole[choice("table", table, whole)]}, []
        parts = [
            "\n".join([printable(self.title), *facts_as_lines(self.facts())]),
            *map(text_table, tables.values()),
            "\n".join(map(printable, [*remarks, *self.notes()])),
        ]
        return "\n\n".join(part for part in parts if part)

    def __str__(self) -> str:
        return self.text()

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        tables, remarks = self._excerpts()
        return html.fragment(self.title, self.facts(), tables, [*remarks, *self.notes()])

    def _excerpts(self) -> tuple[Tables, list[str]]:
        """The tops of the main tables, and a remark on each that is cut."""
        tables = self.tables()
        excerpts, remarks = {}, []
        for name, most in self._rows_shown.items():
            rows = tables[name]
            excerpts[name] = _for_reading(rows[:most])
            if len(rows) > most:
                remarks.append(f"The table {name!r} has {len(rows) - most:,} more rows.")
        return excerpts, remarks


def _for_reading(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The rows without their empty columns, and with shorter cells."""
    if not rows:
        return []
    filled = [name for name in rows[0] if any(row[name] not in (None, "") for row in rows)]
    return [{name: _shortened(name, row[name]) for name in filled} for row in rows]


def _shortened(heading: str, cell: Any) -> Any:
    if heading in _ROUNDED and is_number(cell):
        return rounded(cell)
    if heading in ("sites", "added") and len(cell) > _LONGEST_CELL:
        return cell[: _LONGEST_CELL - 3] + "..."
    return cell


def rounded(value: float) -> float:
    """A figure with no more digits than a reader has use for."""
    return float(f"{value:.{_DIGITS}g}")
