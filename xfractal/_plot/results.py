"""Bring a result into the form that the plots draw, whoever computed it."""

import math
from collections.abc import Collection, Hashable
from typing import Any

import xarray as xr

from xfractal._grid.attributes import numbers_in
from xfractal._plot.sampling import thinned
from xfractal._plot.text import slice_text

LAYER = "fractal_dimension"
EXTRA_DIMS = ("method", "lag", "direction", "scale")


def as_dataset(
    result: Any, needs: Collection[str] = (LAYER,), maker: str = "estimate"
) -> xr.Dataset:
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=LAYER, promote_attrs=True)
    if not isinstance(result, xr.Dataset):
        raise TypeError(
            f"result must be a DataArray or a Dataset, not a {type(result).__name__}. "
            f"Pass what .fractal.{maker}() returns."
        )
    if lacking := [name for name in needs if name not in result.variables]:
        raise ValueError(f"result has no {lacking[0]!r}. Pass what .fractal.{maker}() returns.")
    if not result[LAYER].size:
        raise ValueError(
            f"result is empty, with sizes {dict(result.sizes)}. There is nothing to draw."
        )
    return result.assign_attrs({**result.attrs, **result[LAYER].attrs})


def analysed_dims(data: xr.DataArray, result: xr.Dataset) -> list[Hashable]:
    """The dims that the estimate ran along, in the order of its attrs."""
    listed = f" {result.attrs.get('dim', '')} "
    found = [dim for dim in data.dims if f" {dim} " in listed]
    return sorted(found, key=lambda dim: listed.index(f" {dim} "))


def steps(data: xr.DataArray, result: xr.Dataset) -> dict[Hashable, int]:
    """The cells from one window to the next."""
    cells = numbers_in(result.attrs.get("step", result.attrs.get("window")))
    return dict(zip(analysed_dims(data, result), map(int, cells), strict=False))


def first_slice(result: xr.Dataset, keep: Collection[Hashable]) -> tuple[xr.Dataset, str]:
    """The result with only the dims to `keep`, and which slice that is."""
    others = [dim for dim in result[LAYER].dims if dim not in keep]
    return result.isel(dict.fromkeys(others, 0)), slice_text(result[LAYER], others)


def loaded(data: xr.DataArray, result: xr.Dataset, most: int) -> tuple[xr.Dataset, str]:
    """At most `most` windows along each dim, in memory, and a note if that is not all of them."""
    layer = result[LAYER]
    stored = layer.chunks is None or not {"source", "preferred_chunks"}.isdisjoint(layer.encoding)
    cells_behind = 1 if stored else math.prod(steps(data, result).values())
    keep = tuple(dim for dim in EXTRA_DIMS if dim in layer.dims or dim in result.dims)
    shown, _ = thinned(result, most, cells_behind, tuple(d for d in keep if d not in data.dims))
    return shown, sample_text(window_count(data, shown), window_count(data, result))


def window_count(data: xr.DataArray, result: xr.Dataset) -> int:
    return math.prod(size for dim, size in result[LAYER].sizes.items() if dim in data.dims)


def sample_text(shown: int, total: int) -> str:
    if shown >= total:
        return ""
    return f"A sample: {shown:,} of {total:,} windows, each at full resolution"
