"""A result or a report as a file, of the kind that the file's ending names."""

from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nearopt.base.checks import choice
from nearopt.base.files import check_target, replacing
from nearopt.base.result import Result
from nearopt.base.typing import FilePath, Tables
from nearopt.core.views import AmendedProblem, ModelProblem
from nearopt.output import exports
from nearopt.output.csv_files import write_csv
from nearopt.output.report import Report
from nearopt.output.saving import save
from nearopt.toolbox.figures import image

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ENDINGS = (".json", ".csv", ".png", ".svg", ".html")
REPORT_ENDINGS = (*ENDINGS, ".xlsx", *exports.MAP_ENDINGS)
RESULT_ENDINGS = (*REPORT_ENDINGS, ".sol")


def write_result(result: Result, path: FilePath, title: str, table: str | None = None) -> bool:
    """Write a result, whole or not at all.

    Args:
        result: What to write.
        path: Where to write it, with one of the `RESULT_ENDINGS`.
        title: The heading of an HTML page.
        table: Which of its tables a CSV file gets. By default, the most detailed.

    Returns:
        Whether the file was written. With no solution, there is no table, picture, map or .sol.
    """
    ending = check_target(path, RESULT_ENDINGS)
    if ending == ".json":
        save(result, path)
    elif result.objective is None and ending not in (".html", ".xlsx"):
        return False
    elif ending in exports.ENDINGS:
        exports.export_result(result, path, title)
    elif ending == ".sol":
        save(result, path)
    elif ending == ".csv":
        write_csv(path, _rows_of_result(result, table))
    else:
        write_picture(result.plot(), path)
    return True


def write_report(report: Report, path: FilePath) -> bool:
    """Write a report, whole or not at all, to a path with one of the `REPORT_ENDINGS`.

    Returns:
        Whether the file was written. With no solution, there is no map.
    """
    ending = check_target(path, REPORT_ENDINGS)
    if ending == ".json":
        save(report, path)
    elif ending in exports.MAP_ENDINGS and report.baseline.objective is None:
        return False
    elif ending in exports.ENDINGS:
        exports.export_report(report, path)
    elif ending == ".csv":
        write_csv(path, report.tables()["checks"])
    else:
        write_picture(report.plot(), path)
    return True


def write_picture(figure: "Figure", path: FilePath) -> None:
    """Write a figure, whole or not at all, in the format that the path's ending names."""
    picture = image(figure, Path(path).suffix.lower().removeprefix("."))
    with replacing(path) as scratch:
        scratch.write_bytes(picture)


def rows_of_each_user(
    results: Mapping[Hashable, Result], table: str | None
) -> list[dict[str, Any]]:
    """One table for the results of several users, who are named in a first column.

    Args:
        results: Each user's. One with no solution has no rows.
        table: Which of their tables to join. By default, the most detailed.
    """
    rows = []
    for user, result in results.items():
        if tables := result.tables():
            rows += [{"user": user} | row for row in _rows_for_file(tables, table)]
    return rows


def _rows_of_result(result: Result, name: str | None) -> list[dict[str, Any]]:
    """By default, a model gives all its blocks in one table, or else its problem's own table."""
    tables = result.tables()
    if name is None and isinstance(result.problem, AmendedProblem):
        name = list(result.problem.original.tables(result.solution))[-1]
    if name is None and has_several_blocks(result, tables):
        return rows_of_all_blocks(tables)
    return _rows_for_file(tables, name)


def has_several_blocks(result: Result, tables: Tables) -> bool:
    """Whether a result's tables are the blocks of a plain model, and more than one."""
    is_plain = result.problem is None or isinstance(result.problem, ModelProblem)
    return is_plain and len(tables) > 1


def rows_of_all_blocks(tables: Tables) -> list[dict[str, Any]]:
    """A plain model's tables as one, with each row's block in a first column."""
    return [{"block": block} | row for block, rows in tables.items() for row in rows]


def _rows_for_file(tables: Tables, name: str | None) -> list[dict[str, Any]]:
    """The table of this name. With None it is the last one, which is the most detailed."""
    if name:
        return tables[choice("table", name, tables)]
    return list(tables.values())[-1]
