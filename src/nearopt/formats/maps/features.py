"""GeoJSON as a layer.

GDAL is not used for this format: it takes ids such as 2024-01-02 for dates, and would fetch a
coordinate system that a file links to.
"""

import json
import re
from typing import Any

from nearopt.formats.maps.layer import WGS84, Layer, as_cell
from nearopt.formats.source import Source

_MARK = re.compile(r'"type"\s*:\s*"(Feature|Topology)"|"(features|geometries|coordinates)"\s*:')
_WRONG_SHAPE = (LookupError, TypeError, AttributeError, ValueError, OverflowError, RecursionError)
"""What Python raises when the JSON does not hold what is expected of it."""


def has_features(source: Source) -> bool:
    """Whether a text file is a JSON object with features, or is named as one."""
    if source.name.lower().endswith(".geojson"):
        return True
    return source.text.lstrip().startswith("{") and bool(_MARK.search(source.text))


def read_features(source: Source) -> Layer:
    """Read a FeatureCollection, or a single Feature."""
    try:
        document = json.loads(source.text)
    except json.JSONDecodeError as error:
        raise source.error(f"the JSON is damaged or cut off ({error.msg})", error.lineno) from None
    except (ValueError, RecursionError) as error:
        raise source.error(f"the JSON is damaged ({error})") from None

    if not isinstance(document, dict):
        document = {}
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list) or "spatialReference" in document:
        raise source.error("this is not a GeoJSON FeatureCollection; export it as GeoJSON")

    attributes = []
    shapes = []
    for number, feature in enumerate(features, 1):
        try:
            attributes.append(dict(feature.get("properties") or {}))
            shapes.append(_shape_of(feature["geometry"]))
        except _WRONG_SHAPE as error:
            cause = f"this is not a valid GeoJSON feature ({type(error).__name__}: {error})"
            raise source.as_layer().error(cause, number) from None

    headings = dict.fromkeys(heading for row in attributes for heading in row)
    columns = {heading: [as_cell(row.get(heading)) for row in attributes] for heading in headings}
    return Layer(columns, shapes, _crs_of(source, document), _ids_of(features))


def _shape_of(geometry: Any) -> Any:
    import shapely

    if geometry is None:
        return None
    try:
        return shapely.geometry.shape(geometry)
    except shapely.errors.ShapelyError as error:
        raise ValueError(error) from None


def _crs_of(source: Source, document: dict[str, Any]) -> str:
    """The standard has only WGS 84, but its first version let a file name another system."""
    if document.get("crs") is None:
        return WGS84
    try:
        properties = document["crs"]["properties"]
        return f"EPSG:{properties['code']}" if "code" in properties else str(properties["name"])
    except _WRONG_SHAPE:
        raise source.error("its crs does not name a coordinate system") from None


def _ids_of(features: list[Any]) -> list[str] | None:
    """The features' own ids, if each has one that no other has."""
    ids = [str(feature["id"]) for feature in features if feature.get("id") is not None]
    return ids if len(set(ids)) == len(features) else None
