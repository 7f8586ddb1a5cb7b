"""The commands that print values."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xfractal


def document(result):
    return json.loads(result.stdout, parse_constant=lambda word: pytest.fail(f"{word} in JSON"))


def column(result, name="fractal_dimension"):
    return [row[name] for row in document(result)["results"]]


def test_version(run):
    assert run("--version").stdout == f"xfractal {xfractal.__version__}\n"


def test_whole_extent_by_several_methods(run, dem):
    line = "estimate dem.nc --method transect --method filter"
    expected = [float(dem.fractal.transect()), float(dem.fractal.filter())]
    assert column(run(f"{line} --json")) == pytest.approx(expected)
    assert column(run(f"{line} --json"), "method") == ["transect", "filter"]
    assert all(f"{value:.5f}" in run(line).stdout for value in expected)


def test_text_profile(run, profile):
    assert column(run("estimate profile.csv --json")) == [pytest.approx(profile.fractal.madogram())]


def test_stations(run, real_files):
    result = run(f"estimate {real_files}/ahccd_1950-2013.nc --variable tasmax --dim time --json")
    assert column(result) == pytest.approx([1.64479, 1.50014, 1.55835], abs=1e-5)
    assert column(result, "location") == ["Vancouver", "Kugluktuk", "Amos"]


def test_series_taken_as_a_surface_get_a_warning(run, dem):
    dem.rename(lat="station", lon="time").drop_vars(["station", "time"]).to_netcdf("series.nc")
    assert "--dim time" in run("estimate series.nc").stderr


def test_long_results_are_cut_for_reading_and_whole_in_json(run, dem, monkeypatch):
    text = run("estimate dem.nc --dim lon").stdout
    assert len(text.splitlines()) < 45
    assert "first 30 of 160" in text
    found = column(run("estimate dem.nc --dim lon --json"))
    np.testing.assert_allclose(found, dem.fractal.madogram("lon"), rtol=1e-6)
    monkeypatch.setattr("xfractal._cli.table.MOST_IN_JSON", 100)
    assert "xfractal map" in run("estimate dem.nc --dim lon --json", fails=True).stderr


def test_json_has_null_for_nan_and_keeps_warnings_apart(run, dem):
    steps = xr.concat([dem, 0 * dem], "time").assign_coords(time=xr.date_range("2001", periods=2))
    steps[0, :9] = -99999
    steps.to_netcdf("steps.nc")
    result = run("estimate steps.nc --json")
    assert column(result)[1] is None
    assert column(result, "flags")[1] == ["flat"]
    assert column(result, "time") == ["2001-01-01", "2001-01-02"]
    assert document(result)["warnings"][0] in result.stderr


def test_scattered_points(run):
    x, y, z = np.random.default_rng(0).random((3, 900)) * [[40], [40], [1]] + [[0], [30], [0]]
    np.savetxt("plain.xyz", np.c_[x, y, z])
    np.savetxt("earth.csv", np.c_[x, y, z], delimiter=",", header="lon,lat,depth", comments="")
    assert column(run("estimate plain.xyz --p 2 --json")) == [xfractal.scattered(x, y, z, 2).item()]
    on_sphere = xfractal.scattered(x, y, z, geographic=True).item()
    assert column(run("estimate earth.csv --json")) == [pytest.approx(on_sphere)]
    run("map plain.xyz map.nc --window 20,10 --origin x=0,y=30 --min-points 20 --plot")
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")
    expected = xfractal.scattered(x, y, z, window={"y": 20, "x": 10}, origin={"x": 0, "y": 30})
    np.testing.assert_allclose(xr.load_dataarray("map.nc"), expected)
    assert "scattered" in run("estimate plain.xyz --lags 4,8", fails=True).stderr
    assert "scattered" in run("multiscale plain.xyz", fails=True).stderr


@pytest.mark.parametrize(
    ("command", "flags", "options"),
    [
        ("multiscale", "--lags 1,4", {"lags": [1, 4]}),
        ("anisotropy", "--order 2", {"order": 2}),
        ("loglog", "--method isotropic --all-scales", {"method": "isotropic", "all_scales": True}),
    ],
)
def test_analyses_print_and_write(run, dem, command, flags, options):
    function = getattr(xfractal, command)
    whole, windowed = (xr.merge([function(dem, window=w, **options)]) for w in (None, 32))
    printed = run(f"{command} dem.nc {flags} --json")
    for name, layer in whole.items():
        np.testing.assert_allclose(column(printed, name), layer.broadcast_like(whole), rtol=1e-5)
    assert (
        f"{whole.fractal_dimension.values.flat[0]:.5f}" in run(f"{command} dem.nc {flags}").stdout
    )
    run(f"{command} dem.nc {flags} --window 32 --output map.nc")
    for name, layer in xr.load_dataset("map.nc").items():
        np.testing.assert_allclose(layer, windowed[name], rtol=1e-5)


@pytest.mark.parametrize(
    "line",
    [
        "loglog dem.nc --all-scales --plot figure.png",
        "multiscale dem.nc --window 32 --output figure.tif --plot",
        "anisotropy dem.nc --window 16 --plot figure.png",
    ],
)
def test_analyses_draw_their_own_figures(run, dem, line):
    assert "figure.png" in run(line).stdout
    assert Path("figure.png").read_bytes().startswith(b"\x89PNG")


def test_suggest_lags(run, dem):
    short, long = dem.fractal.suggest_lags(window=64)
    assert run("suggest-lags dem.nc --window 64").stdout == f"{short},{long}\n"
    assert document(run("suggest-lags dem.nc --window 64 --json"))["lags"] == [short, long]
