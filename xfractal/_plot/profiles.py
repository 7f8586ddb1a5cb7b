"""A profile, and estimates along a dim."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xfractal._grid.missing import missing_values
from xfractal._plot.axis import Ruler
from xfractal._plot.canvas import ACCENT, FAINT, WARNING
from xfractal._plot.flagged import flagged
from xfractal._plot.plane import masked
from xfractal._plot.results import LAYER
from xfractal._plot.sampling import thinned
from xfractal._plot.text import DIMENSION, LITERAL, label_of, legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_POINTS = 50_000
_MOST_MARKERS = 60


def draw_series(ax: "Axes", ruler: Ruler, series: xr.DataArray, nodata: Any) -> Any:
    shown = series
    if ruler.dim not in series.coords:  # lazy, since an index as long as the series may not fit
        import dask.array

        cells = dask.array.arange(series.size, chunks=series.chunks or 2**20)
        shown = series.assign_coords(cell_number=(ruler.dim, cells))
    shown, _ = thinned(shown, MOST_POINTS)
    places = shown["cell_number"] if "cell_number" in shown.coords else ruler.positions(shown)
    values = masked(shown, missing_values(series, nodata))
    (line,) = ax.plot(places, values, color=FAINT, linewidth=0.5)
    thinning = f"\n{shown.size:,} of {series.size:,} cells" if shown.size < series.size else ""
    ax.set_ylabel(label_of(series) + thinning, **LITERAL)
    ax.margins(x=0)
    return line


def draw_estimates(ax: "Axes", ruler: Ruler, result: xr.Dataset) -> dict[str, Any]:
    """D along one dim, with its interval and flags. `result` is in memory, and 1-D."""
    places, values = ruler.positions(result), result[LAYER].values
    # A value between two gaps has no line to show it.
    gaps = np.pad(np.isnan(values), 1, constant_values=True)
    dots = (gaps[:-2] & gaps[2:]) | ruler.named | (values.size <= _MOST_MARKERS)
    style = {"linestyle": "none" if ruler.named else "-", "marker": "o", "markersize": 3.5}
    (line,) = ax.plot(places, values, color=ACCENT, linewidth=1.2, markevery=dots.tolist(), **style)
    artists: dict[str, Any] = {"dimension": line}
    keys = {}
    if "lower" in result and "upper" in result:
        draw: Any = ax.vlines if ruler.named else ax.fill_between
        width = 4 if ruler.named else 0
        limits = result["lower"].values, result["upper"].values
        artists["interval"] = draw(places, *limits, color=ACCENT, alpha=0.22, linewidth=width)
        level = result.attrs.get("confidence", result["lower"].attrs.get("confidence"))
        keys["interval"] = f"{100 * float(level):g}% interval" if level else "interval"
    marked, why = flagged(result)
    if marked.any():
        size = 22 if values.size <= _MOST_MARKERS else 5
        artists["flags"] = ax.scatter(
            places[marked], values[marked], size, WARNING, linewidths=0, zorder=3
        )
        keys["flags"] = why
    if keys:
        ax.margins(y=0.15)
        legend(ax, [artists[key] for key in keys], list(keys.values()), loc="upper left", ncols=2)
    ax.set_ylabel(DIMENSION)
    ax.ticklabel_format(axis="y", useOffset=False)
    ruler.label(ax.xaxis)
    return artists
