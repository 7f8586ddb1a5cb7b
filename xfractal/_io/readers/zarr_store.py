"""Zarr stores, v2 and v3, with or without the names of their dims."""

import warnings
from typing import Any

import xarray as xr

from xfractal._io.format import check_readable
from xfractal._io.readers.datasets import UNDECODED, needs_groups, pick_layer, with_groups
from xfractal._io.readers.errors import reading
from xfractal._io.readers.layer import Layer, Request
from xfractal._io.readers.sources import Source
from xfractal._io.readers.variables import choose_name


def read_zarr(source: Source, request: Request) -> Layer:
    import zarr

    # A local store is listed afresh, as its consolidated metadata may be out of date.
    consolidated = None if source.is_remote else False
    with reading(source.name):
        try:
            node: Any = zarr.open_group(source.location, mode="r", use_consolidated=consolidated)
        except (FileNotFoundError, ValueError):
            node = zarr.open_array(source.location, mode="r")
    check_readable(dict(node.attrs), source.name)
    if isinstance(node, zarr.Array):
        return _plain_layer(node, request.variable, source)
    with reading(source.name):
        arrays = dict(sorted(node.arrays()))
    if not all(_dim_names(array) or not array.ndim for array in arrays.values()):
        grids = [name for name, array in arrays.items() if array.ndim > 1] or list(arrays)
        name = choose_name(request.variable, list(arrays), grids, source.name)
        return _plain_layer(arrays[name], name, source)

    options: dict[str, Any] = {"engine": "zarr", "consolidated": consolidated, **UNDECODED}
    with reading(source.name), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Failed to open Zarr store with consolidated")
        groups = {"": xr.open_dataset(source.location, **options)}
        if needs_groups(groups[""], request):
            groups = with_groups(xr.open_datatree(source.location, **options))
    layer, path = pick_layer(groups, source.name, request)
    _declare_fill(layer, node[path])
    return layer


def _dim_names(array: Any) -> tuple[str, ...] | None:
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    return tuple(names) if names and all(names) else None


def _plain_layer(array: Any, name: str | None, source: Source) -> Layer:
    if array.dtype.kind not in "biuf" or not array.ndim:
        raise ValueError(f"{source.name} holds no array of real numbers.")
    leading = (f"dim_{axis}" for axis in range(array.ndim - 2))
    dims = _dim_names(array) or (*leading, "y", "x")[-array.ndim :]
    attrs = {key: value for key, value in array.attrs.items() if key != "_ARRAY_DIMENSIONS"}
    layer = Layer(array, dims, source.name, name, attrs=attrs, blocks=array.chunks)
    _declare_fill(layer, array)
    return layer


def _declare_fill(layer: Layer, array: Any) -> None:
    # Zero is the default fill, and says nothing about missing cells.
    if array.fill_value and not isinstance(layer.attrs.get("_FillValue"), int | float):
        layer.attrs.setdefault("_FillValue", array.fill_value)
