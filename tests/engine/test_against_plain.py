"""Lazy, eager and plain agree over shapes, layouts, chunks, windows, steps and gaps."""

from unittest import mock

import numpy as np
import plain
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xfractal
from xfractal._engine import eager

LAGS = st.sampled_from([(1, 2), (1, 2), (1, 2, 3), (2, 3), (2, 4)])
POWERS = st.sampled_from([1, 1, 2, 0.5, 1.3])
ORDERS = st.sampled_from([1, 2])
TRIMS = st.sampled_from([0, 0, 0, 0.2, 0.5])
OPTIONS = {
    "variation": {"order": ORDERS, "trim": TRIMS, "multipower": st.sampled_from([1, 1, 2])},
    "transect": {"order": ORDERS, "trim": TRIMS, "along": st.sampled_from([None, None, "x", "y"])},
    "isotropic": {},
    "filter": {},
    "square_increment": {},
}


@st.composite
def grids(draw, dims, least, most):
    sizes = {dim: draw(st.integers(least, most)) for dim in dims}
    if draw(st.booleans()):
        sizes["other"] = draw(st.integers(1, 3 if len(dims) == 2 else 19))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    z = plain.rough(tuple(sizes.values()), rng).astype(draw(st.sampled_from(["f4", "f8"])))
    gaps = rng.random(z.shape) < draw(st.sampled_from([0, 0, 0.003, 0.1, 0.4]))
    z[gaps] = rng.choice([np.nan, np.inf, -np.inf], gaps.sum()) if draw(st.booleans()) else np.nan
    data = xr.DataArray(z, dims=list(sizes)).transpose(*draw(st.permutations(list(sizes))))
    return data.copy(data=np.ascontiguousarray(data)) if draw(st.booleans()) else data


def check(draw, name, data, dims, options, windows, expected):
    function = getattr(xfractal, name)
    tolerance = 1e-10 if data.dtype == "f8" else 1e-5
    chunks = {dim: draw(st.integers(max(1, n // 6), n)) for dim, n in data.sizes.items()}
    lazy = function(data.chunk(chunks), dims, **options, **windows)
    with mock.patch.object(eager, "_TILE_BYTES", 2000):
        tiled = function(data, dims, **options, **windows)
    for result in (function(data, dims, **options, **windows), tiled, lazy.compute()):
        assert result.dtype == data.dtype
        assert result.shape == lazy.shape == expected.shape
        np.testing.assert_allclose(result, expected, rtol=0, atol=tolerance)


def options_for(draw, name):
    shared = {"p": POWERS, "lags": LAGS, "min_valid": st.sampled_from([0, 0.5, 0.9])}
    options = draw(st.fixed_dictionaries(shared | OPTIONS[name]))
    spans = options.get("order", 1 + (name == "filter")) * options.get("multipower", 1)
    return options, options["lags"][-1] * spans + 1


@pytest.mark.parametrize("name", OPTIONS)
@settings(max_examples=25)
@given(st.data())
def test_windows(name, source):
    draw, dims = source.draw, ["x"] if name == "variation" else ["y", "x"]
    options, least = options_for(draw, name)
    data = draw(grids(dims, least + 2, 90 if len(dims) == 1 else 22))
    window = [draw(st.integers(least, data.sizes[dim])) for dim in dims]
    step = [draw(st.integers(1 if len(dims) == 1 else 2, w + 3)) for w in window]
    boundary = draw(st.sampled_from(["trim", "pad", "wrap"]))
    windows = {"window": window, "step": step, "boundary": boundary}
    axes = data.get_axis_num(dims)
    expected = plain.mapped(getattr(plain, name), data.values, axes, **windows, **options)
    check(draw, name, data, dims, options, windows, expected)


@pytest.mark.parametrize("name", OPTIONS)
@settings(max_examples=15)
@given(st.data())
def test_whole_extent(name, source):
    draw, dims = source.draw, ["x"] if name == "variation" else ["y", "x"]
    options, least = options_for(draw, name)
    data = draw(grids(dims, max(least, 6), 900 if len(dims) == 1 else 150))
    axes, whole = data.get_axis_num(dims), [data.sizes[dim] for dim in dims]
    expected = plain.mapped(getattr(plain, name), data.values, axes, whole, whole, **options)
    check(draw, name, data, dims, options, {}, expected.squeeze(axes))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("along", [None, "x", "y"])
@pytest.mark.parametrize(("window", "step"), [((5, 18), (1, 1)), ((17, 9), (2, 3))])
def test_sliding_medians_with_ties_gaps_and_a_lake(dtype, along, window, step):
    z = plain.rough((31, 33)).round().astype(dtype)
    z[np.random.default_rng(0).random(z.shape) < 0.1] = np.nan
    z[20:, 12:] = 3
    result = xr.DataArray(z, dims=["y", "x"]).fractal.transect(
        window=window, step=step, along=along
    )
    expected = plain.mapped(plain.transect, z, (0, 1), window, step, along=along)
    np.testing.assert_allclose(result, expected, rtol=0, atol=1e-5 if dtype == "f4" else 1e-10)
