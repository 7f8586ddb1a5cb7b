"""Figures and axes to draw on."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, ACCENT, WARNING, FAINT = "#222222", "#1f6aa5", "#c8501e", "#9aa0a6"


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise ImportError('Plots need Matplotlib: pip install "xfractal[plot]"') from None


def check_axes(ax: Any) -> None:
    """Fail before any data are read."""
    require_matplotlib()
    from matplotlib.axes import Axes

    if ax is not None and not isinstance(ax, Axes):
        raise TypeError(
            f"ax must be one Matplotlib Axes, not a {type(ax).__name__}. "
            f"Make one with `fig, ax = plt.subplots()`, or leave it out."
        )


def new_axes(size: tuple[float, float], *shape: int, **options: Any) -> Any:
    from matplotlib import pyplot

    return pyplot.subplots(*shape, figsize=size, layout="constrained", **options)[1]


def own_or_new(ax: "Axes | None", size: tuple[float, float] = (6.4, 4.4)) -> "Axes":
    return new_axes(size) if ax is None else ax
