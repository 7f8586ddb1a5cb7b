import numpy as np
import pytest

import xfractal
from xfractal._io.readers.sentinels import likely_nodata

TABLE = [
    ("etopo5_north_america.nc", 64, (12, 16), 192, 2.24706),
    ("lidar_dem.tif", 64, (6, 6), 36, 2.00240),
    ("bigtujunga.tif", 64, (10, 18), 180, 2.03334),
    ("S16E166.hgt", 64, (18, 18), 70, 2.15890),
    ("JD211_public_Release_1-4_UTM.bag", 64, (23, 26), 281, 2.37073),
    ("data_w_nans.nc", 64, (12, 15), 92, 2.31654),
    ("HI_topo_02.nc", 64, (8, 11), 88, 2.17166),
    ("EMAG2_V2_1x1.grd", 32, (5, 11), 55, 2.91174),
    ("hugo_site.asc", 16, (3, 4), 8, 2.07670),
    ("elev_lux.tif", 16, (5, 5), 16, 2.38118),
    ("elev_vinschgau.tif", 32, (6, 7), 42, 2.13115),
    ("sic_daily_sample.zarr", 32, (30, 135), 87, 2.12109),
    ("test_stageiv_xyt.nc", 16, (7, 5), 26, 2.31100),
]


@pytest.mark.parametrize(("name", "window", "shape", "finite", "mean"), TABLE)
def test_each_file_gives_its_tabled_map(real_files, name, window, shape, finite, mean):
    if name.endswith((".tif", ".hgt", ".bag")):
        pytest.importorskip("rasterio")
    nodata = likely_nodata(xfractal.open(real_files / name))
    assert nodata == (-99999 if name.startswith("EMAG2") else None)
    data = xfractal.open(real_files / name, nodata=nodata, window=window)
    result = data.fractal.transect(window=window).isel(time=0, missing_dims="ignore").to_numpy()
    assert (result.shape, np.isfinite(result).sum()) == (shape, finite)
    assert np.nanmean(result, dtype=float) == pytest.approx(mean, abs=2e-5)


def test_station_series(real_files):
    path = real_files / "ahccd_1950-2013.nc"
    with pytest.raises(ValueError, match="'tasmax', 'pr'"):
        xfractal.open(path)
    result = xfractal.open(path, "tasmax").fractal.madogram("time")
    np.testing.assert_allclose(result, [1.64479, 1.50014, 1.55835], atol=2e-5)


@pytest.mark.parametrize("name", ["S16E166.hgt", "hugo_site.asc", "bigtujunga.tif"])
def test_position_matches_rioxarray(real_files, name):
    reference = pytest.importorskip("rioxarray").open_rasterio(real_files / name)
    data = xfractal.open(real_files / name)
    assert data.rio.crs == reference.rio.crs
    assert data.rio.transform().almost_equals(reference.rio.transform())


def test_uncertainty_of_a_bag(real_files):
    pytest.importorskip("rasterio")
    path = real_files / "JD211_public_Release_1-4_UTM.bag"
    by_name, by_number = xfractal.open(path, "uncertainty"), xfractal.open(path, band=2)
    assert by_name.name == by_number.name == "uncertainty"
    assert by_name[700:800].min() > 0


@pytest.mark.parametrize("name", [row[0] for row in TABLE if "zarr" not in row[0]])
def test_a_cut_file_is_refused(real_files, tmp_path, name):
    if name.endswith((".tif", ".hgt", ".bag")):
        pytest.importorskip("rasterio")
    whole = (real_files / name).read_bytes()
    (tmp_path / name).write_bytes(whole[: len(whole) * 9 // 10])
    with pytest.raises(OSError, match=f"{name}.*truncated"):
        xfractal.open(tmp_path / name).compute()
