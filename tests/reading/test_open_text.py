import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xfractal
from xfractal._io.readers import is_scattered

HEIGHTS = [950.25, -12.5, 1153.75, 7.0, 1020.5, 3.25]
PROFILE = "distance,height\n" + "".join(f"{2.5 * i},{z}\n" for i, z in enumerate(HEIGHTS))
LONE = "".join(f"{z}\n" for z in HEIGHTS)
ESRI = "ncols 3\nnrows 2\nxllcorner 10.5\nyllcorner 20\ncellsize 2\nNODATA_value -1\n"
ESRI += "1.5 2 3\n4 -1 6.25\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "a.txt").write_bytes(text.encode() if isinstance(text, str) else text)
        return xfractal.open(tmp_path / "a.txt", **options)

    return read


def european(text):
    return text.replace(",", ";").replace(".", ",")


SAVED = {
    "clean": str,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16 unmarked": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: ("# Höhe\n" + text).encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "cr": lambda text: text.replace("\n", "\r"),
    "crlf and blank rows": lambda text: text.replace("\n", "\r\n \r\n"),
    "titles": lambda text: "Survey of 2024, line 7\n\n% by boat\n" + text + "Source: us\n",
    "decimal commas": european,
    "tabs": lambda text: european(text).replace(";", "\t"),
    "spaces": lambda text: text.replace(",", "   "),
    "spaces and decimal commas": lambda text: european(text).replace(";", " "),
    "minus sign": lambda text: text.replace("-", "−"),
}


@pytest.mark.parametrize("how", SAVED)
def test_files_as_people_save_them(read, how):
    profile = read(SAVED[how](PROFILE))
    assert_array_equal(profile, HEIGHTS)
    assert_array_equal(profile.distance, 2.5 * np.arange(6))
    assert_array_equal(read(SAVED[how]("height\n" + LONE)), HEIGHTS)
    grid = read(SAVED[how](ESRI))
    assert_array_equal(grid, [[1.5, 2, 3], [4, np.nan, 6.25]])
    assert (list(grid.x), list(grid.y)) == ([11.5, 13.5, 15.5], [23, 21])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1\n2\n3", [1, 2, 3]),
        ('z\nNaN\n1\n""\n#N/A\n2\n', [np.nan, 1, np.nan, np.nan, 2]),
        ("x,z\n0,\n1,5\n2,NA\n3,\n", [np.nan, 5, np.nan, np.nan]),
        ("0,15\n1,12\n2,19\n", [15, 12, 19]),
        ('x,z\n0,"1,234.5"\n1,7\n', [1234.5, 7]),
        ("x;z\n0;1.234,5\n1;7\n", [1234.5, 7]),
        ("x,z\nm,-\n0,1 # odd\n1,2\n", [1, 2]),
        (",0\n0,1.5\n1,2.5\n", [1.5, 2.5]),
        (",x,z\n0,0,5\n1,2,6\n", [5, 6]),
        ('"x" "z"\n"1" 0 5\n"2" 2 6\n', [5, 6]),
        ("site,x,z,note\nA,0,5,\nA,1,6,\n", [5, 6]),
        ("height,distance\n5,0\n6,1\n", [5, 6]),
        ("2\n0 1.5D2\n1 2.5D2\n", [150, 250]),
    ],
)
def test_profiles(read, text, expected):
    assert_array_equal(read(text), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("12,5\n17,25\n11,75\n", "one number or two.*decimal="),
        ("x;z\n0;987\n1;1,234\n", "decimals or for thousands"),
        ("x,z\n0,1\n1,oops\n2,3\n", "Line 3.*'oops'"),
        ("x,z\nabout 0,1\n1,2\n2,3\n", "Line 2.*'about 0'"),
        ("x,z\n0,1 m\n1,2 m\n2,3 m\n", "Line 2.*'1 m'"),
        ("x,y,z\n0,0,1\n1,0,2\n2,0,3\n3,0", "Line 5.*truncated"),
        ("x,z\n0,1\n1,2,3\n2,3\n", "Line 3.*3 fields"),
        ("x,z\n0,1\n,2\n2,3\n", "Line 3.*no x"),
        ("x,z\n0,\n1,\n", "'z'.*no numbers"),
        ("x,z\n", "no table of numbers"),
        ("# nothing\n", "no table of numbers"),
        ("1 2 3 4\n5 6 7 8\n", "4 columns"),
        ("time,a,b\n0,1,2\n1,3,4\n", "'a', 'b'"),
        ("01/01/2024,1\n02/01/2024,2\n03/01/2024,3\n", "day or the month"),
        ("2024-01-01,1\n2024-01-32,2\n", "Line 2.*not a date"),
        (ESRI.replace("6.25", "six"), "Line 8.*'six'"),
    ],
)
def test_doubt_is_named(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_options_settle_doubt(read):
    assert_array_equal(read("12,5\n17,25\n", decimal=","), [12.5, 17.25])
    assert_array_equal(read("12,5\n17,25\n", decimal="."), [5, 25])
    assert_array_equal(read("time,a,b\n0,1,2\n1,3,4\n", variable="b"), [2, 4])


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize(
    "layout", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y %H:%M", "%d-%b-%Y", "%Y%m%d", "%FT%TZ"]
)
def test_dates(read, layout, separator):
    days = pd.date_range("2024-01-30", periods=5)
    data = read("".join(f"{day:{layout}}{separator}{day.day}.5\n" for day in days))
    assert_array_equal(data[data.dims[0]], days)
    assert_array_equal(data, days.day + 0.5)


def test_gridded_points_in_any_order_with_gaps_and_rounding(read, dem):
    dem = dem.assign_coords(x=np.arange(30) / 12, y=dem.y / 1e5).sortby("y").astype(float)
    dem[:, 7] = np.nan
    rows = dem.to_dataframe().dropna().sample(frac=1, random_state=0).reset_index()
    rows["x"] = rows.x.round(3) + np.resize([0, 1e-9], len(rows))
    data = read(rows.rename(columns={"x": "Lon", "y": "Lat"}).to_csv(index=False))
    assert not is_scattered(data)
    assert_array_equal(data, dem)
    assert_allclose(data.x, dem.x, atol=1e-3)


@pytest.mark.parametrize("digits", [0, 6])
def test_scattered_points(read, digits):
    points = np.random.default_rng(1).uniform(0, 100, (300, 3)).round(digits)
    data = read("".join(f"{x} {y} {z}\n" for x, y, z in points))
    assert is_scattered(data)
    assert_array_equal(np.transpose([data.x, data.y, data]), points)


def test_esri_centres_wrapped_rows_and_projection(read, tmp_path):
    (tmp_path / "a.prj").write_text('GEOGCS["a"]')
    grid = read("NCOLS 3\nNROWS 2\nXLLCENTER 1\nYLLCENTER 2\nDX 1\nDY 4\n1 2\n3 4 5\n-9999\n")
    assert_array_equal(grid, [[1, 2, 3], [4, 5, np.nan]])
    assert (list(grid.x), list(grid.y)) == ([1, 2, 3], [6, 2])
    assert grid.spatial_ref.crs_wkt == 'GEOGCS["a"]'


@pytest.mark.parametrize("length", [-6, 30])
def test_a_short_esri_grid_is_refused(read, length):
    with pytest.raises(OSError, match=r"a\.txt is truncated"):
        read(ESRI[:length])


WALK = 1000 + np.random.default_rng(1).normal(0, 10, 40).cumsum().round(3)


def opened(tmp_path, above, rows):
    path = tmp_path / "table.csv"
    path.write_text(above + "".join(f"{row}\n" for row in rows))
    return xfractal.open(path)


@pytest.mark.parametrize("above", ["# units: m\nz\n", 'Survey, line 3\n\n"height (m)"\n'])
def test_a_title_does_not_split_decimal_commas(tmp_path, above):
    rows = [f"{value:.3f}".replace(".", ",") for value in WALK]
    np.testing.assert_allclose(opened(tmp_path, above, rows), WALK)


@pytest.mark.parametrize("title", ["0", "40", "2021"])
def test_a_number_as_a_title_is_not_taken_for_a_value(tmp_path, title):
    with pytest.raises(ValueError, match=f"'{title}', which could be a title"):
        opened(tmp_path, f"{title}\n", WALK)
    assert opened(tmp_path, "0\n", WALK - WALK[0] + 0.5).size == 41


@pytest.mark.parametrize(
    "names", ["N E H", "utm_northing utm_easting z", "UTM_N UTM_E z", "siteLatitude siteLon z"]
)
def test_northing_may_come_first(tmp_path, names):
    rows = [f"{i // 8} {i % 8} {value}" for i, value in enumerate(WALK)]
    np.testing.assert_allclose(opened(tmp_path, f"{names}\n", rows), WALK.reshape(5, 8))


@pytest.mark.parametrize(
    ("names", "row", "variable", "dim"),
    [
        ("MD,gamma,density", "{i},{a},{z}", "density", "MD"),
        ("east_velocity,north_velocity,time", "{a},{z},{i}", "north_velocity", "time"),
        ("distance,x,y,elevation", "{i},{a},{a},{z}", None, "distance"),
    ],
)
def test_a_series_of_several_columns_is_a_profile(tmp_path, names, row, variable, dim):
    rows = [row.format(i=i, a=WALK[-i], z=z) for i, z in enumerate(WALK)]
    (tmp_path / "a.csv").write_text("\n".join([names, *rows]))
    data = xfractal.open(tmp_path / "a.csv", variable)
    assert data.dims == (dim,)
    np.testing.assert_allclose(data, WALK)


@pytest.mark.parametrize("name", ["distance (km)", "dist_km", "Chainage [km]"])
def test_units_in_a_header_allow_windows_in_lengths(tmp_path, name):
    data = opened(tmp_path, f"{name},z\n", [f"{i / 10},{value}" for i, value in enumerate(WALK)])
    assert data.fractal.madogram(window="2000 m").size == 2


@pytest.mark.parametrize("longitudes", [[178, 179, -180, -179], [358, 359, 0, 1]])
def test_a_grid_may_cross_the_end_of_the_longitudes(tmp_path, longitudes):
    rows = [f"{longitudes[i % 4]} {i // 4} {value}" for i, value in enumerate(WALK)]
    np.testing.assert_allclose(opened(tmp_path, "lon lat z\n", rows), WALK.reshape(10, 4))


def test_a_grid_with_rounded_coordinates_is_even(tmp_path):
    rows = [f"{10 + i % 20 / 3600:.4f} {i // 20} {value}" for i, value in enumerate(WALK)]
    x = opened(tmp_path, "", rows).x
    np.testing.assert_allclose(x, 10 + np.arange(20) / 3600, rtol=0, atol=2e-5)


@pytest.mark.parametrize("name", ["Date/Time", "(m)"])
def test_any_header_gives_a_map_that_can_be_stored(tmp_path, name):
    data = opened(tmp_path, f"{name},z\n", [f"{i},{value}" for i, value in enumerate(WALK)])
    xfractal.write(data.fractal.madogram(window=20), tmp_path / "map.nc")
    assert xfractal.open(tmp_path / "map.nc").shape == (2,)
