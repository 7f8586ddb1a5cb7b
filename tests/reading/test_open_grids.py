import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import netCDF4
import numpy as np
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_allclose, assert_array_equal

import xfractal
from xfractal._io.format import FORMAT_ATTR, STATUS_ATTR, UNFINISHED
from xfractal._io.readers import expand_sources

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")

WRITERS = {
    "3.nc": lambda data, path: data.to_netcdf(path, format="NETCDF3_CLASSIC"),
    "4.nc": lambda data, path: data.to_netcdf(path),
    "2.zarr": lambda data, path: data.to_zarr(path, zarr_format=2),
    "3.zarr": lambda data, path: data.to_zarr(path, zarr_format=3, consolidated=False),
}


@pytest.mark.parametrize("name", WRITERS)
def test_packed_values_match_xarray(tmp_path, dem, name):
    dem.encoding = {"dtype": "int16", "scale_factor": 0.1, "add_offset": 500, "_FillValue": -32768}
    WRITERS[name](dem, tmp_path / name)
    data = pickle.loads(pickle.dumps(xfractal.open(tmp_path / name, chunks=7)))
    assert data.chunks == ((7, 7, 7, 3), (7, 7, 7, 7, 2))
    assert not {"scale_factor", "_FillValue"} & {*data.attrs, *data.encoding}
    xr.testing.assert_allclose(data, dem, atol=0.051)
    for key in [np.s_[::-3, 5], np.s_[2, 4], np.s_[4:4], np.s_[[1, 9], 3:20:4]]:
        assert_array_equal(data.data[key].compute(), data.to_numpy()[key])


@pytest.mark.parametrize("name", WRITERS)
def test_the_crs_survives(tmp_path, located, name):
    WRITERS[name](located.expand_dims(band=[1]), tmp_path / name)
    data = xfractal.open(tmp_path / name)
    assert data.dims == ("y", "x")
    assert (data.rio.crs, data.rio.transform()) == (located.rio.crs, located.rio.transform())


@pytest.mark.parametrize("name", WRITERS)
def test_maps_are_checked_and_their_dimension_is_the_default(tmp_path, dem, name):
    layers = xr.Dataset({"scale": dem, "fractal_dimension": dem})
    for folder, attrs in enumerate([{}, {STATUS_ATTR: UNFINISHED}, {FORMAT_ATTR: 99}]):
        WRITERS[name](layers.assign_attrs(attrs), tmp_path / f"{folder}{name}")
    assert xfractal.open(tmp_path / f"0{name}").name == "fractal_dimension"
    with pytest.raises(ValueError, match="--resume"):
        xfractal.open(tmp_path / f"1{name}", "absent")
    with pytest.raises(ValueError, match="format 99"):
        xfractal.open(tmp_path / f"2{name}")


@pytest.mark.parametrize(
    ("stored", "attrs", "nodata", "expected"),
    [
        (np.int16([1, -9999, 0]), {}, -9999, [1, np.nan, 0]),
        (np.int16([1, -9999, 0]), {"nodata": "-9999"}, [0, 1e9], [1, np.nan, np.nan]),
        (np.int16([1, 2, 3]), {"missing_value": [1, 3]}, 2.5, [np.nan, 2, np.nan]),
        (np.int16([2, -9999, 0]), {"scale_factor": 0.5}, -9999, [1, np.nan, 0]),
        (np.int16([2, -32768, 0]), {"scale_factor": 0.001}, -32.768, [0.002, np.nan, 0]),
        (np.int16([-5, 0, 1]), {"add_offset": 5.0}, 0, [np.nan, 5, 6]),
        (np.int8([-1, -2, 1]), {"_Unsigned": "true", "missing_value": -1}, None, [np.nan, 254, 1]),
        (np.float32([-3.4028235e38, 1, 0]), {}, -3.4e38, [np.nan, 1, 0]),
        (np.float32([-99.9, 1, 9.96921e36]), {}, -99.9, [np.nan, 1, np.nan]),
    ],
)
def test_masking(tmp_path, stored, attrs, nodata, expected):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("x", 3)
        variable = file.createVariable("z", stored.dtype, "x")
        variable[:] = stored
        variable.setncatts(attrs)
    assert_allclose(xfractal.open(tmp_path / "a.nc", nodata=nodata), expected)


def test_only_grids_count_as_variables(tmp_path, dem):
    time = xr.Variable("time", [0, 1], {"units": "months since 2000-01-01", "bounds": "edges"})
    dataset = xr.Dataset(
        {"z": dem.expand_dims(time=2), "edges": (("time", "nv"), [[0, 1], [1, 2]]), "crs": 0},
        {"time": time},
    ).assign(lat=dem * 0, weights=dem.y * 0)
    dataset.to_netcdf(tmp_path / "one.nc")
    data = xfractal.open(tmp_path / "one.nc")
    assert (data.name, data.time.units) == ("z", "months since 2000-01-01")
    dataset.assign(slope=dem).to_netcdf(tmp_path / "two.nc")
    with pytest.raises(ValueError, match=r"two\.nc holds the variables 'z', 'slope'"):
        xfractal.open(tmp_path / "two.nc")
    with pytest.raises(ValueError, match="Did you mean 'slope'"):
        xfractal.open(tmp_path / "two.nc", "Slopes")


@pytest.mark.parametrize("name", ["4.nc", "3.zarr"])
def test_a_variable_in_a_group(tmp_path, dem, name):
    WRITERS[name](xr.DataTree.from_dict({"survey/grid": dem.to_dataset()}), tmp_path / name)
    for variable in (None, "z", "/survey/grid/z"):
        xr.testing.assert_equal(xfractal.open(tmp_path / name, variable), dem)


@pytest.mark.parametrize("version", [2, 3])
def test_zarr_without_dim_names(tmp_path, dem, version):
    group = zarr.create_group(tmp_path / "a", zarr_format=version)
    group.create_array("z", data=dem.fillna(-9999).to_numpy(), fill_value=-9999)
    for path in (tmp_path / "a", tmp_path / "a" / "z"):
        assert xfractal.open(path).variable.equals(dem.variable)


@pytest.mark.parametrize("version", [2, 3])
def test_zarr_keeps_labels_and_gaps_however_it_is_reached(tmp_path, located, version):
    store, encoding = tmp_path / "a.zarr", {"z": {"_FillValue": -9999.0}}
    located.to_zarr(store, zarr_format=version, encoding=encoding, consolidated=False)
    xr.testing.assert_equal(xfractal.open(store / "z"), located)
    zarr.open_group(store).create_array("no_dim_names", shape=(3,), dtype="i4")
    (store / "README").touch()
    xr.testing.assert_equal(xfractal.open(store), located)
    assert xfractal.open(store).rio.crs == located.rio.crs
    assert_array_equal(xfractal.open((store / "z").rename(tmp_path / "alone")), located)


def test_zarr_without_dim_names_takes_the_axes_beside_it(tmp_path, dem):
    group = zarr.create_group(tmp_path / "a")
    for name, values in {"z": dem.T, "lat": dem.y, "lon": dem.x}.items():
        group.create_array(name, data=values.to_numpy())
    xr.testing.assert_equal(xfractal.open(tmp_path / "a"), dem.T.rename(y="lat", x="lon"))


def test_a_corrupt_chunk_names_the_store(tmp_path, dem):
    dem.to_zarr(tmp_path / "a.zarr", zarr_format=2)
    (tmp_path / "a.zarr" / "z" / "0.0").write_bytes(b"rubbish")
    with pytest.raises(OSError, match=r"a\.zarr.*damaged"):
        xfractal.open(tmp_path / "a.zarr").compute()


@pytest.mark.parametrize("form", ["CLASSIC", "64BIT_OFFSET", "64BIT_DATA"])
@pytest.mark.parametrize("records", [[], ["y"]])
def test_netcdf3_short_of_one_value_is_refused(tmp_path, dem, form, records):
    path = tmp_path / "a.nc"
    dem.to_netcdf(path, format=f"NETCDF3_{form}", engine="netcdf4", unlimited_dims=records)
    assert_array_equal(xfractal.open(path), dem)
    whole = path.read_bytes()
    for length in (len(whole) - 4, 50):
        path.write_bytes(whole[:length])
        with pytest.raises(OSError, match=r"a\.nc.*truncated"):
            xfractal.open(path)


def test_old_gmt_form_with_pixel_registration(tmp_path):
    sides = {"x_range": [0.0, 3], "y_range": [10.0, 12], "dimension": [3, 2]}
    grid = xr.Dataset({name: ("side", pair) for name, pair in sides.items()})
    grid.assign(z=("xysize", np.arange(6.0), {"node_offset": 1})).to_netcdf(tmp_path / "a.grd")
    expected = xr.DataArray([[0, 1, 2], [3, 4, 5]], {"y": [11.5, 10.5], "x": [0.5, 1.5, 2.5]})
    xr.testing.assert_equal(xfractal.open(tmp_path / "a.grd", chunks=1), expected)


def test_many_threads_open_and_read_netcdf(tmp_path, dem):
    dem.to_netcdf(tmp_path / "a.nc", encoding={"z": {"zlib": True, "chunksizes": (4, 4)}})
    with ThreadPoolExecutor(6) as pool:
        for values in pool.map(
            lambda _: xfractal.open(tmp_path / "a.nc", chunks=12).to_numpy(), range(12)
        ):
            assert_array_equal(values, dem)


def test_bands(tmp_path, located):
    xr.concat([located, located + 1], "band").rio.to_raster(tmp_path / "a.tif")
    assert xfractal.open(tmp_path / "a.tif").sizes == {"band": 2, "y": 24, "x": 30}
    assert_array_equal(xfractal.open(tmp_path / "a.tif", band=2, chunks=9), located + 1)
    assert_array_equal(xfractal.open(tmp_path / "a.tif")[1], located + 1)
    with pytest.raises(ValueError, match="band=3 must be from 1 to 2"):
        xfractal.open(tmp_path / "a.tif", band=3)


def test_mask_scale_and_rotation_of_a_raster(tmp_path):
    rasterio = pytest.importorskip("rasterio")
    pytest.importorskip("rioxarray")
    transform = rasterio.Affine(8, 6, 100, 6, -8, 200)
    with rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 2, 2, 1, 32633, transform, "int16"
    ) as file:
        file.write(np.int16([[2, 4], [6, 8]]), 1)
        file.write_mask(np.array([[True, False], [True, True]]))
        file.scales = [0.5]
    data = xfractal.open(tmp_path / "a.tif")
    assert_array_equal(data, [[1, np.nan], [3, 4]])
    assert data.rio.transform() == transform


@pytest.mark.parametrize("driver", ["ENVI", "EHdr"])
def test_a_short_raw_file_is_refused(tmp_path, located, driver):
    path = tmp_path / "a.bil"
    located.rio.to_raster(path, driver=driver)
    assert_array_equal(xfractal.open(path), located)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(OSError, match="truncated"):
        xfractal.open(path).compute()


def test_a_missing_extra_is_named(tmp_path, dem, monkeypatch):
    for module in ("rasterio", "rioxarray", "pyproj", "aiohttp"):
        monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / "a.tif").write_bytes(b"II*\0\0\0")
    with pytest.raises(ImportError, match=r'a\.tif.*pip install "xfractal\[geo\]"'):
        xfractal.open(tmp_path / "a.tif")
    with pytest.raises(ImportError, match=r"xfractal\[remote\]"):
        xfractal.open("http://127.0.0.1/a.nc")
    dem.to_netcdf(tmp_path / "a.nc")
    assert_array_equal(xfractal.open(tmp_path / "a.nc"), dem)


def test_sources(tmp_path):
    names = ["a[1].asc", "a1.asc", "a2.asc", "a10.asc", "a1.prj"]
    for name in names:
        (tmp_path / name).touch()
    literal, *numbered = (str(tmp_path / name) for name in names[:4])
    assert expand_sources(tmp_path / "a[1].asc") == [literal]
    assert expand_sources([tmp_path / "a[0-9]*", (tmp_path / "a1.asc").as_uri()]) == numbered
    for missing in ("b.nc", "b*.nc"):
        with pytest.raises(FileNotFoundError, match=r"b\*?\.nc"):
            xfractal.open(tmp_path / missing)
    with pytest.raises(OSError, match=r"a1\.asc is empty"):
        xfractal.open(numbered[0])
    with pytest.raises(ValueError, match="not a Zarr store"):
        xfractal.open(tmp_path)


@pytest.mark.parametrize(
    "option",
    [{"variable": 1}, {"nodata": "x"}, {"band": 0}, {"window": -2}, {"chunks": {"q": 2}}],
    ids=str,
)
def test_bad_options_are_named(tmp_path, dem, option):
    dem.to_netcdf(tmp_path / "a.nc")
    with pytest.raises((TypeError, ValueError), match=f"{next(iter(option))}="):
        xfractal.open(tmp_path / "a.nc", **option)
