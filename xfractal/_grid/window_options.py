"""Turn the `window`, `step` and `boundary` arguments into a plan for each axis."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xfractal._arguments import is_whole, one_of, suggestion, unboxed
from xfractal._engine.axis import BOUNDARIES, AxisPlan
from xfractal._grid.cell_sizes import axis_angle
from xfractal._grid.lengths import cells_in, is_length
from xfractal._grid.steps import coordinate_steps, dim_coordinate

MOST_CELLS = 2**31 - 1


def plan_axes(
    data: xr.DataArray, dims: Sequence[Hashable], window: Any, step: Any, boundary: Any
) -> dict[Hashable, AxisPlan]:
    """Where the windows lie along each of `dims`, in that order."""
    windows = _by_dim("window", window, dims)
    steps = _by_dim("step", step, dims)
    boundaries = _by_dim("boundary", boundary, dims, default="trim")
    plans = {}
    for dim in dims:
        size = data.shape[data.dims.index(dim)]
        if size == 0:
            raise ValueError(
                f"The dim {dim!r} is empty. If it comes from .sel() with a slice, check that the "
                f"slice runs the same way as the coordinate."
            )
        edge = one_of("boundary", boundaries[dim], BOUNDARIES)
        if windows[dim] is None:
            # One step for all dims is meant for those that have a window.
            shared = not _is_per_dim(step) and any(w is not None for w in windows.values())
            if steps[dim] is not None and not shared:
                raise ValueError(
                    f"step={step!r} needs a window along {dim!r}, but window={window!r} takes "
                    f"the whole extent. Give a window, or leave the step out."
                )
            plans[dim] = AxisPlan.whole(size)
            continue
        width = _cells("window", windows[dim], data, dim)
        if width > size and edge != "pad":
            raise ValueError(
                f"window={window!r} is {width} cells along {dim!r}, which has only {size}. Under "
                f"boundary={edge!r} a window must fit in the axis. Use a smaller window, "
                f"window=None for the whole extent, or boundary='pad'."
            )
        if edge == "wrap":
            _warn_of_repeated_meridian(data, dim)
        stride = width if steps[dim] is None else _cells("step", steps[dim], data, dim)
        plans[dim] = AxisPlan(size, width, stride, edge)
    return plans


def _warn_of_repeated_meridian(data: xr.DataArray, dim: Hashable) -> None:
    coordinate = dim_coordinate(data, dim)
    if coordinate is None or coordinate.size < 3 or axis_angle(data, dim) != "longitude":
        return
    steps = coordinate_steps(dim, coordinate)
    if steps and abs(abs(steps.values.sum()) - 360) < abs(steps.typical()) / 2:
        warnings.warn(
            f"boundary='wrap' counts one meridian twice: {dim!r} starts and ends on it. "
            f"Drop the last cell first, with .isel({dim}=slice(-1)).",
            stacklevel=2,
        )


def _is_per_dim(value: Any) -> bool:
    if isinstance(value, np.ndarray | xr.DataArray):
        return value.ndim > 0
    return isinstance(value, tuple | list | Mapping)


def _by_dim(
    name: str, value: Any, dims: Sequence[Hashable], default: Any = None
) -> dict[Hashable, Any]:
    if value is None or not _is_per_dim(value):
        return dict.fromkeys(dims, value)
    if not isinstance(value, Mapping):
        if len(value) != len(dims):
            raise ValueError(
                f"{name}={value!r} must be a single value, or have one for each of the dims "
                f"{tuple(dims)}, in that order."
            )
        return dict(zip(dims, value, strict=True))
    for key in value:
        if key not in dims:
            raise ValueError(
                f"{name}={value!r} names {key!r}, but the estimate runs along {tuple(dims)}. "
                f"Use those names, or change dim.{suggestion(key, dims)}"
            )
    return {dim: value.get(dim, default) for dim in dims}


def _cells(name: str, value: Any, data: xr.DataArray, dim: Hashable) -> int:
    if is_length(value := unboxed(value)):
        cells = cells_in(name, value, data, dim)
    elif is_whole(value):
        cells = int(value)
    else:
        raise TypeError(
            f"{name}={value!r} must be a whole number of cells, or a length or duration with its "
            f"unit, such as '5 km' or '30D'."
        )
    if not 1 <= cells <= MOST_CELLS:
        raise ValueError(f"{name}={value!r} must be from 1 to {MOST_CELLS:,} cells along {dim!r}.")
    return cells
