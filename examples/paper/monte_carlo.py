"""What the studies share: the estimators, their errors, figures, tables and the command line.

Each study has `measure(quick)`, which returns its numbers, and `report(numbers, folder)`, which
writes its figures and tables. As in the paper, a profile of size n has n + 1 cells.
"""

import argparse
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from PIL import Image

import xfractal

Methods = Mapping[str, Callable[..., xr.DataArray]]

MODEL = "powered_exponential"
VARIATIONS = ["variogram", "madogram", "rodogram"]
RANKING = [*VARIATIONS, "hall_wood", "dct", "periodogram", "box_count"]  # the paper's, best first
PROFILE_METHODS: Methods = {name: getattr(xfractal, name) for name in [*RANKING, "whittle"]}
SURFACE_METHODS: Methods = {
    "isotropic": xfractal.isotropic,
    "filter": xfractal.filter,
    "square_increment": xfractal.square_increment,
    "transect": xfractal.transect,
    "transect(order=2)": partial(xfractal.transect, order=2),
}

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00", "#888888", "#000000"]
MARKERS = "os^vDP<*"
mpl.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False})


def over(dim: str, values: Iterable[Any], function: Callable[[Any], Any]) -> Any:
    """Stack `function(value)` along a new dim."""
    values = list(values)
    return xr.concat([function(value) for value in values], dim).assign_coords({dim: values})


def errors(fields: xr.DataArray, methods: Methods, **options: Any) -> xr.DataArray:
    """Each method's estimates less the true dimension of simulated `fields`."""
    dims = [dim for dim in fields.dims if dim != "replicate"]
    truth = len(dims) + 1 - fields.attrs["alpha"] / 2
    dim = dims if len(dims) == 2 else dims[0]
    estimates = over("estimator", methods, lambda name: methods[name](fields, dim, **options))
    return (estimates - truth).drop_attrs()


def summary(fields: xr.DataArray, methods: Methods, **options: Any) -> xr.Dataset:
    """Each method's bias, scatter and RMSE, and the share of its estimates that are NaN."""
    error = errors(fields, methods, **options)
    dims = error.dims[1:]
    bias, square = error.mean(dims), (error**2).mean(dims)
    scatter, failed = (square - bias**2) ** 0.5, error.isnull().mean(dims)
    return xr.Dataset({"bias": bias, "scatter": scatter, "rmse": square**0.5, "failed": failed})


def slope(values: xr.DataArray, start: int) -> xr.DataArray:
    """The slope of log `values` on log n, from n = `start` on."""
    logs = values.sel(n=slice(start, None)).pipe(np.log)
    line = logs.assign_coords(n=np.log(logs.n)).polyfit("n", 1)
    return line.polyfit_coefficients.sel(degree=1, drop=True)


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, np.ndarray]:
    figure = Figure((9, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def curves(axes: Any, rmse: xr.DataArray, x: str, label: str = "{}") -> None:
    """Draw `rmse` on a logarithmic axis against `x`, with a line for each of its other dim."""
    for i, line in enumerate(rmse.transpose(..., x)):
        name = label.format(line[next(dim for dim in rmse.dims if dim != x)].item())
        axes.plot(line[x], line, color=COLOURS[i], marker=MARKERS[i], ms=3.5, lw=1.1, label=name)
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(mpl.ticker.LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    axes.grid(color="0.92")


def size_figure(rmse: xr.DataArray, ndim: int, rates: Mapping[float, Sequence[float]]) -> Figure:
    """RMSE against n, with a panel for each alpha and dashed lines at its theoretical `rates`."""
    figure, axes = panels(1, rmse.sizes["alpha"], 3.8, sharey=True)
    ends = rmse.n.values[[len(rmse.n) // 2, -1]]
    for panel, alpha in zip(axes.flat, rmse.alpha.values, strict=True):
        curves(panel, rmse.sel(alpha=alpha), "n")
        lowest = rmse.sel(alpha=alpha, n=ends).min("estimator").values
        level = 0.7 * min(lowest / (ends / ends[1]) ** min(rates[alpha]))
        for rate in rates[alpha]:
            line = level * (ends / ends[1]) ** rate
            panel.plot(ends, line, "--", color="0.4", lw=0.8)
            panel.annotate(
                signed(rate, "g"), (ends[0], line[0]), (-3, 0), textcoords="offset points",
                ha="right", va="center", color="0.4",
            )  # fmt: skip
        panel.set_xscale("log", base=2)
        panel.set_xticks(rmse.n.values[::2], rmse.n.values[::2], fontsize=8)
        panel.set(title=title(alpha, ndim), xlabel="n")
    axes[0, 0].set_ylabel("RMSE of D")
    legend(figure)
    return figure


def title(alpha: float, ndim: int = 1) -> str:
    return f"α = {alpha:g}, D = {ndim + 1 - alpha / 2:g}"


def legend(figure: Figure) -> None:
    lines, labels = figure.axes[0].get_legend_handles_labels()
    spacing = {"columnspacing": 1.2, "handlelength": 1.6, "handletextpad": 0.5}
    figure.legend(lines, labels, loc="outside lower center", ncols=8, frameon=False, **spacing)


def save(figure: Figure, folder: Path, name: str) -> None:
    """Write a PNG with a palette, which is a third of the size."""
    buffer = io.BytesIO()
    figure.savefig(buffer, dpi=150, pil_kwargs={"compress_level": 0})
    Image.open(buffer).convert("RGB").quantize().save(folder / f"accuracy_{name}.png")


def signed(value: Any, form: str = "+.3f") -> str:
    text = format(float(value), form)
    return text.lstrip("+-") if float(text) == 0 else text.replace("-", "−")


def write_table(folder: Path, name: str, header: Sequence[str], rows: Iterable[Sequence]) -> None:
    lines = [header, ["---"] * len(header), *rows]
    text = "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
    (folder / f"accuracy_{name}.md").write_text(text, encoding="utf-8")


def main(about: str, measure: Callable[[bool], Any], report: Callable[[Any, Path], None]) -> None:
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("folder", nargs="?", type=Path, default=".", help="where to write")
    parser.add_argument("--quick", action="store_true", help="fewer and smaller simulations")
    arguments = parser.parse_args()
    try:
        arguments.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot use {arguments.folder} as a folder: {error.strerror}")
    report(measure(arguments.quick), arguments.folder)
    print(f"Wrote the results to {arguments.folder.resolve()}")
