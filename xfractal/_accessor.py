"""The `.fractal` accessors. They hold no state, and each method forwards to a function."""

import functools
from collections.abc import Callable
from typing import Any

import xarray as xr

from xfractal._api.methods import METHODS
from xfractal._api.suggestion import suggest_lags
from xfractal._api.variables import each_variable
from xfractal._plot.accessor import PlotAccessor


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


def _as_method(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def method(self: Any, *args: Any, **options: Any) -> Any:
        return self._call(function, *args, **options)

    return method


def register_accessors(*others: Callable[..., Any]) -> None:
    """Add `.fractal`, with a method for each estimator imported so far and each of `others`."""
    DataArrayAccessor.suggest_lags = _as_method(suggest_lags)  # type: ignore[attr-defined]
    for function in (*(method.function for method in METHODS.values()), *others):
        setattr(DataArrayAccessor, function.__name__, _as_method(function))
        setattr(DatasetAccessor, function.__name__, _as_method(function))
    xr.register_dataarray_accessor("fractal")(DataArrayAccessor)
    xr.register_dataset_accessor("fractal")(DatasetAccessor)
