"""A plan as GeoJSON or as a GeoPackage, for a geographic information system."""

import json
import math
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nearopt.base.checks import is_number
from nearopt.base.errors import InputError, InputWarning
from nearopt.base.extras import geo_library
from nearopt.base.files import replacing, write_text
from nearopt.base.typing import FilePath, Floats, Tables
from nearopt.formats.maps.layer import WGS84
from nearopt.output.codec import untagged
from nearopt.siting import systems
from nearopt.siting.plans import Plan, Row

_GEOPACKAGE_VERSION = "1.2"
"""Older GIS programs warn of later versions, which add nothing that is used here."""


def write_geojson(path: FilePath, plan: Plan) -> None:
    """Write all the layers as one FeatureCollection, in which the property `layer` names each."""
    if systems.is_on_earth(plan.crs):
        plan = plan.converted(WGS84)
    else:
        warnings.warn(
            f"{path}: the points are not placed on the globe, so they are written as they are, "
            "though GeoJSON is meant for longitude and latitude; a .gpkg has no such rule",
            InputWarning,
            stacklevel=2,
        )
    lines = ",\n".join(json.dumps(feature, allow_nan=False) for feature in _features(plan))
    write_text(path, f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n')


def _features(plan: Plan) -> Iterator[dict[str, Any]]:
    """In the order of drawing, so that open sites come out on top."""
    on_globe = plan.crs == WGS84
    lines = _within_180(plan.link_lines()) if on_globe else plan.link_lines()
    for row, line in zip(plan.links, lines.tolist(), strict=True):
        if on_globe and abs(line[0][0] - line[1][0]) > 180:
            yield _feature("links", row, "MultiLineString", _cut_at_date_line(*line))
        else:
            yield _feature("links", row, "LineString", line)

    for name, layer in reversed(plan.point_layers().items()):
        points = _within_180(layer.points) if on_globe else layer.points
        for row, point in zip(layer.rows, points.tolist(), strict=True):
            yield _feature(name, row, "Point", point)


def _feature(layer: str, row: Row, kind: str, coordinates: list[Any]) -> dict[str, Any]:
    return {
        "type": "Feature",
        "properties": {"layer": layer, **untagged(row)},
        "geometry": {"type": kind, "coordinates": coordinates},
    }


def _within_180(degrees: Floats) -> Floats:
    """Some sources count longitudes from 0 to 360."""
    wrapped = degrees.copy()
    longitudes = wrapped[..., 0]
    longitudes -= 360 * np.sign(longitudes) * (np.abs(longitudes) > 180)
    return wrapped


def _cut_at_date_line(start: list[float], end: list[float]) -> list[list[list[float]]]:
    """A link in two parts, as the standard asks, so that it does not run around the world."""
    edge = math.copysign(180, start[0])
    span = end[0] + 2 * edge - start[0]
    share = (edge - start[0]) / span if span else 0.0
    latitude = start[1] + share * (end[1] - start[1])
    return [[start, [edge, latitude]], [[-edge, latitude], end]]


def geopackage_library(path: FilePath) -> Any:
    """pyogrio, or the error that says how to install it."""
    return geo_library("pyogrio", f"writing {path}")


def write_geopackage(path: FilePath, plan: Plan, others: Tables) -> None:
    """Write a layer for each kind of feature, whole or not at all.

    Args:
        path: Where to write it. A file that is there is replaced, with all its layers.
        plan: The features, which are written in its coordinate system.
        others: Further tables, which have no shapes.
    """
    import shapely

    pyogrio = geopackage_library(path)
    layers: dict[str, tuple[list[Row], Any]] = {
        name: (layer.rows, shapely.points(layer.points))
        for name, layer in plan.point_layers().items()
    }
    layers["links"] = (plan.links, shapely.linestrings(plan.link_lines()))
    for name, rows in others.items():
        layers[_table_name(name, list(layers))] = (rows, None)

    # GDAL wants to create the file itself, and keeps journals beside it.
    with replacing(path) as scratch, tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "plan.gpkg")
        try:
            for name, (rows, shapes) in layers.items():
                if rows:
                    _write_layer(pyogrio, draft, name, rows, shapes, plan.crs)
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise InputError(f"cannot write {path}: {error}") from None
        shutil.copyfile(draft, scratch)


def _table_name(name: str, taken: Sequence[str]) -> str:
    """A name that SQLite and the format allow, and that no layer has in any case."""
    allowed = re.sub(r"\W+", "_", name).strip("_") or "table"
    if allowed.lower().startswith(("gpkg", "sqlite_", "rtree_")):
        allowed = f"table_{allowed}"
    while allowed.lower() in map(str.lower, taken):
        allowed += "_"
    return allowed


def _write_layer(
    pyogrio: Any, path: Path, name: str, rows: list[Row], shapes: Any, crs: str | None
) -> None:
    import shapely

    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    columns = [_column([row.get(heading) for row in rows]) for heading in headings]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        pyogrio.raw.write(
            str(path),
            None if shapes is None else shapely.to_wkb(shapes),
            columns,
            headings,
            layer=name,
            driver="GPKG",
            geometry_type=None if shapes is None else shapes[0].geom_type,
            crs=None if shapes is None else crs,
            dataset_options={"VERSION": _GEOPACKAGE_VERSION},
        )


def _column(values: list[Any]) -> np.ndarray:
    """The values as an array of the one type that holds them all. A gap becomes NULL."""
    if all(isinstance(value, bool) for value in values):
        return np.array(values, dtype=bool)
    if all(isinstance(value, int) and abs(value) < 2**63 for value in values):
        return np.array(values, dtype=np.int64)

    filled = [value for value in values if value is not None]
    if filled and all(map(is_number, filled)):
        return np.array([math.nan if value is None else value for value in values], dtype=float)
    texts = [
        None if value is None else str(value).encode(errors="backslashreplace").decode()
        for value in values
    ]
    return np.array(texts, dtype=object)
