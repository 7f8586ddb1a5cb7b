"""Wrong calls fail at once, before any data is read, and name the argument."""

import dask
import dask.array
import numpy as np
import pytest
import xarray as xr

import xfractal


@pytest.fixture
def unreadable():
    def refuse(*args, **options):
        raise AssertionError("the data were read")

    with dask.config.set(scheduler=refuse):
        yield xr.DataArray(dask.array.zeros((30, 40), chunks=10), dims=["y", "x"])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("madogram", {"dim": "z"}, "'z' is not a dim"),
        ("madogram", {}, "ambiguous"),
        ("variation", {"dim": "x", "p": 0}, "p=0"),
        ("variation", {"dim": "x", "p": "1"}, "p='1'"),
        ("variation", {"dim": "x", "multipower": 0}, "multipower=0"),
        ("madogram", {"dim": "x", "p": 2}, "no option 'p'"),
        ("madogram", {"dim": "x", "order": 3}, "order=3"),
        ("madogram", {"dim": "x", "trim": 0.6}, "trim=0.6"),
        ("madogram", {"dim": "x", "fit": "gsl"}, "fit='gsl'"),
        ("madogram", {"dim": "x", "lags": 1}, "lags=1"),
        ("madogram", {"dim": "x", "lags": [2, 1]}, "lags="),
        ("madogram", {"dim": "x", "lags": 10**12}, "lags="),
        ("madogram", {"dim": "x", "lags": 33, "fit": "gls"}, "at most 32 lags"),
        ("madogram", {"dim": "x", "window": 8, "lags": [4, 8]}, "window=8.*at least 9"),
        ("transect", {"windw": 8}, "Did you mean 'window'"),
        ("transect", {"window": 4, "order": 2}, "at least 5"),
        ("transect", {"along": "t"}, "along='t'"),
        ("transect", {"min_valid": 2}, "min_valid=2"),
        ("transect", {"clip": "no"}, "clip='no'"),
        ("isotropic", {"directions": ["diagonl"]}, "Did you mean 'diagonal'"),
        ("isotropic", {"directions": []}, "directions="),
        ("estimate", {"method": "transekt"}, "Did you mean 'transect'"),
        ("estimate", {"method": ["madogram", "transect"]}, "mixes profile and surface"),
        ("estimate", {"method": ["transect", "transect"]}, "different names"),
        ("estimate", {"method": "isotropic", "order": 2}, "no option 'order'"),
        ("estimate", {"method": {"transect": {"window": 8}}}, "sets window"),
        ("multiscale", {"method": "dct", "dim": "x"}, "method='dct'"),
        ("multiscale", {"window": 16}, "at least 17"),
        ("anisotropy", {"order": 0}, "order=0"),
        ("transect", {"window": 10**6, "boundary": "pad"}, "limit is.*xfractal.window-memory"),
    ],
)
def test_is_refused(unreadable, name, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        getattr(unreadable.fractal, name)(**options)


@pytest.mark.parametrize(
    "data", [np.zeros(9), xr.DataArray(list("abcdefg")), xr.DataArray([1j] * 9)]
)
def test_other_kinds_of_data_are_refused(data):
    with pytest.raises(TypeError, match=r"DataArray|real numbers"):
        xfractal.madogram(data)


def test_the_memory_limit_can_be_raised(unreadable):
    with dask.config.set({"xfractal.window-memory": "100 TiB"}):
        assert unreadable.fractal.transect(window=10**6, boundary="pad").shape == (1, 1)


@pytest.mark.parametrize("name", ["transect", "estimate", "loglog", "multiscale", "anisotropy"])
@pytest.mark.parametrize("window", [None, 20])
def test_right_calls_read_nothing_either(unreadable, name, window):
    assert dask.is_dask_collection(getattr(unreadable.fractal, name)(window=window))
