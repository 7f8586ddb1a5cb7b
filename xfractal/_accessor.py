"""The `.fractal` accessors. They hold no state, and each method forwards to a function."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Any

import xarray as xr

from xfractal._api.methods import METHODS
from xfractal._api.suggestion import suggest_lags
from xfractal._api.variables import each_variable
from xfractal._plot.accessor import PlotAccessor

_DATA_PARAMETER = re.compile(r"^( *)data : .*\n(?:\1 +.*\n)*", re.MULTILINE)


class DataArrayAccessor:
    """Fractal-dimension estimators. ``da.fractal.f(...)`` is ``xfractal.f(da, ...)``."""

    def __init__(self, data: xr.DataArray) -> None:
        self._data = data

    @property
    def plot(self) -> PlotAccessor:
        """Figures: ``map``, ``profile``, ``loglog``, ``multiscale`` and more."""
        return PlotAccessor(self._data)

    def _call(self, function: Callable[..., Any], *args: Any, **options: Any) -> Any:
        return function(self._data, *args, **options)


class DatasetAccessor:
    """Fractal-dimension estimators, applied to each variable that has the dims.

    Each result takes its variable's name. Where a method gives several layers, they are named
    like ``depth_scale``.
    """

    def __init__(self, data: xr.Dataset) -> None:
        self._data = data

    def _call(self, function: Callable[..., Any], *args: Any, **options: Any) -> xr.Dataset:
        return each_variable(self._data, function, *args, **options)


def _add_method(owner: type, function: Callable[..., Any]) -> None:
    @functools.wraps(function)
    def method(self: Any, *args: Any, **options: Any) -> Any:
        return self._call(function, *args, **options)

    signature = inspect.signature(function)
    data, *rest = signature.parameters.values()
    method.__signature__ = signature.replace(  # type: ignore[attr-defined]
        parameters=[data.replace(name="self", annotation=data.empty), *rest],
        return_annotation=xr.Dataset if owner is DatasetAccessor else signature.return_annotation,
    )
    method.__doc__ = function.__doc__ and _DATA_PARAMETER.sub("", function.__doc__)
    setattr(owner, function.__name__, method)


def register_accessors(*others: Callable[..., Any]) -> None:
    """Add `.fractal`, with a method for each estimator imported so far and each of `others`."""
    _add_method(DataArrayAccessor, suggest_lags)
    for function in (*(method.function for method in METHODS.values()), *others):
        _add_method(DataArrayAccessor, function)
        _add_method(DatasetAccessor, function)
    xr.register_dataarray_accessor("fractal")(DataArrayAccessor)
    xr.register_dataset_accessor("fractal")(DatasetAccessor)
