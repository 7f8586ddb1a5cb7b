"""A small result as rows, for reading or for JSON."""

import json
import math
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xfractal._measures.flags import Flag

MOST_PRINTED, MOST_IN_JSON = 30, 100_000  # windows


def window_dims(data: xr.DataArray, result: xr.Dataset) -> list[Hashable]:
    """The dims that tell windows apart, unlike `method` or `lag`."""
    dims = dict.fromkeys(dim for layer in result.values() for dim in layer.dims)
    return [dim for dim in dims if dim in data.dims or dim in ("x", "y")]


def first_windows(result: xr.Dataset, dims: list[Hashable], most: int) -> xr.Dataset:
    cuts = {}
    for dim in reversed(dims):
        count = max(1, min(result.sizes[dim], most))
        cuts[dim], most = slice(count), most // count
    return result.isel(cuts)


def rows_of(result: xr.Dataset, dims: list[Hashable]) -> list[dict[str, Any]]:
    """One for each value: its labels, then its layers."""
    sizes = {dim: result.sizes[dim] for dim in (*dims, *result.dims)}
    beside = [name for name, coord in result.coords.items() if coord.ndim and name not in sizes]
    columns = {
        str(name): _column(result[name].variable.set_dims(sizes).values.ravel())
        for name in (*sizes, *beside, *result.data_vars)
    }
    if "flags" in columns:
        columns["flags"] = [[flag.name for flag in Flag(value)] for value in columns["flags"]]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _column(values: np.ndarray) -> list[Any]:
    if values.dtype.kind == "M":
        texts = np.datetime_as_string(values, unit="auto")
        same = len(set(map(len, texts))) == 1
        return (texts if same else np.datetime_as_string(values, unit="s")).tolist()
    if values.dtype == np.float32:  # by way of text, to keep its short spelling
        return values.astype(str).astype(float).tolist()
    if values.dtype.kind in "biuf":
        return values.tolist()
    if values.dtype.kind == "m":
        return pd.to_timedelta(values).astype(str).tolist()
    return [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values]


def table_lines(result: xr.Dataset, rows: list[dict[str, Any]]) -> Iterator[str]:
    """A value that belongs to all the rows stands once, above them."""
    single = [
        name
        for name in rows[0]
        if len(rows) == 1 or (name in result.data_vars and result[name].size == 1)
    ]
    width = max(map(len, single), default=0)
    for name in single:
        yield f"{name:<{width}}  {_cell(result, name, rows[0][name])}"
    columns = [
        [name, *(_cell(result, name, row[name]) for row in rows)]
        for name in rows[0]
        if name not in single
    ]
    widths = [max(map(len, column)) for column in columns]
    for cells in zip(*columns, strict=True):
        yield "  ".join(map(str.ljust, cells, widths)).rstrip()


def _cell(result: xr.Dataset, name: str, value: Any) -> str:
    if isinstance(value, list):
        return ",".join(value) or "none"
    if not isinstance(value, float):
        # A label from a file must not drive the terminal.
        return "".join(letter if letter.isprintable() else " " for letter in str(value))
    if name not in result.data_vars:
        return f"{value:.5f}" if name == "log_scale" else f"{value:.8g}{_length_unit(result, name)}"
    units = result[name].attrs.get("units", "")
    if name == "scale":
        return (
            f"{value:.5g} {units if math.isfinite(value) and units.isprintable() else ''}".strip()
        )
    return f"{value:.1f}" if units == "degree" else f"{value:.5f}"


def _length_unit(result: xr.Dataset, name: str) -> str:
    return f" {result[name].attrs.get('units', '')}".rstrip() if name == "lag_length" else ""


def as_json(document: Mapping[str, Any]) -> str:
    return json.dumps(_plain(document), indent=2, allow_nan=False, default=str)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
