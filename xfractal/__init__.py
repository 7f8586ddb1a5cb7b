"""Fractal dimension of gridded data. Importing this package adds ``.fractal`` to xarray."""

import importlib

from xfractal._version import __version__

_ON_USE = {"open": "_io.opening", "simulate": "_api.simulate", "scattered": "_api.scattered"}


def __getattr__(name: str) -> object:
    if name not in _ON_USE:
        raise AttributeError(name)
    return getattr(importlib.import_module(f"xfractal.{_ON_USE[name]}"), name)
