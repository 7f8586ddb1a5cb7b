"""Figures and axes to draw on."""

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, ACCENT, WARNING, FAINT = "#222222", "#1f6aa5", "#c8501e", "#9aa0a6"


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise ImportError('Plots need Matplotlib: pip install "xfractal[plot]"') from None


def check_axes(ax: Any, or_shape: tuple[int, ...] | None = None) -> None:
    """Raise unless `ax` is None, one Axes or an array of `or_shape` of them."""
    require_matplotlib()
    from matplotlib.axes import Axes

    given = np.array(ax, object)
    if ax is None or (
        given.shape in ((), or_shape) and all(isinstance(a, Axes) for a in given.flat)
    ):
        return
    other = f", or {' × '.join(map(str, or_shape))} of them" if or_shape else ""
    found = f"{type(ax).__name__} of shape {given.shape}" if given.shape else type(ax).__name__
    raise TypeError(
        f"ax must be one Matplotlib Axes{other}, not a {found}. "
        f"Make it with plt.subplots(), or leave it out."
    )


def new_axes(size: tuple[float, float], *shape: int, **options: Any) -> Any:
    from matplotlib import pyplot

    return pyplot.subplots(*shape, figsize=size, layout="constrained", **options)[1]


def own_or_new(ax: "Axes | None", size: tuple[float, float] = (6.4, 4.4)) -> "Axes":
    return new_axes(size) if ax is None else ax
