"""A result or a report for other programs: a workbook, a map file or a page. None is read back."""

from abc import ABC, abstractmethod
from pathlib import Path

from nearopt.base.errors import InputError
from nearopt.base.result import Result
from nearopt.base.typing import FilePath, Tables
from nearopt.core.problem import Problem
from nearopt.output import html, map_files, map_page
from nearopt.output.facts import facts_of_result
from nearopt.output.report import Report
from nearopt.output.workbooks import write_workbook
from nearopt.siting.plans import plan_of
from nearopt.siting.site_map import SiteMap, site_map_of

MAP_ENDINGS = (".geojson", ".gpkg")
ENDINGS = (".xlsx", ".html", *MAP_ENDINGS)


class WritesItself(ABC):
    """Something from a higher layer that `save` takes, such as the answer to a question."""

    @abstractmethod
    def write(self, path: FilePath) -> None:
        """Write it to the `path`, in the form that the ending names."""


def check_possible(problem: object, path: FilePath) -> None:
    """Refuse a map file that no solution of this problem could be written to."""
    ending = _ending(path)
    if ending in MAP_ENDINGS and site_map_of(problem) is None:
        raise InputError(
            f"cannot write {path}: a map needs clients and sites with coordinates, "
            "which this problem lacks; write an .xlsx or a .csv"
        )
    if ending == ".gpkg":
        map_files.geopackage_library(path)


def export(thing: object, path: FilePath) -> None:
    """Write a result or a report, to a path with one of the `ENDINGS`."""
    if isinstance(thing, Report):
        export_report(thing, path)
    elif isinstance(thing, Result):
        problem = thing.problem
        export_result(thing, path, problem.describe() if isinstance(problem, Problem) else "model")
    else:
        raise InputError(f"{path} would hold a solution; give a result or a report, or use .json")


def export_result(result: Result, path: FilePath, title: str) -> None:
    """Write a result under a `title`, whole or not at all, to a path with one of the `ENDINGS`."""
    ending = _ending(path)
    if ending == ".xlsx":
        write_workbook(path, result.tables(), _summary(result, title))
    elif ending == ".html":
        _write_page(result, path, title)
    else:
        _write_map_file(result, path, title)


def export_report(report: Report, path: FilePath) -> None:
    """Write a report likewise. A map file gets its best solution."""
    ending = _ending(path)
    if ending == ".xlsx":
        tables = report.tables()
        for name, rows in report.baseline.tables().items():
            tables[f"{name} (solution)" if name in tables else name] = rows
        write_workbook(path, tables, {"problem": report.title, **report.facts()})
    elif ending == ".html":
        report.to_html(path)
    else:
        _write_map_file(report.baseline, path, report.title)


def _ending(path: FilePath) -> str:
    return Path(path).suffix.lower()


def _summary(result: Result, title: str) -> dict[str, object]:
    """What is known of the solution, with numbers as numbers."""
    facts = {
        "problem": title,
        "status": str(result.status),
        "objective": result.objective,
        "bound": result.bound,
        "gap": result.gap,
        "algorithm": result.algorithm,
        "reason": result.reason,
    }
    return {name: value for name, value in facts.items() if value is not None}


def _write_page(result: Result, path: FilePath, title: str) -> None:
    site_map = site_map_of(result.problem)
    if site_map is None or result.objective is None:
        body = html.fragment(title, facts_of_result(result), result.tables(), notes=())
        html.write_page(path, title, body, html.picture_of(result))
    else:
        map_page.write_map_page(path, title, result, site_map)


def _write_map_file(result: Result, path: FilePath, title: str) -> None:
    if result.objective is None:
        raise InputError(f"cannot write {path}: there is no solution, as it is {result.status}")
    check_possible(result.problem, path)
    site_map = site_map_of(result.problem)
    assert site_map is not None

    tables = result.tables()
    plan = plan_of(site_map, tables)
    if _ending(path) == ".geojson":
        map_files.write_geojson(path, plan)
        return
    if site_map.positions.crs is not None:
        plan = plan.converted(site_map.positions.crs)
    others = _tables_off_the_map(tables, site_map)
    others.setdefault("summary", [_summary(result, title)])
    map_files.write_geopackage(path, plan, others)


def _tables_off_the_map(tables: Tables, site_map: SiteMap) -> Tables:
    shown = (site_map.site_rows.table, site_map.client_rows.table, site_map.link_table)
    return {name: rows for name, rows in tables.items() if name not in shown}
