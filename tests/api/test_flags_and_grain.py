import numpy as np
import pytest
import scipy.ndimage
import xarray as xr

import xfractal


def ground(dimension=2.5, shape=(384, 384), **options):
    return xfractal.simulate(shape, 2 * (3 - dimension), seed=3, **options)


def flagged(z, meaning=None, **options):
    flags = xr.DataArray(np.asarray(z)).fractal.estimate(**{"window": 48, **options}).flags
    masks = dict(zip(flags.flag_meanings.split(), flags.flag_masks, strict=True))
    return (flags.values & masks.get(meaning, -1)) != 0


@pytest.mark.parametrize("dimension", [2.3, 2.5, 2.7])
def test_fractal_ground_is_clean_until_it_is_resampled(dimension):
    z = ground(dimension).values
    assert flagged(z).mean() <= 0.1
    assert flagged(z.repeat(2, 0).repeat(2, 1), "smooth_at_lag").mean() >= 0.9
    for factor in (2, 3):
        assert flagged(scipy.ndimage.zoom(z, factor, order=1), "smooth_at_lag").mean() >= 0.9


def test_each_fault_raises_its_flag_in_its_window():
    z = 1000 * ground(shape=(48, 288)).values
    z[:, :30] = np.nan
    z[:, 48:96] = 7
    z[20, 100] = -9999
    z[:, 144:192] = np.random.default_rng(0).standard_normal((48, 48))
    z[:, 192:240] = z[:, 192:240] * 0.01 + np.indices((48, 48)).sum(0) % 2 * 10
    expected = {"too_few_cells": [0], "flat": [1], "spike": [2], "noise_floor": [3, 4]}
    for meaning, windows in expected.items():
        assert np.flatnonzero(flagged(z, meaning)).tolist() == windows
    assert flagged(z, "out_of_range", clip=True)[0, 4]
    assert not flagged(z)[0, 5]


@pytest.mark.parametrize("wild", [-9999, -3.4e38])
def test_an_undeclared_coast_is_flagged(wild):
    z = 100 * ground(shape=(48, 48)).values.astype("f4")
    z[:, 30:] = wild
    assert flagged(z, "spike").all()


def test_suggested_lags_clear_the_flags():
    fine = xr.DataArray(scipy.ndimage.zoom(ground(shape=(128, 128)), 6, order=3), dims=["y", "x"])
    lags = fine.chunk(200).fractal.suggest_lags(window=128)
    assert flagged(fine, window=128).all()
    assert flagged(fine, window=128, lags=lags).mean() < 0.5
    assert ground().fractal.suggest_lags() == [1, 2]


def test_no_lags_suit_noise_or_a_lake():
    noise = xr.DataArray(np.random.default_rng(0).random(5000))
    with pytest.warns(UserWarning, match="noise floor"):
        noise.fractal.suggest_lags(window=1000)
    with pytest.raises(ValueError, match="level"):
        (0 * noise).fractal.suggest_lags()


def assert_grain(grain, azimuth, ratio):
    assert abs((grain.azimuth - azimuth + 90) % 180 - 90) < 3
    assert abs(grain.ratio / ratio - 1) < 0.15


@pytest.mark.parametrize(
    ("dimension", "azimuth", "ratio"),
    [(2.1, 30, 2), (2.3, 0, 2), (2.5, 25, 3), (2.7, 110, 2), (2.4, 160, 3)],
)
def test_grain_is_found_however_the_grid_is_stored(dimension, azimuth, ratio):
    hills = ground(dimension, (256, 256), azimuth=azimuth, ratio=ratio)
    for data in (hills, hills[::-1], hills.T, hills[:, ::-1].chunk(100), hills[:, ::2]):
        assert_grain(data.fractal.anisotropy().compute(), azimuth, ratio)
    assert_grain(hills.fractal.anisotropy(("x", "y"), order=2), azimuth, ratio)


def test_longitude_steps_that_shrink_give_no_false_grain():
    z = ground(shape=(512, 512)).values[::2]
    coords = {"lat": 60 + 0.001 * np.arange(256), "lon": 0.001 * np.arange(512)}
    data = xr.DataArray(z, coords)
    assert data.fractal.anisotropy().ratio < 1.15
    lazy, eager = (d.fractal.anisotropy(window=128) for d in (data.chunk(100), data))
    xr.testing.assert_allclose(lazy.compute(), eager)
    assert eager.ratio.max() < 1.15


def test_perfect_stripes_and_a_lake():
    stripes = xr.DataArray(np.tile(ground(shape=(8, 64))[0], (64, 1)), dims=["y", "x"])
    grain = stripes.fractal.anisotropy()
    assert (grain.azimuth, grain.ratio) == (0, pytest.approx(100))
    assert grain.fractal_dimension.isnull().values.tolist() == [False, True, False, False]
    assert (0 * stripes).fractal.anisotropy().to_dataarray().isnull().all()
