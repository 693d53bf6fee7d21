"""From shapes in any coordinate system to distances in metres, and back to the map."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from nearopt.base.errors import InputError
from nearopt.base.typing import Floats
from nearopt.formats.maps.layer import WGS84
from nearopt.siting import coordinates, systems
from nearopt.siting.distances import DEGREE_LIMITS, ON_THE_GLOBE, Distances
from nearopt.siting.systems import Located

_LARGEST_DISTORTION = 0.005
"""A map is measured as it is if no length is further off. Great circles are as accurate as this."""
_STRAIGHT = (None, "euclidean", "great-circle")
"""Each of these asks for the straight line, where the coordinate system is known."""


def points_of(shapes: Sequence[Any], error: Callable[[str, int], InputError]) -> Floats:
    """Take one point for each shape. That of a polygon lies inside it, as a centroid may not.

    Args:
        shapes: Shapely geometries.
        error: Makes the error for a cause, at a position among them.

    Returns:
        Rows of (x, y).

    Raises:
        InputError: If a shape is missing, or is neither a point nor a polygon.
    """
    import shapely

    array = np.array([shape if hasattr(shape, "geom_type") else None for shape in shapes])
    is_missing = shapely.is_missing(array) | shapely.is_empty(array)
    if is_missing.any():
        raise error("it has no geometry; give it one, or remove it", int(is_missing.argmax()))

    is_point = shapely.get_num_coordinates(array) == 1
    is_fit = is_point | (shapely.get_dimensions(array) == 2)
    if not is_fit.all():
        row = int(is_fit.argmin())
        raise error(f"it is a {array[row].geom_type}, not one point or a polygon", row)

    corners, owners = shapely.get_coordinates(array, return_index=True)
    is_finite = np.isfinite(corners).all(axis=1)
    if not is_finite.all():
        raise error("a coordinate is not a finite number", int(owners[is_finite.argmin()]))

    array[~is_point] = shapely.point_on_surface(array[~is_point])
    return np.asarray(shapely.get_coordinates(array))


def measured(clients: Located, sites: Located, distance: str | None) -> Distances:
    """Bring two sets of points into one system, in which their distances are in metres.

    That is the clients' own system if it is flat and true to scale. Otherwise straight lines are
    great circles, and any other distance is measured on a flat map made for these points.

    Args:
        clients: The origins.
        sites: The targets. One of the two must have a coordinate system.
        distance: The distance that the user asks for, or None.

    Raises:
        InputError: If the coordinates do not fit their system, or the distance does not suit them.
    """
    if distance == "geo":
        raise InputError("geo distance is for TSPLIB's files; leave it out, for metres")
    clients, sites = with_system(clients, like=sites), with_system(sites, like=clients)
    crs = clients.crs
    assert crs is not None

    if not systems.is_on_earth(crs):
        if distance == "great-circle":
            raise InputError(f"{clients.name} is not placed on the globe, so has no great circles")
        return _flat(clients, sites, crs, distance)
    if distance != "great-circle" and _is_true_to_scale(crs, clients, sites):
        return _flat(clients, sites, crs, distance)

    origins, targets = clients.converted(WGS84).points, sites.converted(WGS84).points
    if distance in _STRAIGHT:
        own_crs = None if crs == WGS84 else crs
        return Distances(origins[:, ::-1], targets[:, ::-1], "great-circle", own_crs)

    local = systems.local_system(np.vstack([origins, targets]))
    if not _is_true_to_scale(local, clients, sites):
        raise InputError(f"the points are too far apart for {distance} distance on a flat map")
    return _flat(clients, sites, local, distance)


def with_system(located: Located, like: Located) -> Located:
    """The points with a system that fits them. If they have none, that of `like` is assumed."""
    if located.crs is None:
        assert like.crs is not None
        if coordinates.could_be_degrees(located.points) and systems.is_on_earth(like.crs):
            crs = like.crs if systems.is_in_degrees(like.crs) else WGS84
        elif systems.is_in_degrees(like.crs):
            raise InputError(
                f"{located.name} has no coordinate system, and is not in degrees as {like.name} "
                "is; give it one, or use latitude and longitude"
            )
        else:
            crs = like.crs
        coordinates.warn(
            f"{located.name} has no coordinate system, and is taken to be in {systems.name_of(crs)}"
        )
        located = located._replace(crs=crs)
        check_range(located)
    return located


def check_range(located: Located) -> None:
    """Refuse degrees that are out of range, and warn of metres that look like degrees."""
    if located.crs is None:
        return
    if not systems.is_in_degrees(located.crs):
        if systems.is_on_earth(located.crs) and coordinates.look_like_degrees(located.points):
            coordinates.warn(
                f"{located.name} is said to be in {systems.name_of(located.crs)}, but its "
                "coordinates look like degrees; check its coordinate system"
            )
        return

    is_beyond = np.abs(located.points) > [DEGREE_LIMITS["longitude"], DEGREE_LIMITS["latitude"]]
    if is_beyond.any():
        x, y = located.points[is_beyond.any(axis=1).argmax()]
        raise InputError(
            f"{located.name}: ({x:.10g}, {y:.10g}) is no (longitude, latitude), though its "
            f"coordinate system is {systems.name_of(located.crs)}; check their order, or give it "
            "the right system"
        )


def located_in(positions: Distances, points: Floats, name: str = "the points") -> Located:
    """The origins or the targets of some `positions`, as a map file would hold them."""
    if positions.distance == "geo":  # TSPLIB writes degrees.minutes
        whole = np.trunc(points)
        points = whole + (points - whole) * 100 / 60
    if positions.distance in ON_THE_GLOBE:
        return Located(name, points[:, ::-1], WGS84)
    if positions.crs is not None:
        _, metres = systems.unit_of(positions.crs)
        return Located(name, points / metres, positions.crs)

    if points.shape[1] == 1:
        points = np.column_stack([points, np.zeros(len(points))])
    return Located(name, points[:, :2], None)


def _is_true_to_scale(crs: str, *layers: Located) -> bool:
    if systems.is_in_degrees(crs):
        return False
    return all(systems.distortion(layer.converted(crs)) <= _LARGEST_DISTORTION for layer in layers)


def _flat(clients: Located, sites: Located, crs: str, distance: str | None) -> Distances:
    _, metres = systems.unit_of(crs)
    origins = clients.converted(crs).points * metres
    targets = sites.converted(crs).points * metres
    return Distances(origins, targets, distance or "euclidean", crs)
