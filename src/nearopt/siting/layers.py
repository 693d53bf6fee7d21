"""The points of a map file's layer or of a GeoDataFrame, with their coordinate system."""

from typing import Any

from nearopt.base.arrays import is_frame
from nearopt.base.errors import InputError
from nearopt.formats.maps.layer import WGS84
from nearopt.formats.table import Table
from nearopt.siting import coordinates, measuring, systems
from nearopt.siting.distances import as_points, names_degrees, shapes_in
from nearopt.siting.systems import Located

BOOKKEEPING = frozenset(
    {"fid", "ogcfid", "objectid", "oid", "shapearea", "shapeleng", "shapelen", "shapelength"}
)
"""Attributes that GIS programs add of their own accord."""


def located_features(table: Table) -> Located:
    """A point for each feature of a table that has a `layer`."""
    source, layer = table.source, table.layer
    assert layer is not None and layer.shapes is not None
    points = measuring.points_of(layer.shapes, lambda cause, row: source.error(cause, row + 1))

    crs = systems.checked_crs(source.name, layer.crs)
    if crs is None and coordinates.look_like_degrees(points):
        source.warn("it names no coordinate system, and is taken as longitude and latitude")
        crs = WGS84
    elif crs is None:
        source.warn("it names no coordinate system, so distances may not be in metres")

    located = Located(source.name, points, crs)
    measuring.check_range(located)
    return located


def has_system(points: object) -> bool:
    """Whether these are geopandas' shapes with a coordinate system."""
    return hasattr(points, "to_crs") and getattr(points, "crs", None) is not None


def located_points(name: str, points: Any, distance: str | None) -> Located:
    """Place a user's points on a map.

    Args:
        name: What messages call them.
        points: Shapes, or anything else that `as_points` takes.
        distance: With "great-circle", plain rows are (latitude, longitude). Otherwise they are
            (x, y), unless their columns are named as latitude and longitude.
    """
    shapes = shapes_in(points)
    if shapes is not None:
        x_and_y = measuring.points_of(
            shapes, lambda cause, row: InputError(f"{name}: row {row}: {cause}")
        )
        located = Located(name, x_and_y, systems.checked_crs(name, getattr(points, "crs", None)))
        measuring.check_range(located)
        return located

    if distance == "great-circle" or (is_frame(points) and names_degrees(points)):
        return Located(name, as_points(name, points, "great-circle")[:, ::-1], WGS84)
    x_and_y = as_points(name, points, "euclidean")
    if x_and_y.shape[1] != 2:
        raise InputError(f"{name} must have two coordinates each, to be placed on a map")
    return Located(name, x_and_y, None)
