"""Zarr stores, v2 and v3, with or without the names of their dims."""

import base64
import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xfractal._io.format import check_readable
from xfractal._io.readers.datasets import UNDECODED, needs_groups, pick_layer, with_groups
from xfractal._io.readers.errors import reading
from xfractal._io.readers.layer import Layer, Request
from xfractal._io.readers.sources import Source
from xfractal._io.readers.variables import choose_name

_USUAL_AXES = (("y", "x"), ("Y", "X"), ("lat", "lon"), ("latitude", "longitude"))


def read_zarr(source: Source, request: Request) -> Layer:
    with warnings.catch_warnings():
        # Nothing here is the reader's to mend: stray files, codecs outside the specification.
        for category in (UserWarning, RuntimeWarning):
            warnings.simplefilter("ignore", category)
        return _read(source, request)


def _read(source: Source, request: Request) -> Layer:
    import zarr

    # A local store is listed afresh, as its consolidated metadata may be out of date.
    consolidated = None if source.is_remote else False
    # As text, a name with "::" in it would pass for a URL.
    store: Any = source.location
    store = store if source.is_remote else zarr.storage.LocalStore(store, read_only=True)
    with reading(source.name):
        try:
            node: Any = zarr.open_group(store, mode="r", use_consolidated=consolidated)
        except (AssertionError, FileNotFoundError, ValueError):  # It depends on Zarr's version.
            node = zarr.open_array(store, mode="r")
    check_readable(dict(node.attrs), source.name)
    if isinstance(node, zarr.Array):
        return _lone_array(node, source, request)
    with reading(source.name):
        arrays = dict(sorted(node.arrays()))
    if not all(_dim_names(array) or not array.ndim for array in arrays.values()):
        grids = [name for name, array in arrays.items() if array.ndim > 1] or list(arrays)
        name = choose_name(request.variable, list(arrays), grids, source.name)
        return _plain_layer(arrays.pop(name), name, arrays, source)

    options: dict[str, Any] = {"engine": "zarr", "consolidated": consolidated, **UNDECODED}
    with reading(source.name):
        groups = {"": xr.open_dataset(store, **options)}
        if needs_groups(groups[""], request):
            groups = with_groups(xr.open_datatree(store, **options))
    layer, path = pick_layer(groups, source.name, request)
    _declare_fill(layer, node[path])
    return layer


def _lone_array(array: Any, source: Source, request: Request) -> Layer:
    """In a path such as dem.zarr/z, the coordinates and the store's status lie one level up."""
    group, name = os.path.split(source.location)
    in_group = any(os.path.isfile(os.path.join(group, mark)) for mark in ("zarr.json", ".zgroup"))
    if in_group and not source.is_remote:
        return _read(replace(source, location=group), replace(request, variable=name))
    return _plain_layer(array, request.variable, {}, source)


def _dim_names(array: Any) -> tuple[str, ...] | None:
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    return tuple(names) if names and all(names) else None


def _usual_dims(array: Any, others: Mapping[str, Any]) -> tuple[str, ...]:
    """Named after the 1-D arrays beside it that fit, or else y and x."""
    lengths = {name: other.shape[0] for name, other in others.items() if other.ndim == 1}
    pairs = (pair for axes in _USUAL_AXES for pair in (axes, axes[::-1]))
    fitting = (pair for pair in pairs if tuple(map(lengths.get, pair)) == array.shape[-2:])
    leading = (f"dim_{axis}" for axis in range(array.ndim - 2))
    return (*leading, *next(fitting, _USUAL_AXES[0]))[-array.ndim :]


def _plain_layer(array: Any, name: str | None, others: Mapping[str, Any], source: Source) -> Layer:
    """From a store that xarray cannot open, as some array in it has no dim names."""
    if array.dtype.kind not in "biuf" or not array.ndim:
        raise ValueError(f"{source.name} holds no array of real numbers.")
    dims = _dim_names(array) or _usual_dims(array, others)
    sizes = dict(zip(dims, array.shape, strict=True))
    with reading(source.name):
        labels = {
            key: xr.Variable((key,) * other.ndim, other[...], _attrs(other))
            for key, other in others.items()
            if other.shape in ((), (sizes.get(key),))
        }
    blank = xr.Variable(dims, np.broadcast_to(np.float32(0), array.shape), _attrs(array))
    layer, _ = pick_layer(
        {"": xr.Dataset(labels | {"cells": blank})}, source.name, Request("cells")
    )
    _declare_fill(layer, array)
    return replace(layer, cells=array, name=name, blocks=array.chunks)


def _attrs(array: Any) -> dict[str, Any]:
    attrs = {key: value for key, value in array.attrs.items() if key != "_ARRAY_DIMENSIONS"}
    # In format 3, xarray stores a floating-point _FillValue as the text of its eight bytes.
    if re.fullmatch(r"[\w+/]{11}=", str(attrs.get("_FillValue"))):
        attrs["_FillValue"] = float(np.frombuffer(base64.b64decode(attrs["_FillValue"]), "<f8")[0])
    return attrs


def _declare_fill(layer: Layer, array: Any) -> None:
    # Zero is the default fill, and says nothing about missing cells.
    if array.fill_value:
        layer.attrs.setdefault("_FillValue", array.fill_value)
