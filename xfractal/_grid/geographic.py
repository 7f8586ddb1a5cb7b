"""Recognise latitudes and longitudes, and turn their differences into metres."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xfractal._grid.attributes import text_attribute
from xfractal._grid.crs import declared_radius

# WGS 84
_EQUATORIAL_RADIUS = 6378137.0
_ECCENTRICITY_SQUARED = 0.00669437999014

# The s of a plural is not south.
_COMPASS_UNITS = re.compile(r"deg(?:ree)?+s?+[ _]?(?:(e|east|w|west)|(n|north|s|south))")
_PLAIN_DEGREES = re.compile(r"|°|degs?|(decimal[ _]|arc_?)?degrees?")
_STANDARD_NAMES = {
    "longitude": "longitude",
    "grid_longitude": "longitude",
    "latitude": "latitude",
    "grid_latitude": "latitude",
}
_USUAL_NAMES = re.compile(
    r"(?:nav_|geo|[xrtug])?(?:(lon|long$|longitude)|(lat|latitude))s?(_.*|\d+)?"
)
_LARGEST = {"longitude": 720.0, "latitude": 90.001}


def declared_angle(coordinate: xr.Variable) -> str | None:
    """Either "longitude" or "latitude", if the CF attributes say so."""
    if match := _COMPASS_UNITS.fullmatch(text_attribute(coordinate, "units").lower()):
        return "longitude" if match[1] else "latitude"
    return _STANDARD_NAMES.get(text_attribute(coordinate, "standard_name").lower())


def may_be_degrees(coordinate: xr.Variable) -> bool:
    """Whether the coordinate holds numbers whose units are degrees or are not given."""
    units = text_attribute(coordinate, "units").lower()
    return coordinate.dtype.kind in "iuf" and bool(
        _PLAIN_DEGREES.fullmatch(units) or _COMPASS_UNITS.fullmatch(units)
    )


def angle_kind(name: Hashable, coordinate: xr.Variable) -> str | None:
    """Either "longitude" or "latitude", for degrees known by their attributes or their name."""
    kind = declared_angle(coordinate) if coordinate.attrs else None
    if kind is None and (match := _USUAL_NAMES.fullmatch(str(name).lower())):
        kind = "longitude" if match[1] else "latitude"
        if not _in_range(coordinate, kind):
            return None
    return kind if kind and may_be_degrees(coordinate) else None


def _in_range(coordinate: xr.Variable, kind: str) -> bool:
    # Only a dim's own coordinate is sure to be cheap to read.
    if not isinstance(coordinate, xr.IndexVariable) or coordinate.dtype.kind not in "iuf":
        return True
    return not (np.abs(coordinate.values) > _LARGEST[kind]).any()


def position_coordinates(data: xr.DataArray) -> tuple[xr.Variable, xr.Variable] | None:
    """The latitude and longitude coordinates; of several, those with the most dims."""
    found: dict[str, xr.Variable] = {}
    for name, coordinate in data.coords.variables.items():
        kind = angle_kind(name, coordinate)
        if kind and (kind not in found or coordinate.ndim > found[kind].ndim):
            found[kind] = coordinate
    return (found["latitude"], found["longitude"]) if len(found) == 2 else None


def shortest_turn(degrees: Any) -> Any:
    """A difference of longitudes, taken the short way round."""
    return degrees - 360 * np.rint(degrees / 360)


def body_size(data: xr.DataArray) -> float:
    """The radius of the CRS's planet or moon over Earth's; 1 for any model of Earth."""
    size = (declared_radius(data) or 0) / _EQUATORIAL_RADIUS
    # Some files give Earth's radius in kilometres or feet.
    is_earth = any(abs(size * unit - 1) < 0.01 for unit in (1, 1000, 0.3048))
    return size if size > 0 and not is_earth else 1.0


def metres_per_degree(latitude: Any) -> tuple[Any, Any]:
    """The lengths of a degree of longitude and of a degree of latitude, at this latitude."""
    angle = np.radians(latitude)
    flattening = 1 - _ECCENTRICITY_SQUARED * np.sin(angle) ** 2
    across = np.radians(_EQUATORIAL_RADIUS) / np.sqrt(flattening)
    return across * np.cos(angle), across * (1 - _ECCENTRICITY_SQUARED) / flattening


def earth_centred(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Points on the ellipsoid as (x, y, z) in metres, along a new first axis."""
    north, east = np.radians(latitude, dtype=float), np.radians(longitude, dtype=float)
    radius = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(north) ** 2)
    parallel, height = radius * np.cos(north), radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(north)
    return np.stack(np.broadcast_arrays(parallel * np.cos(east), parallel * np.sin(east), height))


def east_and_north(vector: np.ndarray, point: np.ndarray) -> np.ndarray:
    """An earth-centred vector as (east, north) at an earth-centred point."""
    longitude = np.arctan2(point[1], point[0])
    latitude = np.arctan2(point[2], np.hypot(point[0], point[1]) * (1 - _ECCENTRICITY_SQUARED))
    east = vector[1] * np.cos(longitude) - vector[0] * np.sin(longitude)
    outward = vector[0] * np.cos(longitude) + vector[1] * np.sin(longitude)
    return np.stack([east, vector[2] * np.cos(latitude) - outward * np.sin(latitude)])
