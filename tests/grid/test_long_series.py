"""Long coordinates are checked in runs, and no fault hides between two of them."""

import numpy as np
import pytest
import xarray as xr

import xfractal  # noqa: F401

CELLS = 2**17 + 2
WALK = np.random.default_rng(0).normal(size=CELLS).cumsum()


@pytest.mark.parametrize("dtype", ["f8", "f4", "u4", "M8[s]"])
@pytest.mark.parametrize("place", [1, 2**16, 2**16 + 1, CELLS - 1])
def test_one_dropped_cell_is_found(dtype, place):
    along = np.arange(CELLS)
    assert xr.DataArray(WALK, {"t": along[::-1].astype(dtype)}).fractal.madogram() > 1
    along[place:] += 1
    with pytest.raises(ValueError, match=rf"\(index {place}\) the step"):
        xr.DataArray(WALK, {"t": along.astype(dtype)}).fractal.madogram()


@pytest.mark.parametrize(("dtype", "blank"), [("f8", np.nan), ("M8[s]", "NaT")])
def test_a_missing_value_is_found(dtype, blank):
    along = np.arange(CELLS).astype(dtype)
    along[100_000] = blank
    with pytest.raises(ValueError, match="missing"):
        xr.DataArray(WALK, {"t": along}).fractal.madogram()
