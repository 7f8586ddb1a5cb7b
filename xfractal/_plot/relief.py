"""Shaded relief."""

from typing import TYPE_CHECKING, Any

import numpy as np

from xfractal._grid.attributes import text_attribute
from xfractal._plot.canvas import INK
from xfractal._plot.plane import Plane
from xfractal._plot.text import label_of, symbol

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SEA = ["#14305a", "#24588f", "#4f8fc0", "#9cc8e2", "#d5ebf3"]
_LAND = ["#6f9f6a", "#b4c184", "#e0d09b", "#c39a6b", "#9c7560", "#f4efe9"]
_SHADOW = (0.14, 0.02, 0.16)  # black would turn yellow to olive
_HEIGHT_UNITS = ("m", "km", "ft", "feet")


def illumination(plane: Plane) -> np.ndarray:
    """From −1 in shadow to 1 facing a light at the upper left. NaN where it is unknown."""
    heights = plane.values
    if plane.sampled or min(heights.shape) < 2:
        return np.full(heights.shape, np.nan)
    x, y = plane.centres(plane.picture)
    with np.errstate(all="ignore"):
        y = y * (plane.aspect() or plane.height_over_width() * np.ptp(x) / np.ptp(y))
        (z_row, z_column), (x_row, x_column), (y_row, y_column) = map(np.gradient, (heights, x, y))
        area = x_column * y_row - x_row * y_column
        rise_x = (z_column * y_row - z_row * y_column) / area
        rise_y = (z_row * x_column - z_column * x_row) / area
        facing = rise_x - rise_y
        # Heights and distances seldom share a unit, so the exaggeration comes from the slopes.
        slopes = abs(facing[np.isfinite(facing) & (facing != 0)])
        return np.arctan(facing / (np.quantile(slopes, 0.85) if slopes.size else 1)) * 2 / np.pi


def draw_shading(ax: "Axes", plane: Plane, strength: float, ground: float | None = None) -> Any:
    """A veil of light and shadow, which leaves the colours of level ground as they are.

    With a grey for the `ground` it is opaque instead, but for missing cells.
    """
    light = np.nan_to_num(illumination(plane))
    veil = np.empty((*light.shape, 4), np.float32)
    veil[..., :3] = np.where((light > 0)[..., None], 1, _SHADOW if ground is None else 0)
    veil[..., 3] = strength * abs(light) * np.where(light > 0, 0.6, 1)
    if ground is not None:
        veil[..., :3] = ground + (veil[..., :3] - ground) * veil[..., 3:]
        veil[..., 3] = np.isfinite(plane.values)
    return _draw_pixels(ax, plane, veil, zorder=1.5)


def draw_coast(ax: "Axes", plane: Plane) -> None:
    """Outline height 0 on a geographic map that has plenty of ground on both sides of it."""
    heights = plane.values
    has_units = _units(plane) in _HEIGHT_UNITS
    mixed = min((heights < 0).mean(), (heights > 0).mean()) > 0.02
    if plane.geographic and has_units and mixed and not plane.sampled and min(heights.shape) > 1:
        style: dict[str, Any] = {"colors": INK, "linewidths": 0.35, "zorder": 1.6}
        ax.contour(*plane.centres(plane.picture), heights, [0], **style)


def draw_heights(ax: "Axes", plane: Plane, shaded: bool) -> tuple[Any, str]:
    """The data in colour. Returns the artist, and the label of its colour bar."""
    from matplotlib.colors import LinearSegmentedColormap, Normalize

    present = plane.values[np.isfinite(plane.values)]
    low, high = np.quantile(present, [0.001, 0.999]) if present.size else (0, 1)
    colours: Any = "cividis"
    if shaded and _units(plane) in ("", *_HEIGHT_UNITS):
        coast = float(np.clip(-low / ((high - low) or 1), 0, 1))
        sea = zip(np.linspace(0, coast, len(_SEA)), _SEA, strict=True)
        land = zip(np.linspace(coast, 1, len(_LAND)), _LAND, strict=True)
        stops = [*(sea if coast > 0 else ()), *(land if coast < 1 else ())]
        colours = LinearSegmentedColormap.from_list("relief", stops, N=1024)
    image = _draw_pixels(ax, plane, plane.values, cmap=colours, norm=Normalize(low, high))
    if shaded:
        draw_shading(ax, plane, 0.6)
    return image, label_of(plane.picture)


def _units(plane: Plane) -> str:
    return symbol(text_attribute(plane.picture, "units")).lower()


def _draw_pixels(ax: "Axes", plane: Plane, values: np.ndarray, **style: Any) -> Any:
    x, y = plane.corners(plane.picture)
    if plane.rectangular and all(_is_even(edges) for edges in (x[0], y[:, 0])):
        extent = (x[0, 0], x[0, -1], y[0, 0], y[-1, 0])
        return ax.imshow(values, extent=extent, origin="lower", interpolation_stage="rgba", **style)
    return ax.pcolormesh(x, y, values, rasterized=True, **style)


def _is_even(edges: np.ndarray) -> bool:
    even = np.linspace(edges[0], edges[-1], edges.size)
    return bool(abs(edges - even).max() <= abs(even[1] - even[0]) / 4)
