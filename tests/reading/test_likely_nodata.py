import dask.array
import numpy as np
import pytest
import xarray as xr

from xfractal._io.readers.sentinels import likely_nodata


@pytest.mark.parametrize("mark", [-9999, -99999, -32768, 32767, -999.9, 1e6, -3.4028235e38, -55555])
def test_marks_are_found(dem, mark):
    dem[:2] = mark
    assert likely_nodata(dem) == mark


def test_one_mark_does_not_hide_another(dem):
    dem[0], dem[1] = -9999, 32767
    assert likely_nodata(dem) == -9999


def test_real_values_raise_no_alarm(dem):
    rain = np.exp((dem - 500) / 20).where(dem > 500, 0)
    lake_at_minus_999 = (dem - 1499).clip(min=-999)
    plateau_by_the_sea = (dem + 3000).where(dem.x > 400_100, 0)
    for data in (dem, rain, lake_at_minus_999, plateau_by_the_sea, dem * np.nan, dem * 0 + 5):
        assert likely_nodata(data) is None


def test_a_huge_grid_is_only_sampled():
    read = []

    def block(values):
        read.append(1)
        return np.where(np.arange(1000) % 2, np.float32(-9999), values)

    cells = dask.array.ones((3, 20_000, 20_000), chunks=(1, 1000, 1000), dtype="f4")
    assert likely_nodata(xr.DataArray(cells.map_blocks(block, meta=cells._meta))) == -9999
    assert len(read) <= 20
