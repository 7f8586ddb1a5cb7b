"""Labels a result so that GDAL finds it in the right place on the ground."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

# GDAL's order: x of the corner, x per column, x per row, y of the corner, y per column, y per row.
GeoTransform = tuple[float, ...]

_NAMES = {
    "X": {"x", "lon", "long", "longitude", "easting", "rlon", "xc"},
    "Y": {"y", "lat", "latitude", "northing", "rlat", "yc"},
}
_STANDARD_NAMES = {
    "X": ("longitude", "projection_x_coordinate", "grid_longitude"),
    "Y": ("latitude", "projection_y_coordinate", "grid_latitude"),
}
_DEGREES = {"X": "degrees_east", "Y": "degrees_north"}
_WGS84 = {
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "longitude_of_prime_meridian": 0.0,
    "crs_wkt": (
        'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
        'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],'
        'AXIS["Latitude",NORTH],AXIS["Longitude",EAST],AUTHORITY["EPSG","4326"]]'
    ),
}
# How far from an even grid a coordinate may lie, in cells, beyond its own rounding.
_MOST_DRIFT = 0.02


@dataclass(frozen=True)
class Georeference:
    y: Hashable
    x: Hashable
    grid_mapping: Hashable | None
    transform: GeoTransform | None
    obstacle: str = ""  # Why there is no transform.


def georeference(dataset: xr.Dataset) -> tuple[xr.Dataset, Georeference | None]:
    """A copy with y and x last and labelled, and with its CRS and transform in a grid mapping."""
    dataset = dataset.copy()
    mapping = _grid_mapping(dataset)
    if mapping is not None:
        dataset = dataset.set_coords(mapping)
    y, x = _find_axis(dataset, "Y"), _find_axis(dataset, "X")
    if y is None or x is None or x == y:
        return dataset, None
    dataset = dataset.transpose(..., y, x)
    crs = {} if mapping is None else dict(dataset[mapping].attrs)
    geographic = _is_geographic(dataset, y, x, crs)
    if geographic and not crs.keys() & {"crs_wkt", "spatial_ref", "grid_mapping_name"}:
        crs |= _WGS84
        mapping = "spatial_ref" if mapping is None else mapping
    stored = _stored_transform(crs)
    for dim, axis in ((y, "Y"), (x, "X")):
        if dim in dataset.coords:
            dataset = dataset.assign_coords({dim: _labelled(dataset[dim], axis, geographic, crs)})
    transform, obstacle = _transform(dataset, y, x, stored, has_crs=bool(crs))
    if mapping is not None:
        crs.pop("GeoTransform", None)
        if transform is not None:
            crs["GeoTransform"] = " ".join(map(repr, transform))
        dataset = dataset.assign_coords({mapping: xr.Variable((), np.int32(0), crs)})
        for variable in dataset.data_vars.values():
            if {y, x} <= set(variable.dims):
                variable.attrs["grid_mapping"] = mapping
    return dataset, Georeference(y, x, mapping, transform, obstacle)


def _grid_mapping(dataset: xr.Dataset) -> Hashable | None:
    named = [
        source.get("grid_mapping")
        for variable in dataset.data_vars.values()
        for source in (variable.attrs, variable.encoding)
    ]
    marks = {"crs_wkt", "spatial_ref", "grid_mapping_name", "GeoTransform"}
    scalars = {name: v for name, v in dataset.variables.items() if v.ndim == 0}
    marked = [name for name, variable in scalars.items() if marks & variable.attrs.keys()]
    return next((name for name in named + marked if name in scalars), None)


def _find_axis(dataset: xr.Dataset, axis: str) -> Hashable | None:
    numeric = [dim for dim in dataset.dims if dataset[dim].dtype.kind in "iuf"]
    declared = [
        dim
        for dim in numeric
        if str(dataset[dim].attrs.get("axis")).upper() == axis
        or str(dataset[dim].attrs.get("standard_name")) in _STANDARD_NAMES[axis]
        or _in_degrees(dataset[dim], axis)
    ]
    named = [dim for dim in numeric if str(dim).lower() in _NAMES[axis]]
    return next(iter(declared + named), None)


def _in_degrees(coordinate: Any, axis: str) -> bool:
    units = str(coordinate.attrs.get("units")).lower().replace("_", "").replace(" ", "")
    direction = _DEGREES[axis].removeprefix("degrees_")
    return units.removeprefix("degree").removeprefix("s") in (direction, direction[0])


def _looks_geographic(coordinate: Any, axis: str) -> bool:
    word = _STANDARD_NAMES[axis][0]
    if "standard_name" in coordinate.attrs and coordinate.attrs["standard_name"] != word:
        return False
    named = str(coordinate.name).lower() in (word, word[:3], word[:4])
    in_degrees = str(coordinate.attrs.get("units", "deg")).lower().startswith("deg")
    return _in_degrees(coordinate, axis) or (
        in_degrees and (named or "standard_name" in coordinate.attrs)
    )


def _is_geographic(dataset: xr.Dataset, y: Hashable, x: Hashable, crs: dict[Any, Any]) -> bool:
    if y not in dataset.coords or x not in dataset.coords:
        return False
    if "grid_mapping_name" in crs:
        return crs["grid_mapping_name"] == "latitude_longitude"
    if wkt := crs.get("crs_wkt", crs.get("spatial_ref")):
        return str(wkt).startswith(("GEOGCS", "GEOGCRS")) and "DERIVING" not in str(wkt)
    # A padded window's centre can lie a little past the pole; a row number can lie far past it.
    on_earth = bool(np.all(np.abs(dataset[y].values[1:-1]) <= 90))
    return on_earth and _looks_geographic(dataset[y], "Y") and _looks_geographic(dataset[x], "X")


def _labelled(
    coordinate: xr.DataArray, axis: str, geographic: bool, crs: dict[Any, Any]
) -> xr.Variable:
    values, attrs = coordinate.values, dict(coordinate.attrs)
    if geographic:
        attrs |= {"standard_name": _STANDARD_NAMES[axis][0], "units": _DEGREES[axis]}
        steps = np.diff(values.astype(float))
        if axis == "X" and (steps > 0).any() and (steps < 0).any():
            values = np.unwrap(values.astype(float), period=360)
    elif crs:
        attrs.setdefault("standard_name", _STANDARD_NAMES[axis][1])
    return xr.Variable(coordinate.dims, values, {"axis": axis} | attrs)


def _stored_transform(crs: dict[Any, Any]) -> GeoTransform | None:
    stored = crs.get("GeoTransform", "")
    try:
        numbers = tuple(map(float, stored.split() if isinstance(stored, str) else stored))
    except (TypeError, ValueError):
        return None
    return numbers if len(numbers) == 6 else None


def _transform(
    dataset: xr.Dataset, y: Hashable, x: Hashable, stored: GeoTransform | None, has_crs: bool
) -> tuple[GeoTransform | None, str]:
    """Coordinates come first, since slicing a grid leaves its stored transform stale."""
    if stored and (stored[2] or stored[4] or not {y, x} <= set(dataset.coords)):
        return stored, ""
    if _is_curvilinear(dataset, y, x, has_crs):
        return None, "its cells are placed by 2-D latitudes and longitudes"
    edges = []
    for dim, known in ((x, stored and stored[1]), (y, stored and stored[5])):
        values = dataset[dim].values
        if values.size == 1 and not known:
            return None, f"it is one cell wide along {dim!r}, and that cell's size is unknown"
        first, last = float(values[0]), float(values[-1])
        step = (last - first) / (values.size - 1) if values.size > 1 else float(known or 0)
        rounding = 2 * float(np.spacing(np.abs(values).max())) if values.dtype.kind == "f" else 0
        drift = np.abs(values - (first + step * np.arange(values.size))).max()
        if not step or not drift <= _MOST_DRIFT * abs(step) + rounding:
            return None, f"its {dim!r} coordinate is not evenly spaced"
        edges.append((first - step / 2, step))
    (left, width), (top, height) = edges
    return (left, width, 0.0, top, 0.0, height), ""


def _is_curvilinear(dataset: xr.Dataset, y: Hashable, x: Hashable, has_crs: bool) -> bool:
    placed = has_crs and x in dataset.coords and "units" in dataset[x].attrs
    return not placed and any(
        set(coordinate.dims) == {y, x} and _looks_geographic(coordinate, "Y")
        for coordinate in dataset.coords.values()
    )
