"""The GeoTransform of the input, and of the map made from it."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from xfractal._engine.axis import AxisPlan
from xfractal._grid.attributes import numbers_in
from xfractal._grid.crs import grid_mapping_name
from xfractal._grid.steps import coordinate_steps, dim_coordinate, is_lazy

Point = tuple[float, float]


class Transform(NamedTuple):
    """From (column, row), counted from the grid's outer corner, to (x, y). In GDAL's order."""

    x_origin: float
    x_per_column: float
    x_per_row: float
    y_origin: float
    y_per_column: float
    y_per_row: float

    @property
    def rotated(self) -> bool:
        return self.x_per_row != 0 or self.y_per_column != 0

    @property
    def north_up_flips(self) -> tuple[bool, bool]:
        """Whether rows and columns must be reversed to put north up and east on the right."""
        upright = not self.rotated
        return upright and self.y_per_row > 0, upright and self.x_per_column < 0

    @property
    def column_step(self) -> Point:
        return self.x_per_column, self.y_per_column

    @property
    def row_step(self) -> Point:
        return self.x_per_row, self.y_per_row

    def position(self, column: float, row: float) -> Point:
        return (
            self.x_origin + column * self.x_per_column + row * self.x_per_row,
            self.y_origin + column * self.y_per_column + row * self.y_per_row,
        )

    def of_windows(self, rows: AxisPlan | None, columns: AxisPlan | None) -> "Transform":
        """The transform of the map whose cells are centred on these windows."""
        (left, wide), (top, high) = _corner_and_step(columns), _corner_and_step(rows)
        x, y = self.position(left, top)
        (a, d), (b, e) = self.column_step, self.row_step
        return Transform(x, a * wide, b * high, y, d * wide, e * high)

    def as_text(self) -> str:
        return " ".join(str(float(number)) for number in self)


def _corner_and_step(plan: AxisPlan | None) -> tuple[float, int]:
    if plan is None:
        return 0.0, 1
    return ((plan.window - plan.step) / 2 if plan.boundary == "trim" else 0.0), plan.step


def input_transform(data: xr.DataArray, pair: tuple[Hashable, Hashable]) -> Transform | None:
    """The grid's transform. Slicing leaves a stored one stale, so the coordinates come first."""
    stored = _stored_transform(data)
    if stored and stored.rotated:
        return _refitted(stored, data, pair)
    y = _edge_and_step(data, pair[0], stored and (stored.y_origin, stored.y_per_row))
    x = _edge_and_step(data, pair[1], stored and (stored.x_origin, stored.x_per_column))
    return Transform(x[0], x[1], 0.0, y[0], 0.0, y[1]) if x and y else None


def _stored_transform(data: xr.DataArray) -> Transform | None:
    name = grid_mapping_name(data)
    attrs = {} if name is None else data.coords.variables[name].attrs
    numbers = numbers_in(attrs.get("GeoTransform"))
    if len(numbers) != 6:
        affine = data.attrs.get("transform")
        if hasattr(affine, "to_gdal"):
            numbers = list(affine.to_gdal())  # type: ignore[union-attr]
        elif len(numbers := numbers_in(affine)) in (6, 9):
            numbers = [numbers[index] for index in (2, 0, 1, 5, 3, 4)]
    if len(numbers) != 6 or not all(map(math.isfinite, numbers)):
        return None
    return Transform(*map(float, numbers))


def _edge_and_step(data: xr.DataArray, dim: Hashable, stored: Point | None) -> Point | None:
    if dim not in data.coords.variables:
        return stored
    coordinate = dim_coordinate(data, dim)
    if coordinate is None or coordinate.dtype.kind not in "iuf" or coordinate.size == 0:
        return None
    steps = coordinate_steps(dim, coordinate)
    if steps is None or (coordinate.size == 1 and stored is None):
        return None
    first, extent, count = float(coordinate.values[0]), float(steps.values.sum()), steps.values.size
    edge, step = stored or (math.nan, math.nan)
    # Where the stored numbers still fit, they are free of the coordinate's rounding.
    slack = 1e-6 * abs(step) + steps.rounding
    if not abs(extent - count * step) <= slack:
        step = extent / count
    if not abs(first - step / 2 - edge) <= slack:
        edge = first - step / 2
    return (edge, step) if math.isfinite(edge) and step else None


def _refitted(stored: Transform, data: xr.DataArray, pair: tuple[Hashable, Hashable]) -> Transform:
    """A rotated transform, brought up to date with rioxarray's 2-D `xc` and `yc`."""
    coordinates = [data.coords.variables.get(name) for name in ("xc", "yc")]
    usable = [c for c in coordinates if c is not None and set(c.dims) == set(pair) and c.size]
    if len(usable) < 2 or any(map(is_lazy, usable)):
        return stored

    def centre(row: int, column: int) -> np.ndarray:
        return np.array([float(c[{pair[0]: row, pair[1]: column}].values) for c in usable])

    last_row, last_column = (data.sizes[dim] - 1 for dim in pair)
    first = centre(0, 0)
    across = (centre(0, -1) - first) / last_column if last_column else np.array(stored.column_step)
    down = (centre(-1, 0) - first) / last_row if last_row else np.array(stored.row_step)
    x, y = first - (across + down) / 2
    fitted = Transform(*map(float, (x, across[0], down[0], y, across[1], down[1])))
    close = np.allclose(fitted, stored, rtol=0, atol=1e-8 * math.hypot(*stored.column_step))
    return stored if close or not np.isfinite(fitted).all() else fitted
