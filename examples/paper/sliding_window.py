"""Estimates in a window of 1025 cells that slides along one path with D = 1.5."""

from pathlib import Path

import monte_carlo as mc
import xarray as xr

import xfractal


def measure(quick: bool) -> xr.DataArray:
    path = xfractal.simulate(10_001, 1.0, mc.MODEL, seed=6)
    return mc.errors(path, mc.PROFILE_METHODS, window=1025, step=50 if quick else 10)


def report(errors: xr.DataArray, folder: Path) -> None:
    figure, axes = mc.panels(2, 4, 4, sharex=True, sharey=True)
    for panel, error, colour in zip(axes.flat, errors, mc.COLOURS, strict=True):
        panel.plot(10_000 * error.x, 1.5 + error, color=colour, lw=0.8)
        panel.axhline(1.5, color="0.3", ls="--", lw=0.8)
        panel.set(title=error.estimator.item(), xlabel="Middle cell", ylabel="Estimate of D")
        panel.label_outer()
    mc.save(figure, folder, "sliding_window")


if __name__ == "__main__":
    mc.main(__doc__, measure, report)
