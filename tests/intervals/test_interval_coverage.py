"""Intervals hold the truth as often as they claim, on fields from the public simulator."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xfractal
from xfractal._api.methods import METHODS, make_estimator
from xfractal._intervals import design
from xfractal._intervals.smoothing import ALPHAS, FINE_ALPHAS, smooth

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "interval_coverage.py"))
GAPS = tuple(SCRIPT[name] for name in ("no_gaps", "scattered", "coast"))
coverage = SCRIPT["Study"](share=1, seed=0).coverage


@pytest.fixture
def less_work(monkeypatch):
    monkeypatch.setattr(design, "_SMALL_WORK", 20_000)
    monkeypatch.setattr(design, "_LARGE_WORK", 20_000)


@pytest.mark.parametrize("alpha", [0.4, 1.0, 1.6])
@pytest.mark.parametrize(("method", "shape"), [("madogram", (64,)), ("transect", (16, 16))])
def test_ninety_percent_with_and_without_gaps(method, shape, alpha):
    assert coverage([method], shape, alpha, 2000, gaps=GAPS) == pytest.approx(90, abs=3)


def test_other_levels():
    half, most = coverage(["madogram"], (64,), 1.0, 10_000, levels=(0.5, 0.99)).ravel()
    assert half == pytest.approx(50, abs=2.5)
    assert most == pytest.approx(99, abs=0.5)


@pytest.mark.parametrize(("method", "alpha"), [("box_count", 0.4), ("whittle", 0.05)])
def test_biased_and_bounded_estimators_are_covered(method, alpha):
    assert 87 < coverage([method], (65,), alpha, 2000).item() < 98


@pytest.mark.parametrize(
    ("method", "shape"), [("madogram", (2000,)), ("transect", (48, 48)), ("transect", (12, 96))]
)
def test_extrapolated_windows(method, shape, monkeypatch):
    monkeypatch.setattr(design, "_USUAL_CELLS", 600)
    monkeypatch.setattr(design, "_ENOUGH", 256)
    monkeypatch.setattr(design, "_SHORT_SIDE", 16)
    monkeypatch.setattr(design, "_ROOM", {1: 64, 2: 8})
    assert design.choose_design(make_estimator(method, {}), shape, 0.5).rungs[0] != shape
    for alpha in (0.5, 1.6):
        assert coverage([method], shape, alpha, 600, gaps=GAPS[:2]) == pytest.approx(90, abs=5)


def test_the_standard_error_follows_the_law_for_brownian_motion():
    # The variogram estimate is then 1.5 − log2(1 + r)/2, for a lag-one correlation r ~ N(0, 1/n).
    cells = 1000
    steps = np.random.default_rng(5).normal(size=(200, cells))
    found = xr.DataArray(steps.cumsum(1)).fractal.estimate("variogram", "dim_1", confidence=0.9)
    assert found.standard_error.mean() == pytest.approx(0.5 / np.log(2) / cells**0.5, rel=0.05)


@pytest.mark.usefixtures("less_work")
@pytest.mark.parametrize("name", METHODS)
def test_every_estimator_in_its_least_window(name):
    estimator = make_estimator(name, {})
    data = xfractal.simulate((40,) * estimator.ndim, 1.0, seed=1, replicates=20)
    window = next(
        cells
        for cells in range(max(estimator.least_window()), 40)
        if design._suits(estimator, (cells,) * estimator.ndim)
    )
    found = data.fractal.estimate(
        name, data.dims[1:], window=window, boundary="pad", min_valid=0.7, confidence=0.9
    )
    known = found.fractal_dimension.notnull()
    assert known.any()
    assert (((found.lower <= found.upper) & np.isfinite(found.standard_error)) == known).all()


@pytest.mark.parametrize(
    ("name", "options", "shape"),
    [
        ("transect", {}, (200_000, 200_000)),
        ("transect", {}, (3, 10**6)),
        ("transect", {"lags": [64, 128]}, (4000, 4000)),
        ("madogram", {"lags": [1000, 2000]}, (10**9,)),
        ("dct", {"frequency_range": (1, 20_000)}, (10**7,)),
    ],
)
def test_large_windows_are_simulated_small(name, options, shape):
    chosen = design.choose_design(make_estimator(name, options), shape, 0.5)
    assert np.prod(chosen.rungs[0]) < 100_000
    assert len(chosen.rungs) > 1
    size = np.prod(chosen.rungs[0]) * np.exp(chosen.growth + chosen.stretch) * chosen.coarsening
    assert size == pytest.approx(np.prod(shape), rel=0.1)


def test_smoothing_pools_noise_and_keeps_a_clear_bend():
    noise = np.random.default_rng(2).normal(size=(50, len(ALPHAS)))
    assert np.std([smooth(each, 1.0) for each in noise]) < 0.5
    bent = smooth(np.maximum(ALPHAS - 1.5, 0) + 1e-3 * noise[0], 1e-3)
    assert bent == pytest.approx(np.maximum(FINE_ALPHAS - 1.5, 0), abs=0.015)
