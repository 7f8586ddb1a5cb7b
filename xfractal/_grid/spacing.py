"""Refuse an axis whose cells are not evenly spaced."""

import datetime
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xfractal._grid.steps import Steps, coordinate_steps, dim_coordinate, is_long_and_even


def check_even_spacing(data: xr.DataArray, dim: Hashable) -> None:
    """Raise ValueError at the first uneven step. Labels and dims with no coordinate pass."""
    coordinate = dim_coordinate(data, dim)
    if coordinate is None or is_long_and_even(coordinate):
        return
    steps = coordinate_steps(dim, coordinate)
    if steps is None or (index := steps.first_uneven()) is None:
        return
    before, after = coordinate[index : index + 2].to_index()
    fault, remedy = _diagnosis(steps, index, dim)
    raise ValueError(
        f"The coordinate {dim!r} is not evenly spaced: from {before} (index {index}) to {after} "
        f"(index {index + 1}) {fault}. The estimators need even spacing. {remedy}, or pass "
        f"check_spacing=False to take the cells as evenly spaced."
    )


def _diagnosis(steps: Steps, index: int, dim: Hashable) -> tuple[str, str]:
    step, usual = steps.values[index], steps.typical()
    if np.isnan(step):
        return "a value is missing", "Fill in the coordinate"
    if step == 0:
        return "a value is repeated", f"Use .drop_duplicates({dim!r})"
    if step * usual < 0:
        return "the values change direction", f"Use .sortby({dim!r})"
    return (
        f"the step is {_shown(steps, step)}, where the usual one is {_shown(steps, usual)}",
        "Use .reindex() to put NaN in the gaps",
    )


def _shown(steps: Steps, step: float) -> str:
    if steps.in_seconds and abs(step) >= 60:
        return str(datetime.timedelta(seconds=round(abs(step)))).removesuffix(", 0:00:00")
    return f"{abs(step):g}{' s' if steps.in_seconds else ''}"
