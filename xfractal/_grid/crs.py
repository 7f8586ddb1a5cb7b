"""Find the grid mapping, and read what is needed from it without a projection library."""

import functools
import math
import re
from collections.abc import Hashable

import xarray as xr

from xfractal._grid.attributes import numbers_in, text_attribute

DEFAULT_GRID_MAPPING = "spatial_ref"
DEGREES = "degrees"

_CRS_ATTRIBUTES = ("crs_wkt", "spatial_ref", "grid_mapping_name", "GeoTransform")
_LINEAR_UNITS = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "US_survey_foot": 1200 / 3937}
_PLANE_CRS = re.compile(r"\b(?:PROJCS|PROJCRS|LOCAL_CS|ENGCRS)\s*\[")
_GEOGRAPHIC_CRS = re.compile(r"\b(?:GEOGCS|GEOGCRS|GEODCRS)\s*\[")
_ELLIPSOID = re.compile(r'\b(?:SPHEROID|ELLIPSOID)\s*\[\s*"[^"]*"\s*,\s*(\d+\.?\d*)')


def is_grid_mapping(variable: xr.Variable) -> bool:
    return not variable.dims and any(key in variable.attrs for key in _CRS_ATTRIBUTES)


def grid_mapping_name(data: xr.DataArray) -> Hashable | None:
    """The name of the scalar coordinate that holds the CRS."""
    scalars = {name: v for name, v in data.coords.variables.items() if not v.dims}
    if not scalars:
        return None
    declared = data.encoding.get("grid_mapping") or text_attribute(data, "grid_mapping")
    # CF also allows the long form "crs: x y".
    if (name := str(declared).partition(":")[0].strip()) in scalars:
        return name
    found = [name for name, v in scalars.items() if is_grid_mapping(v)]
    return DEFAULT_GRID_MAPPING if DEFAULT_GRID_MAPPING in found else next(iter(found), None)


def crs_attribute(data: xr.DataArray) -> str:
    """The CRS as text, where older readers keep it: in the array's own attrs."""
    crs = data.attrs.get("crs")
    to_wkt = getattr(crs, "to_wkt", None)
    return to_wkt() if to_wkt else text_attribute(data, "crs")


def crs_units(data: xr.DataArray) -> str:
    """The units of the CRS's horizontal axes: DEGREES, a unit of length, or "" if unknown."""
    name = grid_mapping_name(data)
    if name is not None:
        mapping = data.coords.variables[name]
        if text := _mapping_text(mapping):
            return _units_of(text)
        if text_attribute(mapping, "grid_mapping_name").endswith("latitude_longitude"):
            return DEGREES
    return _units_of(text) if (text := crs_attribute(data)) else ""


def declared_radius(data: xr.DataArray) -> float | None:
    """The equatorial radius, in metres, of the body that the CRS describes."""
    name, text = grid_mapping_name(data), crs_attribute(data)
    if name is not None:
        mapping = data.coords.variables[name]
        for key in ("semi_major_axis", "earth_radius"):
            if radii := numbers_in(mapping.attrs.get(key)):
                return float(radii[0])
        text = _mapping_text(mapping) or text
    match = _ELLIPSOID.search(_as_wkt(text))
    return float(match[1]) if match else None


def _mapping_text(mapping: xr.Variable) -> str:
    return text_attribute(mapping, "crs_wkt") or text_attribute(mapping, "spatial_ref")


@functools.lru_cache(maxsize=32)
def _units_of(crs: str) -> str:
    wkt = re.sub(r'"[^"]*"', "", _as_wkt(crs)).upper()
    if plane := _PLANE_CRS.search(wkt):
        metres = _last_unit(wkt[plane.end() :], "LENGTH")
        known = (k for k, size in _LINEAR_UNITS.items() if math.isclose(metres, size, rel_tol=1e-7))
        return next(known, f"{metres!r} m" if metres > 0 else "")
    if geographic := _GEOGRAPHIC_CRS.search(wkt):
        radians = _last_unit(wkt[geographic.end() :], "ANGLE")
        return DEGREES if math.isclose(radians, math.radians(1), rel_tol=1e-6) else ""
    return ""


def _last_unit(wkt: str, quantity: str) -> float:
    """The size of the last unit before the open bracket closes, which is that of the axes."""
    depth = 1
    for bracket in re.finditer(r"[\[\]]", wkt):
        depth += 1 if bracket[0] == "[" else -1
        if depth == 0:
            wkt = wkt[: bracket.start()]
            break
    sizes = re.findall(rf"\b(?:{quantity})?UNIT\s*\[\s*,\s*(\d*\.?\d+(?:E[-+]?\d+)?)", wkt)
    return float(sizes[-1]) if sizes else math.nan


@functools.lru_cache(maxsize=32)
def _as_wkt(crs: str) -> str:
    """Look up a code such as "EPSG:32633", if pyproj is there to do it."""
    if "[" in crs or not crs:
        return crs
    try:
        import pyproj
    except ImportError:
        return ""
    try:
        return pyproj.CRS.from_user_input(crs.removeprefix("+init=")).to_wkt()
    except pyproj.exceptions.CRSError:
        return ""
