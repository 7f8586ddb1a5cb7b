"""How large one cell of an axis is, in each measure that its labels allow."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from xfractal._grid.attributes import text_attribute
from xfractal._grid.crs import DEGREES, crs_units
from xfractal._grid.dims import horizontal_dims
from xfractal._grid.geographic import (
    angle_kind,
    ground_displacement,
    may_be_degrees,
    metres_per_degree,
    position_coordinates,
)
from xfractal._grid.georeference import input_transform
from xfractal._grid.steps import Steps, coordinate_steps, dim_coordinate, is_lazy
from xfractal._grid.units import ANGLE, LENGTH, TIME, unit_size


@dataclass
class CellSizes:
    step: float | None = None
    """The typical step of the coordinate, unsigned, in `units`."""
    units: str = ""
    known: dict[str, float] = field(default_factory=dict)
    """Metres, degrees or seconds, by kind of unit."""
    calendar: str = ""
    no_length_because: str = ""


def cell_sizes(data: xr.DataArray, dim: Hashable) -> CellSizes:
    sizes = _own_sizes(data, dim)
    if LENGTH in sizes.known:
        return sizes
    angle = axis_angle(data, dim)
    if angle and sizes.step:
        sizes.known[ANGLE] = sizes.step
        latitude = _middle_latitude(data)
        if latitude is not None and not _is_track(data, dim):
            east, north = metres_per_degree(latitude)
            sizes.known[LENGTH] = sizes.step * float(east if angle == "longitude" else north)
            return sizes
        sizes.no_length_because = (
            "the length of a degree of longitude depends on the latitude, which the array does "
            "not give. Assign a 'lat' coordinate, use degrees"
        )
    _measure_between_positions(data, dim, sizes)
    return sizes


def axis_units(data: xr.DataArray, dim: Hashable) -> str:
    """The units of the dim's coordinate, or else those that the CRS gives a horizontal dim."""
    coordinate = data.coords.variables.get(dim)
    if coordinate is not None and (units := text_attribute(coordinate, "units")):
        return units.partition(" since ")[0].strip()
    return crs_units(data) if _direction(data, dim) else ""


def axis_angle(data: xr.DataArray, dim: Hashable) -> str | None:
    """Either "longitude" or "latitude", if the axis is one, in degrees."""
    coordinate = dim_coordinate(data, dim)
    if coordinate is not None:
        if not may_be_degrees(coordinate):
            return None
        if kind := angle_kind(dim, coordinate):
            return kind
    direction = _direction(data, dim)
    if direction and unit_size(axis_units(data, dim), ANGLE) == 1:
        return "longitude" if direction == "x" else "latitude"
    return None


def _direction(data: xr.DataArray, dim: Hashable) -> str | None:
    if pair := horizontal_dims(data):
        return {pair[0]: "y", pair[1]: "x"}.get(dim)
    # One row or column of a raster.
    return name if (name := str(dim).lower()) in ("x", "y") else None


def _own_sizes(data: xr.DataArray, dim: Hashable) -> CellSizes:
    """What the dim's own coordinate, or the GeoTransform, says."""
    coordinate = dim_coordinate(data, dim)
    steps = None if coordinate is None else coordinate_steps(dim, coordinate)
    step = abs(steps.typical()) if steps else math.nan
    pair = horizontal_dims(data)
    transform = input_transform(data, pair) if pair and dim in pair else None
    if pair and transform and (transform.rotated or math.isnan(step)):
        step = math.hypot(*(transform.row_step if dim == pair[0] else transform.column_step))
    if not step > 0:
        return CellSizes()
    if coordinate is not None and steps and steps.in_seconds:
        calendar = getattr(coordinate[:1].values[0], "calendar", "")
        return CellSizes(step, "s", {TIME: step}, calendar)
    calendar = "" if coordinate is None else text_attribute(coordinate, "calendar")
    units = axis_units(data, dim)
    known = {
        kind: step * size
        for kind in (LENGTH, ANGLE, TIME)
        if (size := unit_size(units, kind, calendar)) and not (kind == TIME and units == "M")
    }
    return CellSizes(step, units, known, calendar)


def _is_track(data: xr.DataArray, dim: Hashable) -> bool:
    """Whether both latitude and longitude change along this one dim."""
    position = position_coordinates(data)
    return position is not None and all(part.dims == (dim,) for part in position)


def _middle_latitude(data: xr.DataArray) -> float | None:
    coordinates = data.coords.variables
    latitudes = [
        coordinate
        for name, coordinate in coordinates.items()
        if coordinate.ndim <= 1 and not is_lazy(coordinate)
        if (axis_angle(data, name) if name in data.dims else angle_kind(name, coordinate))
        == "latitude"
    ]
    if not latitudes and crs_units(data) == DEGREES:
        if "y" in coordinates and not is_lazy(coordinates["y"]):
            latitudes = [coordinates["y"]]
        elif (pair := horizontal_dims(data)) and (transform := input_transform(data, pair)):
            return transform.position(data.sizes[pair[1]] / 2, data.sizes[pair[0]] / 2)[1]
    for latitude in latitudes:
        values = np.asarray(latitude.values, float)
        if (values := values[np.abs(values) <= 90.001]).size:
            return float(values.min() + values.max()) / 2
    return None


def _measure_between_positions(data: xr.DataArray, dim: Hashable, sizes: CellSizes) -> None:
    """Add the distance between neighbouring latitudes and longitudes along the middle line."""
    position = position_coordinates(data)
    if position is None or not any(dim in part.dims for part in position):
        return
    if any(map(is_lazy, position)):
        sizes.no_length_because = (
            "the latitudes and longitudes are Dask arrays. Load them first, as in "
            "da.assign_coords(lat=da.lat.compute(), lon=da.lon.compute())"
        )
        return
    middle = {other: size // 2 for other, size in data.sizes.items() if other != dim}
    latitude, longitude = np.broadcast_arrays(
        *(part.isel(middle, missing_dims="ignore").values.astype(float) for part in position)
    )
    east, north = ground_displacement(latitude[:-1], longitude[:-1], latitude[1:], longitude[1:])
    if (metres := Steps(np.hypot(east, north)).typical()) > 0:
        sizes.known[LENGTH] = metres
