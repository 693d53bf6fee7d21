"""A plan as one HTML page, with a map that zooms and needs no network."""

from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from typing import Any

import numpy as np

from nearopt.base.display import show
from nearopt.base.files import write_text
from nearopt.base.result import Result
from nearopt.base.typing import FilePath, Floats
from nearopt.formats.maps.layer import WGS84
from nearopt.output import html
from nearopt.output.facts import facts_of_result
from nearopt.siting import systems
from nearopt.siting.plans import Features, Plan, plan_of
from nearopt.siting.site_map import SiteMap

_MOST_ROWS = 2000
"""Of each table. A browser takes many seconds to lay out more."""
_TILE_SERVER = "https://tile.openstreetmap.org"
"""The page asks it for a street map only once its reader has ticked the box for that."""
_FARTHEST_LATITUDE = 89.0
"""The Mercator map has no room for the poles."""


def write_map_page(path: FilePath, title: str, result: Result, site_map: SiteMap) -> None:
    """Write a page that needs no other file, whole or not at all.

    Args:
        path: Where to write it.
        title: The heading.
        result: It must have a solution.
        site_map: The places of its problem.
    """
    tables = result.tables()
    plan = plan_of(site_map, tables)
    on_globe = systems.is_on_earth(plan.crs)
    if on_globe:
        plan = plan.converted(WGS84)

    notes = [
        f"The table {name} has {len(rows):,} rows, of which the first {_MOST_ROWS:,} are shown. "
        "An .xlsx or a .csv file holds them all."
        for name, rows in tables.items()
        if len(rows) > _MOST_ROWS
    ]
    shown = {name: rows[:_MOST_ROWS] for name, rows in tables.items()}
    # Where scripts do not run, as in a preview of mail, a still picture stands in for the map.
    figures = html.picture_of(result) if len(plan.clients.rows) <= _MOST_ROWS else {}
    script = _asset("map.js")
    page = html.compiled(_asset("map.html")).render(
        title=title,
        style=html.STYLE,
        heading=html.fragment(title, facts_of_result(result), {}, notes=()),
        tables=html.fragment("", {}, shown, notes),
        pictures=html.embedded(figures),
        plan=_for_script(plan, on_globe),
        tile_server=_TILE_SERVER if on_globe else "",
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )
    write_text(path, page)


def _asset(name: str) -> str:
    return (files("nearopt.output") / "assets" / name).read_text(encoding="utf-8")


def _for_script(plan: Plan, on_globe: bool) -> dict[str, Any]:
    """The data that map.js draws."""
    layers = plan.point_layers()
    everywhere = np.vstack([layer.points for layer in layers.values()])

    def for_script(layer: Features, id_column: str) -> dict[str, Any]:
        points = _mercator(layer.points, everywhere[0, 0]) if on_globe else layer.points * [1, -1]
        headings = list(dict.fromkeys(heading for row in layer.rows for heading in row))
        details = [heading for heading in headings if heading != id_column]
        return {
            "ids": [row[id_column] for row in layer.rows],
            "x": points[:, 0].tolist(),
            "y": points[:, 1].tolist(),
            "details": [[name, [_text(row.get(name)) for row in layer.rows]] for name in details],
        }

    weights = [row.get("weight", row.get("demand", 1)) for row in plan.clients.rows]
    return {
        "onGlobe": on_globe,
        "sitesAreClients": bool(np.isin(plan.closed_sites.points, plan.clients.points).all()),
        "sites": for_script(plan.sites, "site"),
        "closedSites": for_script(plan.closed_sites, "site"),
        "clients": for_script(plan.clients, "client"),
        "weights": weights,
        "links": plan.link_ends.tolist(),
    }


def _text(value: object) -> str:
    return value if isinstance(value, str) else show(value)


def _mercator(degrees: Floats, near_longitude: float) -> Floats:
    """Rows of (longitude, latitude) on the unit square of web maps, where y runs south.

    Longitudes are kept within half a turn of one, so that a plan across the date line is whole.
    """
    longitude = (degrees[:, 0] - near_longitude + 180) % 360 - 180 + near_longitude
    latitude = np.radians(np.clip(degrees[:, 1], -_FARTHEST_LATITUDE, _FARTHEST_LATITUDE))
    return np.column_stack([0.5 + longitude / 360, 0.5 - np.arcsinh(np.tan(latitude)) / 2 / np.pi])
