import numpy as np
import pytest
import xarray as xr

from xfractal import simulate
from xfractal._simulation.fbm import fbm_fields
from xfractal._simulation.models import MODELS, Model


def semivariogram(z, lag, axis=-1):
    z = np.moveaxis(np.asarray(z), axis, -1)
    return np.mean((z[..., lag:] - z[..., :-lag]) ** 2) / 2


def local_alpha(z):
    z = np.asarray(z)
    short, long = (np.mean(np.diff(z[..., ::step], 2) ** 2) for step in (1, 2))
    return np.log2(long / short)


def test_labels(tmp_path):
    z = simulate((5, 9), 1.2, "cauchy", seed=0, replicates=3, ratio=2, azimuth=200)
    assert z.sizes == {"replicate": 3, "y": 5, "x": 9}
    np.testing.assert_array_equal(z.y, [0, 0.25, 0.5, 0.75, 1])
    assert [z.attrs[name] for name in ("alpha", "tau", "azimuth")] == [1.2, 1, 20]
    assert simulate(9, 1).dims == simulate([9], 1).dims == ("x",)
    z.to_netcdf(tmp_path / "z.nc")
    xr.testing.assert_identical(xr.load_dataarray(tmp_path / "z.nc"), z)


@pytest.mark.parametrize("shape", [257, (17, 33)], ids=str)
@pytest.mark.parametrize("name", MODELS)
def test_sample_semivariogram_at_short_and_long_lags(name, shape):
    z = simulate(shape, 1.3, name, seed=1, replicates=1500, c=2)
    model = Model(name, 1.3, 2, z.attrs.get("tau", 1))
    for axis, n in enumerate(z.shape[1:], start=1):
        for lag, error in ((1, 0.03), (n - 1, 0.12)):
            expected = model.semivariogram(np.array([lag / (n - 1)]))[0]
            assert semivariogram(z, lag, axis) == pytest.approx(expected, rel=error)
    assert abs(np.corrcoef(z.values[::2, -1].ravel(), z.values[1::2, -1].ravel())[0, 1]) < 0.12


def test_seeds():
    many = simulate((9, 9), 1, seed=3, replicates=5)
    np.testing.assert_allclose(simulate((9, 9), 1, seed=3), many[0], atol=1e-14)
    xr.testing.assert_identical(simulate((9, 9), 1, "fbm", np.random.default_rng(3), 5), many)
    assert (simulate(9, 1) != simulate(9, 1))[1:].all()


def test_fbm_of_alpha_two_is_a_plane():
    z = simulate((4, 5), 2, seed=0, replicates=4000, c=3, ratio=2, azimuth=90).values
    assert abs(np.diff(z, 2, axis=1)).max() + abs(np.diff(z, 2, axis=2)).max() < 1e-13
    assert semivariogram(z, 3, axis=1) == pytest.approx(9, rel=0.1)
    assert semivariogram(z, 4, axis=2) == pytest.approx(9 / 4, rel=0.1)


def test_a_profile_longer_than_one_block_of_waves_has_no_seam():
    z = simulate(40_000, 1.95, "powered_exponential", seed=0)
    second = np.diff(z, 2)
    assert abs(second).max() < 6 * second.std()
    assert local_alpha(z) == pytest.approx(1.95, abs=0.04)


def test_azimuth_is_the_smoothest_direction_clockwise_from_y():
    z = simulate((33, 33), 1, seed=0, replicates=50, ratio=3, azimuth=45).values
    north_east, north_west = z[:, 1:, 1:] - z[:, :-1, :-1], z[:, 1:, :-1] - z[:, :-1, 1:]
    assert np.mean(north_west**2) / np.mean(north_east**2) == pytest.approx(3, rel=0.05)


def test_outliers_are_added_to_the_same_fields():
    added = simulate(1025, 1, seed=0, replicates=400, outliers=5).values
    added -= simulate(1025, 1, seed=0, replicates=400).values
    assert np.median(np.count_nonzero(added, axis=1)) == 5
    assert added[added != 0].std() == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize("name", ["matern", "fbm"])
def test_alpha_that_varies_along_a_profile(name):
    alpha = np.linspace(1.9, 0.3, 513)
    z = simulate(513, alpha, name, seed=0, replicates=1500)
    assert (z.attrs["simulation"] == "exact") == (name == "matern")
    for middle in range(32, 512, 64):
        found = local_alpha(z[:, middle - 16 : middle + 17])
        assert found == pytest.approx(alpha[middle], abs=0.08)


def test_alpha_that_varies_over_a_surface():
    alpha = xr.DataArray(np.linspace(0.4, 1.8, 12), dims="y")
    z = simulate((12, 129), alpha, "powered_exponential", seed=0, replicates=200)
    np.testing.assert_allclose([local_alpha(z[:, row]) for row in range(12)], alpha, atol=0.06)


def test_an_array_of_one_alpha_is_that_alpha():
    xr.testing.assert_identical(simulate(9, np.ones(9), seed=0), simulate(9, 1, seed=0))


@pytest.mark.parametrize("shape", [(50,), (9, 14), (14, 3), (1, 20)], ids=str)
@pytest.mark.parametrize("alpha", [0.02, 1.0, 1.99])
def test_fbm_in_bulk(shape, alpha):
    z = fbm_fields(shape, alpha, 8001, np.random.default_rng(0), np.dtype(float))
    assert z.shape == (8001, *shape)
    for axis, n in enumerate(shape, start=1):
        if n > 1:
            assert semivariogram(z, n - 1, axis) == pytest.approx((n - 1) ** alpha, rel=0.08)
            assert np.mean(np.diff(z, 2, axis) ** 2) == pytest.approx(8 - 2 * 2**alpha, rel=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape": 1}, "shape=1"),
        ({"shape": (4, 4, 4)}, "shape="),
        ({"shape": 9.0}, "shape=9.0"),
        ({"shape": (10**6, 10**6)}, "limit is"),
        ({"shape": (12_000, 12_000)}, "limit is"),
        ({"shape": 10**400}, "limit is"),
        ({"replicates": 10**12}, "limit is"),
        ({"shape": (999, 999), "ratio": 1e4, "azimuth": 45}, "limit is"),
        ({"shape": 10**5, "alpha": np.linspace(1, 2, 10**5), "model": "matern"}, "16,385"),
        ({"replicates": 0}, "replicates=0"),
        ({"alpha": 0}, "alpha=0"),
        ({"alpha": 2.5}, "alpha=2.5"),
        ({"alpha": np.nan}, "alpha=nan"),
        ({"alpha": "1"}, "alpha='1'"),
        ({"alpha": [1, 1.5]}, "broadcast"),
        ({"alpha": np.linspace(0, 1, 9)}, "alpha=0"),
        ({"model": "mattern"}, "Did you mean 'matern'"),
        ({"model": "dagum", "tau": 1}, "alpha < tau"),
        ({"model": "cauchy", "tau": -1}, "tau=-1"),
        ({"tau": 1}, "only for"),
        ({"c": 0}, "c=0"),
        ({"c": 1e300, "alpha": 1.9}, "c=1e"),
        ({"c": 1e-300, "alpha": 1.9}, "c=1e"),
        ({"c": np.arange(1, 10)}, "c varies"),
        ({"ratio": 2}, "needs a surface"),
        ({"ratio": 0.5}, "ratio=0.5"),
        ({"outliers": -1}, "outliers=-1"),
        ({"seed": -1}, "seed=-1"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        simulate(**{"shape": 9, "alpha": 1, **options})
