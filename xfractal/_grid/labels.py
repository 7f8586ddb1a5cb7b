"""Put dims, coordinates and the CRS on the numbers that the engine returns."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xfractal._engine.axis import AxisPlan
from xfractal._grid.attributes import text_attribute
from xfractal._grid.coordinates import ResultCoordinates
from xfractal._grid.crs import DEFAULT_GRID_MAPPING, crs_attribute, grid_mapping_name
from xfractal._grid.dims import horizontal_dims
from xfractal._grid.geographic import angle_kind
from xfractal._grid.georeference import Transform, input_transform
from xfractal._grid.steps import is_lazy

Pair = tuple[Hashable, Hashable]

INPUT_SOURCE = "xfractal_input"
"""The key in a result's encoding for the file that its input came from."""

# The spellings by which rioxarray finds the (y, x) dims without an `axis` attr.
_RASTER_DIMS = (("y", "x"), ("latitude", "longitude"))
_RASTER_STANDARD_NAMES = {
    "Y": ("latitude", "projection_y_coordinate"),
    "X": ("longitude", "projection_x_coordinate"),
}


@dataclass(frozen=True)
class Labels:
    """Everything about a result but its numbers."""

    dims: tuple[Hashable, ...]
    shape: tuple[int, ...]
    coordinates: Mapping[Hashable, xr.Variable]
    indexes: Mapping[Hashable, xr.Index]
    crs_attrs: Mapping[str, Any]
    source: Any = None
    """The input's file, which `write` then refuses to replace."""

    def array(
        self, values: Any, name: str, attrs: Mapping[str, Any], extra_dims: tuple[str, ...] = ()
    ) -> xr.DataArray:
        """Label NumPy or Dask values whose axes are `extra_dims` and then `dims`."""
        variable = xr.Variable((*extra_dims, *self.dims), values, {**attrs, **self.crs_attrs})
        if self.source is not None:
            variable.encoding[INPUT_SOURCE] = self.source
        if variable.shape[len(extra_dims) :] != self.shape:
            raise ValueError(f"Values of shape {variable.shape} do not end in {self.shape}.")
        coordinates = {
            key: _chunked_like(variable, coordinate) for key, coordinate in self.coordinates.items()
        }
        # Without fastpath, xarray copies and checks the coordinates for longer than a small
        # estimate takes.
        return xr.DataArray(
            variable, coordinates, name=name, indexes=dict(self.indexes), fastpath=True
        )


def _chunked_like(variable: xr.Variable, coordinate: xr.Variable) -> xr.Variable:
    """A copy of the coordinate. Datasets need lazy ones to have the chunks of the values."""
    if not (coordinate.dims and is_lazy(coordinate) and coordinate.size):
        return coordinate.copy(deep=False)
    # Zarr takes only chunks of one size, but for a smaller last one.
    even = {dim: max(sizes) for dim, sizes in coordinate.chunksizes.items()}
    return coordinate.chunk({dim: variable.chunksizes.get(dim, size) for dim, size in even.items()})


def dataset_of(layers: Iterable[xr.DataArray], coords: Any, attrs: Mapping[str, Any]) -> xr.Dataset:
    """Named layers whose shared coordinates are equal. Comparing those would compute lazy ones."""
    merged = xr.merge(list(layers), compat="override", join="override", combine_attrs="override")
    merged.attrs = dict(attrs)
    return merged.assign_coords(coords)


def text_labels(labels: Iterable[object]) -> np.ndarray:
    """As objects, because Zarr 3 has no standard type for text of fixed width."""
    return np.array([str(label) for label in labels], object)


def result_labels(
    data: xr.DataArray, axes: Mapping[Hashable, AxisPlan], names: Collection[str] = ()
) -> Labels:
    """The labels of a result with one value for each window of `axes`.

    `names` are those of the result's own layers, dims and coordinates. They displace the input's.
    """
    dims = tuple(dim for dim in data.dims if dim not in axes or not axes[dim].dropped)
    coordinates = ResultCoordinates(data, axes)
    for name in names:
        if name in dims or name in coordinates.indexes:
            raise ValueError(
                f"The result needs the name {name!r}, which is a dim or an index of the array. "
                f"Rename that first, as in .rename({name}='{name}_in')."
            )
        coordinates.variables.pop(name, None)
    pair = horizontal_dims(data) if len(dims) >= 2 else None
    if pair and not all(dim in dims for dim in pair):
        pair = None
    mapping = grid_mapping_name(data)
    transform = None
    if pair and (mapping is not None or _needs_transform(data, axes, pair)):
        transform = input_transform(data, pair)
    if pair and transform:
        transform = transform.of_windows(axes.get(pair[0]), axes.get(pair[1]))
        _place_bare_dims(coordinates, data, axes, pair, transform)
        if mapping is None and DEFAULT_GRID_MAPPING not in (*dims, *coordinates.variables):
            mapping = DEFAULT_GRID_MAPPING
            coordinates.add(mapping, (), np.array(0), {})
    for dim, plan in axes.items():
        if not plan.dropped and dim not in coordinates.variables:
            coordinates.add(dim, (dim,), _centre_indices(plan), {})
    if pair:
        _mark_axes(coordinates, pair)

    # In attrs rather than encoding: only then does a plain open_dataarray find the CRS again.
    crs_attrs: dict[str, Any] = {}
    if mapping is not None:
        holder = coordinates.variables[mapping]
        if holder.dtype.kind not in "iuf":  # GDAL writes an empty character, which Zarr 3 lacks
            coordinates.add(mapping, (), np.array(0), holder.attrs)
        _update_grid_mapping(coordinates.variables[mapping], transform, axes)
        crs_attrs["grid_mapping"] = mapping
    if crs := crs_attribute(data):
        crs_attrs["crs"] = crs
    shape = tuple(_count(data, axes, dim) for dim in dims)
    source = data.encoding.get("source")
    return Labels(dims, shape, coordinates.variables, coordinates.indexes, crs_attrs, source)


def _count(data: xr.DataArray, axes: Mapping[Hashable, AxisPlan], dim: Hashable) -> int:
    return axes[dim].count if dim in axes else data.shape[data.dims.index(dim)]


def _needs_transform(data: xr.DataArray, axes: Mapping[Hashable, AxisPlan], pair: Pair) -> bool:
    """Whether a georeferenced grid with no grid mapping would be lost without one."""
    if "transform" in data.attrs:
        return True
    # The coordinates of one row or column do not tell the size of a cell.
    if all(_count(data, axes, dim) > 1 for dim in pair):
        return False
    x = data.coords.variables.get(pair[1])
    return "crs" in data.attrs or (x is not None and bool(x.attrs or angle_kind(pair[1], x)))


def _centre_indices(plan: AxisPlan) -> np.ndarray:
    centres = plan.centres()
    return centres.astype(np.int64) if centres[0].is_integer() else centres


def _place_bare_dims(
    coordinates: ResultCoordinates,
    data: xr.DataArray,
    axes: Mapping[Hashable, AxisPlan],
    pair: Pair,
    transform: Transform,
) -> None:
    """Give coordinates to a raster that has only a transform. Indices would displace the map."""
    if transform.rotated or axes.keys().isdisjoint(pair):
        return
    lines = (transform.y_origin, transform.y_per_row), (transform.x_origin, transform.x_per_column)
    for dim, (edge, step) in zip(pair, lines, strict=True):
        if dim not in coordinates.variables:
            centres = np.arange(_count(data, axes, dim)) + 0.5
            coordinates.add(dim, (dim,), edge + step * centres, {})


def _mark_axes(coordinates: ResultCoordinates, pair: Pair) -> None:
    if pair in _RASTER_DIMS:
        return
    for dim, axis in zip(pair, "YX", strict=True):
        coordinate = coordinates.variables.get(dim)
        if coordinate is None:
            continue
        if text_attribute(coordinate, "standard_name") not in _RASTER_STANDARD_NAMES[axis]:
            coordinate.attrs.setdefault("axis", axis)


def _update_grid_mapping(
    mapping: xr.Variable, transform: Transform | None, axes: Mapping[Hashable, AxisPlan]
) -> None:
    if transform:
        mapping.attrs["GeoTransform"] = transform.as_text()
    else:
        mapping.attrs.pop("GeoTransform", None)
    if any(plan.count != plan.size for plan in axes.values()):
        # Control points and camera models refer to the input's rows and columns.
        mapping.attrs.pop("gcps", None)
        mapping.attrs.pop("rpcs", None)
