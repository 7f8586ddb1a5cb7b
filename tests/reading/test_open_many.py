import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xfractal


def save(folder, parts, suffix=".nc"):
    paths = [folder / f"part{index}{suffix}" for index in range(len(parts))]
    for part, path in zip(parts, paths, strict=True):
        part.rio.to_raster(path) if suffix == ".tif" else part.to_netcdf(path)
    return paths


def tiles(grid, shared=0):
    corners = itertools.product((12, 0), (20, 0, 10))
    return [grid[..., y : y + 12 + shared, x : x + 10 + shared] for y, x in corners]


@pytest.mark.parametrize("suffix", [".nc", ".tif"])
@pytest.mark.parametrize("shared", [0, 1, 3])
def test_tiles_make_the_whole_grid(tmp_path, located, suffix, shared):
    save(tmp_path, tiles(located, shared), suffix)
    data = xfractal.open(tmp_path / "part*", chunks=7)
    xr.testing.assert_equal(data, located)
    assert (data.rio.crs, data.rio.transform()) == (located.rio.crs, located.rio.transform())


def test_missing_tiles_are_missing_data(tmp_path, dem):
    whole = dem.fillna(0).astype("int16")
    parts = tiles(whole)
    data = xfractal.open(save(tmp_path, [parts[0], parts[4]]))
    expected = whole.astype("float32")
    expected[:12, 10:] = expected[12:, :20] = np.nan
    xr.testing.assert_equal(data, expected)


def test_a_tile_may_be_flipped_or_transposed(tmp_path, dem):
    parts = tiles(dem)
    parts[2], parts[3] = parts[2][::-1], parts[3].T
    xr.testing.assert_equal(xfractal.open(save(tmp_path, parts)), dem)


@pytest.mark.parametrize("step", [1 / 12, 1 / 3600, 1 / 10800])
def test_float32_jitter(tmp_path, dem, step):
    grid = dem.assign_coords(x=np.float32(170 + step * np.arange(30)))
    parts = tiles(grid, shared=1)
    parts[0] = parts[0].assign_coords(x=np.nextafter(parts[0].x, np.float32(0)))
    assert_array_equal(xfractal.open(save(tmp_path, parts)), dem)


def test_unevenly_spaced_rows(tmp_path, dem):
    grid = dem.assign_coords(y=np.sinh(np.linspace(0, 2, 24)))
    xr.testing.assert_equal(xfractal.open(save(tmp_path, tiles(grid))), grid)


def test_tiles_across_the_antimeridian(tmp_path, dem):
    grid = dem.rename(x="lon").assign_coords(lon=(178.05 + 0.1 * np.arange(30) + 180) % 360 - 180)
    data = xfractal.open(save(tmp_path, tiles(grid)))
    assert_array_equal(data, dem)
    assert_allclose(data.lon, 178.05 + 0.1 * np.arange(30))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda tile: tile.assign_coords(x=tile.x + 5), "not on one grid"),
        (lambda tile: tile.assign_coords(y=tile.y + 3), "not on one grid"),
        (lambda tile: tile[:, ::2], "not on one grid"),
        (lambda tile: tile.rio.write_crs(32634), "CRS"),
        (lambda tile: tile.assign_attrs(units="ft"), "units"),
        (lambda tile: tile.rename("slope"), "'slope'"),
        (lambda tile: tile.expand_dims("level"), "dims"),
        (lambda tile: tile.assign_coords(x=tile.x - 200), "same cells"),
    ],
)
def test_tiles_that_do_not_fit_are_refused(tmp_path, located, change, message):
    parts = tiles(located.assign_attrs(units="m"))
    with pytest.raises(ValueError, match=f"Cannot join.*{message}"):
        xfractal.open(save(tmp_path, [change(parts[0]), *parts[1:]]))


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_time_steps(tmp_path, dem, calendar):
    times = xr.date_range("2000-02-27", periods=4, calendar=calendar)
    series = dem.expand_dims(time=times) + np.arange(4, dtype="float32")[:, None, None]
    for name, parts in {
        "runs": [series[2:], series[:2]],
        "scalars": [series[index] for index in (2, 0, 3, 1)],
        "tiled": tiles(series[2:]) + tiles(series[:2]),
    }.items():
        (tmp_path / name).mkdir()
        xr.testing.assert_equal(xfractal.open(save(tmp_path / name, parts)), series)
    with pytest.raises(ValueError, match="overlap along time"):
        xfractal.open(save(tmp_path, [series[:3], series[2:]]))


def test_time_steps_of_a_curvilinear_grid(tmp_path, dem):
    grid = dem.assign_coords(lat=dem.fillna(0) / 10).drop_vars(["x", "y"])
    series = grid.expand_dims(time=pd.date_range("2000", periods=2))
    xr.testing.assert_equal(xfractal.open(save(tmp_path, [series[1:], series[:1]])), series)
    with pytest.raises(ValueError, match="lat coordinates differ"):
        xfractal.open(save(tmp_path, [series[1:], series[:1].assign_coords(lat=grid.lat + 1)]))


def test_undecodable_times_of_two_origins_are_stacked_by_file(tmp_path, dem):
    parts = [dem.expand_dims(time=[0]), dem.expand_dims(time=[1])]
    for part, year in zip(parts, (2000, 2001), strict=True):
        part.time.attrs["units"] = f"months since {year}-01-01"
    with pytest.warns(UserWarning, match="different units"):
        data = xfractal.open(save(tmp_path, parts))
    assert (data.dims, "time" in data.coords) == (("file", "time", "y", "x"), False)
    assert_array_equal(data[:, 0], [dem, dem])


def test_rasters_of_the_same_cells_are_stacked(tmp_path, located):
    data = xfractal.open(save(tmp_path, [located, located + 1], ".tif"))
    assert list(data.file) == ["part0.tif", "part1.tif"]
    assert_array_equal(data, [located, located + 1])
