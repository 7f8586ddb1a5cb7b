"""Labels, CRS and round trips, through the public interface."""

import numpy as np
import pandas as pd
import pytest
import rioxarray
import xarray as xr

import xfractal

pytestmark = [
    pytest.mark.filterwarnings("ignore:Consolidated metadata"),
    pytest.mark.filterwarnings("ignore::PendingDeprecationWarning"),
]


@pytest.mark.parametrize("chunks", [None, 13])
@pytest.mark.parametrize("rows", [50, 16])
def test_geotiff_in_and_out(dem, tmp_path, rows, chunks):
    dem[:rows].rio.to_raster(tmp_path / "dem.tif")
    result = rioxarray.open_rasterio(tmp_path / "dem.tif", chunks=chunks).fractal.transect(
        window="160 m"
    )
    result.rio.to_raster(tmp_path / "map.tif")
    reopened = rioxarray.open_rasterio(tmp_path / "map.tif")
    assert reopened.rio.transform()[:6] == (160, 0, 300_000, 0, -160, 5_000_000)
    assert reopened.rio.crs == dem.rio.crs
    xr.testing.assert_equal(reopened, result)


def test_nodata_declared_only_in_attrs(dem):
    holed = dem.where(dem.x != dem.x[20])
    declared = holed.fillna(-9999).assign_attrs(_FillValue=-9999)
    xr.testing.assert_equal(declared.fractal.transect(window=16), holed.fractal.transect(window=16))


def test_packing_does_not_reach_the_result(dem, tmp_path):
    packing = {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -32768}
    dem.encoding.update(packing)
    dem.x.encoding.update(dtype="i4", _FillValue=-1)
    dem.to_netcdf(tmp_path / "packed.nc")
    result = xr.load_dataarray(tmp_path / "packed.nc", decode_coords="all").fractal.transect(
        window=16
    )
    result.to_netcdf(tmp_path / "map.nc")
    xr.testing.assert_equal(xr.load_dataarray(tmp_path / "map.nc"), result)


def test_a_flipped_axis_gives_the_same_map(dem):
    upright, flipped = (d.fractal.transect(window=10) for d in (dem, dem[::-1]))
    xr.testing.assert_allclose(flipped[::-1], upright)


def test_a_duration_is_its_number_of_cells(dem):
    series = dem.assign_coords(x=pd.date_range("2000", periods=70, freq="12h"))
    result = series.fractal.madogram("x", window="8D", step="36h")
    xr.testing.assert_equal(result, series.fractal.madogram("x", window=16, step=3))
    assert result.x[0] == np.datetime64("2000-01-04T18")


def test_a_lazy_dataset_with_lazy_positions_writes(dem, no_compute, tmp_path):
    data = dem.assign_coords(lat=dem.variable * 0 + 45, lon=dem.variable * 0 + 12)
    with no_compute():
        result = xfractal.estimate(data.chunk(y=(7, 30, 13), x=23), "transect", window=8, step=3)
    assert set(result.chunks) == {"y", "x"}
    result.to_zarr(tmp_path / "map.zarr")
    reopened = xr.open_zarr(tmp_path / "map.zarr")
    xr.testing.assert_allclose(reopened, xfractal.estimate(data, "transect", window=8, step=3))
    assert reopened.rio.crs == dem.rio.crs


@pytest.mark.parametrize(
    ("name", "variable"),
    [
        ("HI_topo_02.nc", "z"),
        ("data_w_nans.nc", "z"),
        ("test_stageiv_xyt.nc", "Total_precipitation_surface_1_Hour_Accumulation"),
        ("sic_daily_sample.zarr", "siconc"),
        ("elev_lux.tif", "band_data"),
        ("hugo_site.asc", "band_data"),
    ],
)
def test_maps_of_real_files_write_as_they_are(real_files, tmp_path, name, variable):
    engine = "rasterio" if variable == "band_data" else None
    data = xr.open_dataset(real_files / name, engine=engine, chunks={})[variable]
    result = data.fractal.transect(window=32, boundary="pad").compute()
    result.to_netcdf(tmp_path / "map.nc")
    result.to_zarr(tmp_path / "map.zarr")
    result.rio.to_raster(tmp_path / "map.tif")
    xr.testing.assert_equal(xr.load_dataarray(tmp_path / "map.nc"), result)
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "map.zarr").fractal_dimension, result)
    raster = rioxarray.open_rasterio(tmp_path / "map.tif")
    np.testing.assert_allclose(raster.x, result[result.dims[-1]], atol=1e-4)
    np.testing.assert_allclose(raster.y, result[result.dims[-2]], atol=1e-4)


def test_station_series_on_a_noleap_calendar(real_files, tmp_path):
    series = xr.load_dataset(real_files / "ahccd_1950-2013.nc").tasmax
    result = series.fractal.madogram("time", window="1 year")
    assert result.time.dt.year.values.tolist() == list(range(1950, 2014))
    assert set(result.time.dt.strftime("%m-%d").values) == {"07-02"}
    result.to_netcdf(tmp_path / "map.nc")
    xr.testing.assert_equal(xr.load_dataarray(tmp_path / "map.nc"), result)
