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
    body_size,
    earth_centred,
    may_be_degrees,
    metres_per_degree,
    position_coordinates,
)
from xfractal._grid.georeference import Transform, input_transform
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
    of_dates: bool = False
    """The coordinate holds datetimes or timedeltas, and `step` is in seconds."""
    no_length_because: str = ""


def cell_sizes(data: xr.DataArray, dim: Hashable) -> CellSizes:
    pair = horizontal_dims(data)
    if pair and dim in pair and (transform := governing_transform(data, pair)):
        sizes = _transform_sizes(data, dim, pair, transform)
    else:
        sizes = _coordinate_sizes(data, dim)
    if LENGTH in sizes.known:
        return sizes
    angle = axis_angle(data, dim)
    if angle and sizes.step:
        sizes.known[ANGLE] = sizes.step
        latitude = _middle_latitude(data)
        if latitude is not None and not _is_track(data, dim):
            east, north = metres_per_degree(latitude)
            metres = body_size(data) * float(east if angle == "longitude" else north)
            sizes.known[LENGTH] = sizes.step * metres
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
    return crs_units(data) if axis_direction(data, dim) else ""


def axis_angle(data: xr.DataArray, dim: Hashable) -> str | None:
    """Either "longitude" or "latitude", if the axis is one, in degrees."""
    coordinate = dim_coordinate(data, dim)
    if coordinate is not None:
        if not may_be_degrees(coordinate):
            return None
        if kind := angle_kind(dim, coordinate):
            return kind
    direction = axis_direction(data, dim)
    if direction and unit_size(axis_units(data, dim), ANGLE) == 1:
        return "longitude" if direction == "x" else "latitude"
    return None


def axis_direction(data: xr.DataArray, dim: Hashable) -> str | None:
    """Either "x" or "y", if the dim is horizontal."""
    if pair := horizontal_dims(data):
        return {pair[0]: "y", pair[1]: "x"}.get(dim)
    # One row or column of a raster.
    return name if (name := str(dim).lower()) in ("x", "y") else None


def governing_transform(data: xr.DataArray, pair: tuple[Hashable, Hashable]) -> Transform | None:
    """The GeoTransform, where it alone places the cells: rotated, or with no coordinates."""
    transform = input_transform(data, pair)
    bare = any(dim not in data.coords.variables for dim in pair)
    return transform if transform and (transform.rotated or bare) else None


def _transform_sizes(
    data: xr.DataArray, dim: Hashable, pair: tuple[Hashable, Hashable], transform: Transform
) -> CellSizes:
    x, y = transform.row_step if dim == pair[0] else transform.column_step
    step, units = math.hypot(x, y), crs_units(data)
    if units != DEGREES:
        size = unit_size(units, LENGTH)
        return CellSizes(step, units, {LENGTH: step * size} if size else {})
    _, latitude = transform.position(data.sizes[pair[1]] / 2, data.sizes[pair[0]] / 2)
    east, north = metres_per_degree(latitude)
    metres = body_size(data) * math.hypot(x * east, y * north)
    return CellSizes(step, units, {ANGLE: step, LENGTH: metres})


def _coordinate_sizes(data: xr.DataArray, dim: Hashable) -> CellSizes:
    coordinate = dim_coordinate(data, dim)
    steps = None if coordinate is None else coordinate_steps(dim, coordinate)
    if coordinate is None or steps is None:
        return CellSizes()
    step = abs(steps.typical())
    if not step > 0:
        return CellSizes()
    if steps.in_seconds:
        calendar = getattr(coordinate.to_index()[0], "calendar", "")
        return CellSizes(step, "s", {TIME: step}, calendar, of_dates=True)
    calendar = text_attribute(coordinate, "calendar")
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
    # One row of a raster keeps its y as a scalar.
    if "y" in coordinates and not is_lazy(coordinates["y"]) and crs_units(data) == DEGREES:
        latitudes.append(coordinates["y"])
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
    with np.errstate(invalid="ignore"):
        points = earth_centred(*(p.isel(middle, missing_dims="ignore").values for p in position))
    if (metres := Steps(np.linalg.norm(np.diff(points), axis=0)).typical()) > 0:
        sizes.known[LENGTH] = body_size(data) * metres
