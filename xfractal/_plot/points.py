"""Scattered points beside their map."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xfractal._plot.text import DIMENSION

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 200_000


def draw_points(figure: "Figure", points: xr.DataArray, dimension: xr.DataArray) -> None:
    figure.set_size_inches(12, 5)
    left, right = figure.subplots(1, 2, sharex=True, sharey=True, subplot_kw={"aspect": "equal"})
    some = points[:: 1 + points.size // _MOST_POINTS]
    dots = left.scatter(some["x"], some["y"], c=some.values, s=4, linewidths=0)
    figure.colorbar(dots, ax=left).set_label(str(points.name), parse_math=False)
    y, x = (
        np.append(dimension[dim], dimension[dim][-1] + size) - size / 2
        for dim, size in zip("yx", dimension.attrs["window"], strict=True)
    )
    cells = right.pcolormesh(x, y, dimension.values, cmap="magma_r")
    figure.colorbar(cells, ax=right, label=DIMENSION)
    left.set(xlabel="x", ylabel="y")
    right.set(xlabel="x")
