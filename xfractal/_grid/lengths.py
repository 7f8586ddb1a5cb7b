"""Turn a length, an angle or a duration into a number of cells."""

import datetime
import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xfractal._grid.cell_sizes import CellSizes, cell_sizes
from xfractal._grid.units import ANGLE, LENGTH, TIME, Quantity, split_quantity, unit_size

_BASE_UNITS = {LENGTH: "m", ANGLE: "deg", TIME: "s"}
_LONGEST_TEXT = 100


def is_length(value: object) -> bool:
    return isinstance(value, str | datetime.timedelta | np.timedelta64 | pd.offsets.BaseOffset)


def cells_in(name: str, value: Any, data: xr.DataArray, dim: Hashable) -> int:
    """The whole number of cells along `dim` that is nearest to `value`."""
    argument = f"{name}={value!r}"
    number, unit = _quantity(argument, value)
    if unit.lower() in ("", "cell", "cells", "px", "pixel", "pixels"):
        if not number.is_integer():
            raise ValueError(f"{argument} must be a whole number of cells, or have a unit.")
        return int(number)
    cell = _cell_in_unit(argument, unit, cell_sizes(data, dim), dim)
    # The nudge keeps an exact half from falling either way with the coordinate's rounding.
    cells = math.floor(min(number / cell, 1e18) + 0.5 + 1e-6)
    if cells < 1:
        raise ValueError(
            f"{argument} is less than one cell along {dim!r}, which is {cell:.4g} {unit}. "
            f"Use a larger {name}."
        )
    return cells


def _quantity(argument: str, value: Any) -> Quantity:
    quantity: Quantity | None
    if isinstance(value, datetime.timedelta):
        quantity = Quantity(value / datetime.timedelta(seconds=1), "s")
    elif isinstance(value, np.timedelta64):
        unit, multiple = np.datetime_data(value.dtype)
        quantity = Quantity(
            float(value.astype(np.int64)) * multiple, "min" if unit == "m" else unit
        )
    elif isinstance(value, pd.offsets.BaseOffset):
        parts = {unit: n for unit, n in value.kwds.items() if unit.endswith("s")}
        parts = parts or {value.base.freqstr.partition("-")[0]: 1}
        quantity = None
        if len(parts) == 1:
            ((unit, count),) = parts.items()
            quantity = Quantity(float(value.n * count), unit)
    else:
        quantity = _parsed(value) if len(value) <= _LONGEST_TEXT else None
    if quantity is None or not 0 < quantity.number < math.inf:
        raise ValueError(
            f"{argument} must be a positive number of cells, or a positive number and a unit, "
            f"such as '5 km', '0.5 deg' or '30D'."
        )
    return quantity


def _parsed(text: str) -> Quantity | None:
    quantity = split_quantity(text)
    if quantity and any(letter.isdigit() for letter in quantity.unit):
        if not quantity.unit[0].isalpha():  # "1,500 m" and "1 500 m" can be read two ways
            return None
        try:  # such as "1h30min"
            return Quantity(pd.Timedelta(text) / pd.Timedelta(seconds=1), "s")
        except (ValueError, OverflowError):
            return None
    return quantity


def _cell_in_unit(argument: str, unit: str, sizes: CellSizes, dim: Hashable) -> float:
    for kind, cell in sizes.known.items():
        if size := unit_size(unit, kind, sizes.calendar):
            return cell / size
    if sizes.step and unit == sizes.units:
        return sizes.step
    kinds = [kind for kind in _BASE_UNITS if unit_size(unit, kind)]
    if not kinds:
        raise ValueError(
            f"{argument} has the unknown unit {unit!r}. Use one such as m, km, ft, mi, deg, "
            f"arcmin, arcsec, s, min, h, D, W, months or years, or give a number of cells."
        )
    raise ValueError(
        f"{argument} cannot be turned into cells along {dim!r}: "
        f"{_obstacle(kinds[0], sizes, dim)}, or give a number of cells."
    )


def _obstacle(kind: str, sizes: CellSizes, dim: Hashable) -> str:
    if kind == LENGTH and sizes.no_length_because:
        return sizes.no_length_because
    if sizes.known:
        example = {LENGTH: "'5 km'", ANGLE: "'0.5 deg'", TIME: "'30min' or '30D'"}
        measure = next(iter(sizes.known))
        return f"that axis measures {measure}, not {kind}. Use a value such as {example[measure]}"
    if not sizes.step:
        return "it has no coordinate of numbers or times to give the size of a cell. Assign one"
    said = f"has the units {sizes.units!r}" if sizes.units else "has no units and no CRS"
    units = "'s' or 'days'" if kind == TIME else "'m', 'degrees_east' or 'degrees_north'"
    return (
        f"its coordinate {said}, so the size of a cell is unknown. "
        f"Set da[{dim!r}].attrs['units'] to a unit such as {units}"
    )
