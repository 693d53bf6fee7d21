"""The built-in problems. A line here gives one the command line, saving and the shared tests."""

from importlib import import_module
from typing import Any

from nearopt.base.errors import unknown

CATALOG = {
    "k-median": "location.k_median:KMedian",
    "facility-location": "location.facility_location:FacilityLocation",
    "set-multicover": "covering.set_multicover:SetMulticover",
    "max-coverage": "covering.max_coverage:MaxCoverage",
    "budgeted-facility-location": "budgeted_location.problem:BudgetedFacilityLocation",
    "cell-planning": "cells.cell_planning:CellPlanning",
    "min-cost-cell-planning": "cells.min_cost:MinCostCellPlanning",
    "paging": "paging.single:Paging",
    "group-paging": "paging.group:GroupPaging",
    "line-median": "line_median.problem:LineMedian",
    "coupled-tasks": "coupled_tasks.problem:CoupledTasks",
    "position-auction": "auctions.problem:PositionAuction",
    "edge-domination": "edge_domination.problem:EdgeDomination",
    "disk-cover": "disks.cover:DiskCover",
    "disk-avoidance": "disks.avoidance:DiskAvoidance",
    "corridor": "corridor.problem:Corridor",
    "caching": "caching.problem:Caching",
    "unit-clustering": "unit_clustering.problem:UnitClustering",
    "page-migration": "page_migration.problem:PageMigration",
    "server-routing": "server_routing.problem:ServerRouting",
}
"""Each problem's name on the command line and in saved files, and where its class is."""


def problem_type(name: str) -> Any:
    """The class of the problem with this name, imported now."""
    if name not in CATALOG:
        raise unknown("problem", name, CATALOG)
    module, _, class_name = CATALOG[name].partition(":")
    return getattr(import_module(f"nearopt.problems.{module}"), class_name)


def name_of(kind: type) -> str | None:
    """A class's name in the catalog; None for a user's own, even one derived from a built-in."""
    place = f"{kind.__module__}:{kind.__qualname__}".removeprefix("nearopt.problems.")
    return next((name for name, known in CATALOG.items() if known == place), None)
