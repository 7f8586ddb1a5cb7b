import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from PIL import Image

import xfractal


def test_demo_twice(run):
    first = run("demo").stdout
    assert run("demo").stdout == first
    assert {path.name for path in Path().iterdir()} == {"xfractal_demo.nc", "xfractal_demo.png"}
    expected = xfractal.sample().fractal.transect(window=32, step=8, boundary="pad")
    np.testing.assert_allclose(xr.load_dataarray("xfractal_demo.nc"), expected)
    assert f"{float(expected.mean()):.3f}" in first
    with Image.open("xfractal_demo.png") as picture:
        assert len(np.unique(np.asarray(picture.convert("L")))) > 100


@pytest.mark.parametrize("name", ["xfractal_demo.nc", "xfractal_demo.png"])
def test_demo_leaves_other_files_alone(run, name):
    if name.endswith(".nc"):
        xfractal.write(xfractal.sample().fractal.transect(window=64), name)
    else:
        Image.new("L", (4, 4)).save(name)
    before = Path(name).read_bytes()
    assert name in run("demo", fails=True).stderr
    assert [path.read_bytes() for path in Path().iterdir()] == [before]


def test_demo_without_matplotlib(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "xfractal[plot]" in run("demo").stdout
    assert [path.name for path in Path().iterdir()] == ["xfractal_demo.nc"]
