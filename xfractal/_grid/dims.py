"""Which dims an estimate runs along, and which are the horizontal pair."""

import itertools
import re
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from xfractal._arguments import suggestion
from xfractal._grid.attributes import text_attribute
from xfractal._grid.geographic import declared_angle, position_coordinates

_STANDARD_NAMES = {
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "projection_x_angular_coordinate": "x",
    "projection_y_angular_coordinate": "y",
}
_USUAL_NAMES = {
    name: direction
    for direction, names in {
        "x": "x lon lons long longitude longitudes rlon nlon easting eastings east westeast "
        "nx ni xc xh xq xt xu xi xx xdim xgrid xcoord col cols column columns ncols",
        "y": "y lat lats latitude latitudes rlat nlat northing northings north southnorth "
        "ny nj yc yh yq yt yu eta yy ydim ygrid ycoord row rows nrows",
    }.items()
    for name in names.split()
}
_ANGLE_DIRECTIONS = {"longitude": "x", "latitude": "y"}


def resolve_dims(data: xr.DataArray, dim: Any, ndim: int) -> tuple[Hashable, ...]:
    """The `ndim` dims to work along: in the user's order if given, else in the array's."""
    if data.ndim < ndim:
        kind = "A profile needs one dim" if ndim == 1 else "A surface needs two dims"
        remedy = " For a profile, use an estimator such as madogram." if data.ndim else ""
        raise ValueError(f"{kind}, but the array's dims are {data.dims}.{remedy}")
    if dim is None:
        return _default_dims(data, ndim)
    names = _listed(data, dim)
    for name in names:
        _check_is_dim(data, dim, name)
    if len(names) != ndim or len(set(names)) != ndim:
        rule = "one dim for a profile" if ndim == 1 else "two different dims for a surface"
        raise ValueError(
            f"dim={dim!r} must name {rule} estimator, such as dim={_example(data, ndim)!r}. "
            f"The array's dims are {data.dims}."
        )
    return tuple(data.dims[data.dims.index(name)] for name in names)


def horizontal_dims(data: xr.DataArray) -> tuple[Hashable, Hashable] | None:
    """The (y, x) dims, or None if there is no such pair or there are several."""
    if data.ndim < 2:
        return None
    found: dict[str, list[Hashable]] = {}
    for clues in _clues(data):
        settled = {dim for dims in found.values() for dim in dims}
        for direction in {"x", "y"} - found.keys():
            dims = [dim for dim, said in clues.items() if said == direction and dim not in settled]
            if dims:
                found[direction] = dims
        if len(found) == 2:
            ys, xs = found["y"], found["x"]
            return (ys[0], xs[0]) if len(ys) == len(xs) == 1 else None
    return None


def _clues(data: xr.DataArray) -> Iterator[dict[Hashable, str | None]]:
    """The direction of each dim by one kind of evidence after another, strongest first."""
    coordinates = data.coords.variables
    declared = {dim: _declared(coordinates[dim]) for dim in data.dims if dim in coordinates}
    yield declared
    words = {
        dim: re.findall("[a-z]+", str(dim).lower()) for dim in data.dims if not declared.get(dim)
    }
    yield {dim: _USUAL_NAMES.get("".join(parts)) for dim, parts in words.items()}
    if position := position_coordinates(data):
        latitude, longitude = position
        if latitude.ndim == longitude.ndim == 1 and latitude.dims != longitude.dims:
            yield {latitude.dims[0]: "y", longitude.dims[0]: "x"}
        elif latitude.ndim >= 2:
            yield {latitude.dims[-2]: "y", latitude.dims[-1]: "x"}
    # Names such as xt_ocean, eta_rho and ETOPO05_X.
    yield {
        dim: next((_USUAL_NAMES[part] for part in parts if part in _USUAL_NAMES), None)
        for dim, parts in words.items()
    }


def _declared(coordinate: xr.Variable) -> str | None:
    """The direction that CF attributes give: "x", "y", "z" or "t"."""
    if not coordinate.attrs:
        return None
    return (
        _ANGLE_DIRECTIONS.get(declared_angle(coordinate) or "")
        or _STANDARD_NAMES.get(text_attribute(coordinate, "standard_name").lower())
        or text_attribute(coordinate, "axis").lower()
        or None
    )


def _default_dims(data: xr.DataArray, ndim: int) -> tuple[Hashable, ...]:
    if data.ndim == ndim:
        return data.dims
    if ndim == 2 and (pair := horizontal_dims(data)):
        return tuple(dim for dim in data.dims if dim in pair)
    wanted = "the dim that the profiles run along" if ndim == 1 else "the two dims of the surface"
    raise ValueError(
        f"dim=None is ambiguous for an array with dims {data.dims}. "
        f"Name {wanted}, such as dim={_example(data, ndim)!r}."
    )


def _listed(data: xr.DataArray, dim: Any) -> list[Any]:
    if isinstance(dim, np.ndarray):
        return np.ravel(dim).tolist()
    if isinstance(dim, str) or (isinstance(dim, tuple) and dim in data.dims):
        return [dim]
    if isinstance(dim, xr.DataArray) or not isinstance(dim, Iterable):
        return [dim]
    names = list(itertools.islice(dim, data.ndim + 1))
    if isinstance(dim, set | frozenset):  # which have no order of their own
        names.sort(key=lambda name: data.dims.index(name) if name in data.dims else -1)
    return names


def _check_is_dim(data: xr.DataArray, dim: Any, name: Any) -> None:
    if not isinstance(name, Hashable):
        raise TypeError(
            f"dim must be a name or a sequence of names from {data.dims}, "
            f"but it holds a {type(name).__name__}."
        )
    if name in data.dims:
        return
    remedy = suggestion(name, data.dims)
    if name in data.coords.variables:
        remedy = f" {name!r} is a coordinate with dims {data.coords.variables[name].dims}."
    raise ValueError(
        f"dim={dim!r}: {name!r} is not a dim of the array, whose dims are {data.dims}.{remedy}"
    )


def _example(data: xr.DataArray, ndim: int) -> Any:
    return data.dims[-1] if ndim == 1 else horizontal_dims(data) or data.dims[-2:]
