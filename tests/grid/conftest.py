import dask
import numpy as np
import pytest
import rioxarray  # noqa: F401
import xarray as xr
from affine import Affine


@pytest.fixture
def dem():
    """Rough ground in 10 m cells, labelled as rioxarray labels a GeoTIFF."""
    heights = np.random.default_rng(0).normal(size=(50, 70)).cumsum(0).cumsum(1)
    coords = {"y": 5_000_000 - 5.0 - 10 * np.arange(50), "x": 300_005.0 + 10 * np.arange(70)}
    data = xr.DataArray(heights.astype("f4"), coords).rio.write_crs(32633)
    return data.rio.write_transform(Affine(10, 0, 300_000, 0, -10, 5_000_000))


@pytest.fixture
def no_compute():
    """A context in which computing any Dask array fails."""

    def refuse(*args, **kwargs):
        raise AssertionError("Dask computed")

    return lambda: dask.config.set(scheduler=refuse)
