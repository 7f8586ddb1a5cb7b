"""The size and direction of cells on the ground."""

import itertools
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xfractal._engine.axis import AxisPlan
from xfractal._grid.cell_sizes import (
    axis_angle,
    axis_direction,
    axis_units,
    cell_sizes,
    governing_transform,
)
from xfractal._grid.crs import DEGREES, crs_units
from xfractal._grid.dims import horizontal_dims
from xfractal._grid.geographic import (
    earth_centred,
    east_and_north,
    metres_per_degree,
    position_coordinates,
)
from xfractal._grid.georeference import Transform
from xfractal._grid.interpolation import at_centres
from xfractal._grid.steps import coordinate_steps, dim_coordinate
from xfractal._grid.units import DAY, LENGTH, TIME, unit_size

Axes = Mapping[Hashable, AxisPlan]

_TIME_UNITS = {"days": DAY, "hours": 3600.0, "minutes": 60.0}
# The leading dims of the vectors: a step along y or along x, then its east or north part.
_STEP, _PART = "__step__", "__part__"
_REACH = 2
"""A local step is the mean over this many cells to each side, which damps rounding."""


def cell_length(data: xr.DataArray, dim: Hashable) -> tuple[float, str] | None:
    """The typical size of one cell along `dim`, and its unit ("" if that is unknown).

    Latitudes and longitudes give metres, at the middle of the grid. Datetimes give days, hours,
    minutes or seconds, whichever is the largest that fits. Other coordinates keep their units.
    """
    sizes = cell_sizes(data, dim)
    if sizes.step and sizes.of_dates:
        unit = next((name for name, size in _TIME_UNITS.items() if sizes.step >= size), "seconds")
        return sizes.step / _TIME_UNITS.get(unit, 1), unit
    if LENGTH in sizes.known and TIME not in sizes.known and not unit_size(sizes.units, LENGTH):
        return sizes.known[LENGTH], "m"
    return (sizes.step, sizes.units) if sizes.step else None


def mean_cell_length(data: xr.DataArray, dims: Sequence[Hashable]) -> tuple[float, str] | None:
    """The geometric mean of `cell_length` along these dims, if they share a unit."""
    sides = [side for dim in dims if (side := cell_length(data, dim))]
    if len(sides) < len(dims) or len({unit for _, unit in sides}) > 1:
        return None
    return math.prod(length for length, _ in sides) ** (1 / len(sides)), sides[0][1]


def cell_vectors(data: xr.DataArray, axes: Axes) -> Any:
    """The ground displacement of one index step along each of the two dims of `axes`.

    Element [k, :] is (east or +x, north or +y) for the k-th dim, at each window's centre. The
    other axes broadcast against the result's dims. The values are metres where the labels allow,
    and a Dask array where they come from Dask-backed coordinates.
    """
    y, x = _as_y_and_x(data, axes)
    vectors = _vectors(data, axes, y, x)
    dropped = [dim for dim in vectors.dims if dim in axes and axes[dim].dropped]
    dims = [dim for dim in data.dims if dim not in axes or not axes[dim].dropped]
    values = vectors.squeeze(dropped).set_dims([_STEP, _PART, *dims]).data
    return values if next(iter(axes)) == y else values[::-1]


def _as_y_and_x(data: xr.DataArray, axes: Axes) -> tuple[Hashable, Hashable]:
    first, last = (dim for dim in data.dims if dim in axes)
    if axis_direction(data, first) == "x" or axis_direction(data, last) == "y":
        return last, first
    return first, last


def _vectors(data: xr.DataArray, axes: Axes, y: Hashable, x: Hashable) -> xr.Variable:
    if horizontal_dims(data) == (y, x) and (transform := governing_transform(data, (y, x))):
        return _from_transform(data, axes, y, x, transform)
    dy, dx = (_local_steps(data, dim, axes[dim]) for dim in (y, x))
    y_unit, x_unit = (unit_size(axis_units(data, dim), LENGTH) for dim in (y, x))
    if dy is not None and dx is not None and y_unit and x_unit:
        return _aligned(dy * y_unit, dx * x_unit)
    position = position_coordinates(data)
    if position and _places_cells(position, data, y, x):
        return _from_positions(*position, axes, y, x)
    if dy is None or dx is None:
        # With nothing to compare the two axes by, the cells are squares.
        return _aligned(*(xr.Variable((), 1.0) if d is None else d / abs(d) for d in (dy, dx)))
    if (axis_angle(data, y), axis_angle(data, x)) == ("latitude", "longitude"):
        latitude = at_centres(y, data.coords.variables[y], {y: axes[y]}).astype(float)
        # The last window may be centred past the pole, though its cells are not.
        latitude = np.clip(latitude, *np.sort(data.coords.variables[y].values[[0, -1]]))
        east, north = (xr.Variable((y,), metres) for metres in metres_per_degree(latitude))
        return _aligned(dy * north, dx * east)
    return _aligned(dy, dx)


def _places_cells(
    position: tuple[xr.Variable, xr.Variable], data: xr.DataArray, y: Hashable, x: Hashable
) -> bool:
    """Whether latitude and longitude tell more than the dims' own coordinates do."""
    latitude, longitude = position
    if not {y, x} <= {*latitude.dims, *longitude.dims}:
        return False
    return latitude.ndim > 1 or not (axis_angle(data, y) and axis_angle(data, x))


def _aligned(north_per_row: xr.Variable, east_per_column: xr.Variable) -> xr.Variable:
    along_y = xr.Variable((_STEP, _PART), [[0.0, 1.0], [0.0, 0.0]])
    along_x = xr.Variable((_STEP, _PART), [[0.0, 0.0], [1.0, 0.0]])
    return along_y * north_per_row + along_x * east_per_column


def _around_centres(plan: AxisPlan) -> tuple[np.ndarray, np.ndarray]:
    """For each window, a cell shortly before its centre and one shortly after."""
    centres, last = np.minimum(plan.centres(), plan.size - 1), plan.size - 1
    before, after = np.floor(centres - _REACH), np.ceil(centres + _REACH)
    return before.clip(0, last).astype(np.intp), after.clip(0, last).astype(np.intp)


def _local_steps(data: xr.DataArray, dim: Hashable, plan: AxisPlan) -> xr.Variable | None:
    """The signed step of a coordinate of numbers at each window, or one step for them all."""
    coordinate = dim_coordinate(data, dim)
    steps = None if coordinate is None else coordinate_steps(dim, coordinate)
    if steps is None or steps.in_seconds or np.isnan(typical := steps.typical()):
        return None
    constant = np.ptp(steps.values) <= 2 * steps.rounding + 1e-6 * abs(typical)
    if constant or steps.first_uneven() is not None:
        return xr.Variable((), typical)
    before, after = _around_centres(plan)
    travelled = np.append(0, steps.values.cumsum())
    return xr.Variable((dim,), (travelled[after] - travelled[before]) / (after - before))


def _from_transform(
    data: xr.DataArray, axes: Axes, y: Hashable, x: Hashable, transform: Transform
) -> xr.Variable:
    vectors = xr.Variable((_STEP, _PART), [transform.row_step, transform.column_step])
    units = crs_units(data)
    if units != DEGREES:
        return vectors * (unit_size(units, LENGTH) or 1)
    latitude: Any = xr.Variable((), transform.y_origin)
    for dim, degrees in ((y, transform.y_per_row), (x, transform.y_per_column)):
        if degrees:
            cells = xr.Variable((dim,), np.minimum(axes[dim].centres(), axes[dim].size - 1) + 0.5)
            lazy = data.chunks is not None and transform.rotated
            latitude = latitude + degrees * (cells.chunk(1024) if lazy else cells)
    return vectors * xr.Variable.concat(metres_per_degree(latitude), _PART)


def _from_positions(
    latitude: xr.Variable, longitude: xr.Variable, axes: Axes, y: Hashable, x: Hashable
) -> xr.Variable:
    rows, columns = _around_centres(axes[y]), _around_centres(axes[x])
    corners = [
        part.to_base_variable().isel({y: row, x: column}, missing_dims="ignore")
        for row, column in itertools.product(rows, columns)
        for part in (latitude, longitude)
    ]
    spans = [
        xr.Variable((dim,), np.maximum(after - before, 1))
        for dim, (before, after) in ((y, rows), (x, columns))
    ]
    return xr.apply_ufunc(
        _between_corners,
        *spans,
        *corners,
        output_core_dims=[[_STEP, _PART]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {_STEP: 2, _PART: 2}, "allow_rechunk": True},
        keep_attrs=False,
    )


def _between_corners(rows: np.ndarray, columns: np.ndarray, *corners: np.ndarray) -> np.ndarray:
    """Steps from four (latitude, longitude) corners. In space, so that poles are no obstacle."""
    rows, columns, *angles = np.broadcast_arrays(rows, columns, *corners)
    with np.errstate(invalid="ignore"):
        first, across, down, opposite = map(earth_centred, angles[::2], angles[1::2])
        centre = first + across + down + opposite
        along_y = east_and_north(down + opposite - first - across, centre) / (2 * rows)
        along_x = east_and_north(across + opposite - first - down, centre) / (2 * columns)
    return np.moveaxis(np.stack([along_y, along_x]), (0, 1), (-2, -1))
