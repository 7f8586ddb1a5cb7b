"""From an undecoded xarray Dataset to a layer: what NetCDF and Zarr have in common."""

import warnings
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import xarray as xr

from xfractal._io.readers.chunking import LEAST_CELLS
from xfractal._io.readers.errors import reading
from xfractal._io.readers.layer import Layer, Request
from xfractal._io.readers.variables import (
    choose_name,
    grid_variables,
    is_position,
    numeric_variables,
)

UNDECODED: dict[str, Any] = {
    "mask_and_scale": False,
    "decode_times": False,
    "decode_timedelta": False,
    "cache": False,
}
# Storage details, and the names of variables that are left behind.
_STALE_ATTRS = ("_ChunkSizes", "bounds", "climatology", "ancillary_variables", "cell_measures")


def needs_groups(root: xr.Dataset, request: Request) -> bool:
    if request.variable is None:
        return not grid_variables(root)
    return request.variable not in root.variables


def with_groups(tree: xr.DataTree) -> dict[str, xr.Dataset]:
    """Every group by the prefix of its variables' paths."""
    return {f"{node.path}/".lstrip("/"): node.to_dataset() for node in tree.subtree}


def pick_layer(groups: dict[str, xr.Dataset], source: str, request: Request) -> tuple[Layer, str]:
    """The requested variable, still packed, and its path in the file."""
    names = [prefix + name for prefix, group in groups.items() for name in numeric_variables(group)]
    grids = [prefix + name for prefix, group in groups.items() for name in grid_variables(group)]
    wanted = request.variable and request.variable.lstrip("/")
    namesakes = [name for name in names if name.rpartition("/")[2] == wanted]
    path = choose_name(namesakes[0] if len(namesakes) == 1 else wanted, names, grids, source)
    name = path.rpartition("/")[2]
    with reading(source):
        return _layer(groups[path.removesuffix(name)], name, source), path


def _layer(dataset: xr.Dataset, name: str, source: str) -> Layer:
    variable = dataset.variables[name]
    attrs = _fresh(variable.attrs)
    mapping = _grid_mapping(dataset, str(attrs.pop("grid_mapping", "")))
    coords = {
        key: _decoded(other)
        for key, other in dataset.variables.items()
        if key != name
        and (key in dataset.coords or is_position(key))
        and set(other.dims) <= set(variable.dims)
    }
    if mapping:
        coords[mapping] = xr.Variable((), 0, dataset[mapping].attrs)
    stored = variable.encoding.get("preferred_chunks")
    blocks = tuple(stored.get(dim, 1) for dim in variable.dims) if stored else None
    return Layer(variable, variable.dims, source, name, coords, attrs, blocks, mapping)


def _fresh(attrs: dict[Hashable, Any]) -> dict[Hashable, Any]:
    return {key: value for key, value in attrs.items() if key not in _STALE_ATTRS}


def _grid_mapping(dataset: xr.Dataset, declared: str) -> str | None:
    # The long form is "crs: x y other_crs: lat lon".
    names = [declared.partition(":")[0].strip(), "spatial_ref", "crs"]
    return next((name for name in names if name in dataset.variables), None)


def _decoded(variable: xr.Variable) -> xr.Variable:
    """Unpack a coordinate. Times that cannot be decoded stay numbers, with their units."""
    variable = variable.to_base_variable()
    variable.attrs, variable.encoding = _fresh(variable.attrs), {}
    alone = xr.Dataset({"coordinate": variable})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        decoded = xr.decode_cf(alone, decode_times=False, decode_timedelta=False)
        if " since " in str(variable.attrs.get("units")):
            with suppress(ValueError, TypeError, OverflowError):
                decoded = xr.decode_cf(alone, decode_timedelta=False).load()
    result = decoded.variables["coordinate"]
    result.encoding = {k: v for k, v in result.encoding.items() if k in ("units", "calendar")}
    return result.load() if result.size <= LEAST_CELLS else result
