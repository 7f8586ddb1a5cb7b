"""What the flags ask for, as calls of the package's functions."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr

from xfractal._api.estimate import estimate
from xfractal._api.methods import METHODS, default_method
from xfractal._api.options import DEFAULTS
from xfractal._api.scattered import scattered
from xfractal._arguments import one_of
from xfractal._cli.method_options import check_taken, flag_of, takers
from xfractal._cli.options import INTERVAL_LAYERS, LAYERS
from xfractal._io.readers import is_scattered

DIMENSION = LAYERS[0]
_OF_POINTS_ALONE = ("origin", "min_points", "geographic")
_OF_POINTS = (*_OF_POINTS_ALONE, "p", "window", "clip")


@dataclass(frozen=True)
class Request:
    data: xr.DataArray
    given: Mapping[str, Any]
    """The flags that were typed, by the name of their Python argument."""

    @property
    def dim(self) -> list[str] | None:
        return self.given.get("dim")

    @property
    def of_points(self) -> bool:
        return is_scattered(self.data) and self.dim is None

    @property
    def methods(self) -> list[str]:
        named = self.given.get("method") or [default_method(self.data, self.dim)]
        return [one_of("method", name.replace("-", "_"), METHODS) for name in dict.fromkeys(named)]

    def picked(self, *names: str) -> dict[str, Any]:
        return {name: self.given[name] for name in names if name in self.given}

    def options(self) -> dict[str, Any]:
        """Those of the windows and the estimators."""
        return self.picked(*(name for name in self.given if name in DEFAULTS or takers(name)))

    def estimates(self, **changes: Any) -> xr.Dataset:
        """Every layer, but the intervals only if `changes` ask for them."""
        methods = self.methods
        method = methods if len(methods) > 1 else methods[0]
        return estimate(self.data, method, self.dim, **self.options() | changes)


def estimate_layers(request: Request, layers: Sequence[str]) -> xr.Dataset:
    """The dimension, these other layers, and the intervals if a confidence was given."""
    layers = _checked_layers(request, layers)
    if request.of_points:
        return _from_points(request).to_dataset(promote_attrs=True)
    _check_for_grid(request)
    if layers == [DIMENSION] and len(request.methods) == 1:
        # The estimator alone costs a third as much as all the layers.
        function = METHODS[request.methods[0]].function
        return _as_dataset(function(request.data, request.dim, **request.options()))
    return request.estimates(**request.picked("confidence", "seed"))[layers]


def analyse(request: Request, function: Callable[..., Any], with_method: bool) -> xr.Dataset:
    """The result of `multiscale`, `loglog` or `anisotropy`."""
    refuse_points(request, function.__name__)
    options = request.options() | request.picked("all_scales")
    if with_method:
        _check_for_grid(request)
        if len(request.methods) > 1:
            raise ValueError(f"{function.__name__} takes one --method. Run it once for each.")
        options["method"] = request.methods[0]
    return _as_dataset(function(request.data, dim=request.dim, **options))


def refuse_points(request: Request, command: str) -> None:
    if request.of_points:
        raise ValueError(
            f"{command} needs a grid or a profile, but the input is scattered points. "
            f"Use xfractal estimate or xfractal map, or grid the points first."
        )


def _as_dataset(result: xr.DataArray | xr.Dataset) -> xr.Dataset:
    if isinstance(result, xr.Dataset):
        return result
    own = ("long_name", "units", "grid_mapping")
    return result.to_dataset().assign_attrs({k: v for k, v in result.attrs.items() if k not in own})


def _checked_layers(request: Request, layers: Sequence[str]) -> list[str]:
    asked = {one_of("layer", name.replace("-", "_"), (*LAYERS, "all")) for name in layers}
    if "confidence" not in request.given and (lacking := asked & set(INTERVAL_LAYERS)):
        raise ValueError(f"--layer {min(lacking)} needs --confidence, such as --confidence 0.9.")
    if "all" in asked:
        asked = set(LAYERS) - set(INTERVAL_LAYERS)
    asked |= {DIMENSION, *(INTERVAL_LAYERS if "confidence" in request.given else ())}
    return [name for name in LAYERS if name in asked]


def _check_for_grid(request: Request) -> None:
    for name in request.picked(*_OF_POINTS_ALONE):
        raise ValueError(
            f"{flag_of(name)} is for scattered points, but the input is evenly spaced."
        )
    check_taken(request.options(), request.methods)
    data = request.data
    if data.ndim == 2 and not request.picked("method", "dim"):
        for dim in data.dims:
            if str(dim).lower() == "time" or data[dim].dtype.kind == "M":
                warnings.warn(
                    f"The dims {data.dims} are taken as a surface. For each series by itself, "
                    f"add --dim {dim}",
                    stacklevel=1,
                )


def _from_points(request: Request) -> xr.DataArray:
    asked = request.options() | request.picked("confidence", "layer")
    if request.given.get("method", ["isotropic"]) != ["isotropic"]:
        asked["method"] = request.given["method"]
    for name in sorted(asked.keys() - {*_OF_POINTS, "nodata"}):
        raise ValueError(
            f"{flag_of(name)} needs a grid or a profile, but the input is scattered points. They "
            f"have one estimator, isotropic, with {', '.join(map(flag_of, _OF_POINTS))}. To take "
            f"them in the file's order as an evenly spaced profile, add --dim point."
        )
    data, options = request.data, request.picked(*_OF_POINTS)
    if isinstance(window := options.get("window"), str):
        raise ValueError(f"window={window!r} must be a plain number, in the units of x and y.")
    if isinstance(window, list) and len(window) == 2:
        options["window"] = dict(zip("yx", window, strict=True))
    options.setdefault("geographic", data["x"].attrs.get("units") == "degrees_east")
    return scattered(data["x"], data["y"], data.compute(), **options)
