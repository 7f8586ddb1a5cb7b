import numpy as np
import pytest
import rasterio
import xarray as xr

import xfractal


@pytest.mark.parametrize("suffix", ["nc", "zarr"])
def test_every_layer_of_an_estimate_comes_back(tmp_path, suffix):
    heights = xfractal.sample()[:200, :300].chunk(128)
    result = heights.fractal.estimate(["transect", "isotropic"], window=64, step=32)
    xfractal.write(result, tmp_path / f"map.{suffix}")
    stored = xr.load_dataset(tmp_path / f"map.{suffix}").drop_vars("spatial_ref")
    xr.testing.assert_equal(stored, result.drop_vars("spatial_ref", errors="ignore"))


@pytest.mark.parametrize("suffix", ["nc", "zarr", "tif"])
def test_a_real_map_starts_at_the_corner_of_its_input(tmp_path, real_files, suffix):
    source, path = real_files / "bigtujunga.tif", tmp_path / f"map.{suffix}"
    xfractal.write(xfractal.open(source).fractal.transect(window=64), path, inputs=source)
    with rasterio.open(source) as heights, rasterio.open(path) as roughness:
        assert roughness.crs == heights.crs
        assert roughness.transform.almost_equals(heights.transform @ rasterio.Affine.scale(64))
    np.testing.assert_allclose(xfractal.open(path).mean(), 2.03334, atol=1e-5)
