"""Simple polygons, from their corners or from shapely."""

from typing import Any

import numpy as np

from nearopt.base import arrays
from nearopt.base.errors import InputError
from nearopt.base.typing import Floats


def corners_of(name: str, polygon: Any) -> Floats:
    """A checked copy of the corners, with none repeated right after itself."""
    if hasattr(polygon, "geom_type"):
        if polygon.geom_type != "Polygon" or polygon.interiors:
            raise InputError(
                f"{name} must be one polygon with no holes, not this {polygon.geom_type}"
            )
        polygon = np.array(polygon.exterior.coords)[..., :2]
    corners: Floats = arrays.matrix(name, polygon)
    arrays.check_values(corners, lambda row, _: f"corner {row} of {name}", negative=True)
    corners = corners[(corners != np.roll(corners, -1, axis=0)).any(axis=1)]
    if corners.shape[1] != 2 or len(corners) < 3:
        raise InputError(f"{name} must have at least three corners, of two coordinates each")
    return arrays.read_only(np.asarray(corners, dtype=float))


def as_polygon(name: str, corners: Floats) -> Any:
    import shapely

    if not (polygon := shapely.polygons(corners)).is_valid:
        raise InputError(f"{name} is not a simple polygon: {shapely.is_valid_reason(polygon)}")
    return polygon
