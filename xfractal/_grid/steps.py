"""The steps of a dim's coordinate as plain numbers, whatever the coordinate's type."""

import datetime
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xfractal._grid.geographic import angle_kind, may_be_degrees, shortest_turn

TOLERANCE = 0.25
"""The share by which neighbouring steps may differ on an even axis."""


@dataclass(frozen=True)
class Steps:
    """Differences between neighbouring coordinate values; NaN beside a NaN or NaT."""

    values: np.ndarray
    rounding: float = 0.0
    """How far two equal steps can differ through the coordinate's dtype alone."""
    in_seconds: bool = False
    wrapped: bool = False
    """The coordinate is a longitude that jumps by 360°, and the jump was taken out."""

    def first_uneven(self) -> int | None:
        """The index of the first step that breaks even spacing."""
        steps = self.values
        if steps.size == 0:
            return None
        low, high = steps.min(), steps.max()
        if (low > 0 or high < 0) and high - low <= TOLERANCE * min(abs(low), abs(high)):
            return None
        if np.isnan(low) or low == high == 0:
            return int(np.isnan(steps).argmax())
        usual = np.median(steps)
        forward = steps * (np.sign(usual) or np.sign(steps.sum()) or 1)
        allowed = TOLERANCE * np.minimum(forward[:-1], forward[1:]) + self.rounding
        broken = np.append(np.abs(np.diff(forward)) > allowed, False) | (forward < 0)
        if not broken.any():
            return None
        first = int(broken.argmax())
        # Of two steps that disagree, blame the less usual.
        return first + int(np.abs(steps[first : first + 2] - usual).argmax())

    def typical(self) -> float:
        """The mean step, signed, leaving out gaps and jumps. NaN if there is none."""
        steps = self.values[np.isfinite(self.values)]
        if steps.size == 0:
            return np.nan
        middle = np.partition(steps, steps.size // 2)[steps.size // 2]
        usual = np.abs(steps - middle) <= TOLERANCE * abs(middle) + self.rounding
        return float(steps[usual].mean()) or np.nan


def dim_coordinate(data: xr.DataArray, dim: Hashable) -> xr.Variable | None:
    """The coordinate named after the dim, if it has one that can be read without Dask."""
    coordinate = data.coords.variables.get(dim)
    if coordinate is None or coordinate.dims != (dim,) or is_lazy(coordinate):
        return None
    return coordinate


def is_lazy(coordinate: xr.Variable) -> bool:
    return not isinstance(coordinate, xr.IndexVariable) and coordinate.chunks is not None


def holds_dates(values: Any) -> bool:
    """Whether an object array holds cftime or standard-library dates."""
    first = values.flat[0] if values.size else None
    return isinstance(first, datetime.date) or hasattr(first, "calendar")


def coordinate_steps(name: Hashable, coordinate: xr.Variable) -> Steps | None:
    """The steps of a 1-D coordinate, or None if it holds labels."""
    dtype = coordinate.dtype
    if isinstance(dtype, pd.DatetimeTZDtype):
        return _time_steps(np.asarray(coordinate.to_index().values))
    if not isinstance(dtype, np.dtype):
        if dtype.kind not in "iuf":
            return None
        return _number_steps(coordinate.to_index().to_numpy(float, na_value=np.nan))
    if dtype.kind in "mM":
        return _time_steps(coordinate.values)
    if dtype.kind in "iuf":
        return _unwrapped(name, coordinate, _number_steps(coordinate.values))
    if dtype.kind == "O" and holds_dates(values := coordinate.values):
        return Steps(np.fromiter(map(_seconds, values[:-1], values[1:]), float), in_seconds=True)
    return None


def _seconds(earlier: Any, later: Any) -> float:
    try:
        return (later - earlier).total_seconds()
    except TypeError:  # None or NaN among the dates
        return np.nan


def _time_steps(times: np.ndarray) -> Steps:
    return Steps((times[1:] - times[:-1]) / np.timedelta64(1, "s"), in_seconds=True)


def _number_steps(values: np.ndarray) -> Steps:
    if values.dtype.kind != "f":
        # Subtracting as int64 is exact for large values, and right for falling unsigned ones.
        whole = values.astype(np.int64, copy=False)
        return Steps((whole[1:] - whole[:-1]).astype(float))
    largest = np.abs(values).max(initial=0)
    if not np.isfinite(largest):
        values = np.where(np.isfinite(values), values, np.nan)
        largest = np.fmax.reduce(np.abs(values), initial=0)
    steps = np.subtract(values[1:], values[:-1], dtype=float)
    return Steps(steps, rounding=float(largest - np.nextafter(largest, 0 * largest)))


def _unwrapped(name: Hashable, coordinate: xr.Variable, steps: Steps) -> Steps:
    if not 180 < np.fmax.reduce(np.abs(steps.values), initial=0) <= 360:
        return steps
    turned = Steps(shortest_turn(steps.values), steps.rounding, wrapped=True)
    if angle_kind(name, coordinate) == "longitude":
        return turned
    # An x with no attributes, as rioxarray gives, is a longitude if only that makes it even.
    if (
        may_be_degrees(coordinate)
        and -180 <= coordinate.values.min() <= coordinate.values.max() <= 360
        and steps.first_uneven() is not None
        and turned.first_uneven() is None
    ):
        return turned
    return steps
