"""The polygons in a GeoJSON file."""

import json
from typing import Any

from nearopt.formats.source import Source


def is_geojson(source: Source) -> bool:
    return not source.is_workbook and source.text.lstrip().startswith("{")


def read_polygons(source: Source) -> list[tuple[Any, list[Any]]]:
    """Each polygon's name, if it has one, and its rings: the outline, and then any holes."""
    try:
        return _polygons(json.loads(source.text), None)
    except json.JSONDecodeError as error:
        raise source.error(f"the JSON is damaged or cut off ({error.msg})", error.lineno) from None
    except (LookupError, TypeError, AttributeError, ValueError, RecursionError) as error:
        raise source.error(f"expected GeoJSON polygons ({type(error).__name__}: {error})") from None


def _polygons(thing: Any, name: Any) -> list[tuple[Any, list[Any]]]:
    if (kind := thing["type"]) == "FeatureCollection":
        return [polygon for feature in thing["features"] for polygon in _polygons(feature, None)]
    if kind == "Feature":
        own = {key.lower(): value for key, value in (thing.get("properties") or {}).items()}
        return _polygons(thing["geometry"], own.get("name", own.get("id", thing.get("id"))))
    if kind not in ("Polygon", "MultiPolygon"):
        raise ValueError(f"it holds a {kind}")
    parts = [thing["coordinates"]] if kind == "Polygon" else thing["coordinates"]
    return [
        (name, [[corner[:2] for corner in ring] for ring in (rings[0], *rings[1:])])
        for rings in parts
    ]
