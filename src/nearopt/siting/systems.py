"""Coordinate reference systems (CRS): converting between them, and how true their lengths are.

A system is held as text that pyproj takes. pyproj itself is needed only for one other than WGS 84.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from nearopt.base.errors import InputError
from nearopt.base.extras import geo_library
from nearopt.base.typing import Floats
from nearopt.formats.maps.layer import WGS84

_SPELLINGS_OF_WGS84 = ("epsg:4326", "+init=epsg:4326", "ogc:crs84", "urn:ogc:def:crs:ogc:1.3:crs84")
_PROBES = 500
"""At about so many points the scale of a map is measured."""
_STEP = 10.0
"""In metres on the map: the length that is compared with its length on the ground."""
_DIRECTIONS = np.radians([0, 45, 90, 135])


class Located(NamedTuple):
    """Points with their coordinate system.

    Attributes:
        name: What messages call them.
        points: Rows of (x, y), or of (longitude, latitude), in the system's own unit.
        crs: The system, or None if it is not known.
    """

    name: str
    points: Floats
    crs: str | None

    def converted(self, crs: str) -> "Located":
        """The same places in another system. Their own must be known."""
        assert self.crs is not None
        if self.crs == crs:
            return self

        pyproj = _pyproj()
        failure = f"{self.name} cannot be converted from {name_of(self.crs)} to {name_of(crs)}"
        try:
            transformer = _transformer(self.crs, crs)
        except pyproj.exceptions.ProjError:
            raise InputError(failure) from None
        # pyproj takes lists alike whatever their length, which it does not do with arrays.
        points = np.column_stack(transformer.transform(*self.points.T.tolist()))
        if not np.isfinite(points).all():
            x, y = self.points[np.argmin(np.isfinite(points).all(axis=1))]
            raise InputError(
                f"{failure}: ({x:.10g}, {y:.10g}) is out of range; check its coordinate system"
            )
        return Located(self.name, points, crs)


def checked_crs(name: str, crs: object) -> str | None:
    """A system in any form that pyproj takes, as text and without heights. None stays None."""
    if crs is None:
        return None
    if isinstance(crs, str) and crs.lower() in _SPELLINGS_OF_WGS84:
        return WGS84

    pyproj = _pyproj()
    try:
        system = pyproj.CRS.from_user_input(crs).to_2d()
    except pyproj.exceptions.ProjError:
        raise InputError(f"{name}: its coordinate system is not known: {crs!s:.80}") from None
    if system.is_geocentric or system.is_vertical:
        raise InputError(f"{name}: {system.name} is no system for a map; convert it to {WGS84}")
    if system.equals(WGS84, ignore_axis_order=True):
        return WGS84
    return str(system.to_string())


def name_of(crs: str) -> str:
    """What a message calls a system."""
    return "WGS 84" if crs == WGS84 else str(_system(crs).name)


def is_in_degrees(crs: str) -> bool:
    """Whether a system's coordinates are longitude and latitude."""
    return crs == WGS84 or bool(_system(crs).is_geographic)


def is_on_earth(crs: str | None) -> bool:
    """Whether a system says where on the globe its points lie, as a building's grid does not."""
    return crs is not None and (is_in_degrees(crs) or bool(_system(crs).is_projected))


def unit_of(crs: str) -> tuple[str, float]:
    """The name of a flat system's unit, and how many metres that is."""
    axis = _system(crs).axis_info[0]
    return str(axis.unit_name), float(axis.unit_conversion_factor)


def distortion(located: Located) -> float:
    """The largest share by which a length on a projected map is wrong, around these points."""
    assert located.crs is not None
    points = located.points
    outermost = points[[*points.argmin(axis=0), *points.argmax(axis=0)]]
    starts = np.vstack([outermost, points[:: max(1, len(points) // _PROBES)]])

    _, metres = unit_of(located.crs)
    steps = _STEP / metres * np.column_stack([np.cos(_DIRECTIONS), np.sin(_DIRECTIONS)])
    ends = (starts[:, None] + steps).reshape(-1, 2)
    starts = np.repeat(starts, len(steps), axis=0)

    start_degrees = located._replace(points=starts).converted(WGS84).points
    end_degrees = located._replace(points=ends).converted(WGS84).points
    _, _, on_ground = _system(WGS84).get_geod().inv(*start_degrees.T, *end_degrees.T)
    return float(np.abs(on_ground / _STEP - 1).max())


def local_system(degrees: Floats) -> str:
    """A flat system in metres, with north up, around some rows of (longitude, latitude)."""
    direction = np.exp(1j * np.radians(degrees[:, 0])).mean()  # right across the date line too
    longitude = np.degrees(np.angle(direction))
    latitude = degrees[:, 1].mean()
    return f"+proj=aeqd +lat_0={latitude:.4f} +lon_0={longitude:.4f} +datum=WGS84 +type=crs"


def _pyproj() -> Any:
    return geo_library("pyproj", "a coordinate system other than WGS 84")


@lru_cache(maxsize=32)
def _system(crs: str) -> Any:
    pyproj = _pyproj()
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.ProjError:
        raise InputError(f"the coordinate system {crs:.80} is not known") from None


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Any:
    return _pyproj().Transformer.from_crs(_system(source), _system(target), always_xy=True)
