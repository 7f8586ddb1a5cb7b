"""The paper's conclusions for surfaces, and the places where the measurements differ."""

import numpy as np
import pytest

import xfractal

FIRST = ["isotropic", "transect"]
SECOND = ["filter", "square_increment", "transect(order=2)"]


def test_only_second_differences_converge_fast_on_smooth_surfaces(study, quick):
    slopes = study("monte_carlo").slope(quick("surface_size").rmse.sel(alpha=1.75), 32)
    np.testing.assert_allclose(slopes.sel(estimator=SECOND), -1, atol=0.2)
    np.testing.assert_allclose(slopes.sel(estimator=FIRST), -0.3, atol=0.2)


def test_bias_slows_the_convergence_on_rough_surfaces(study, quick):
    result, slope = quick("surface_size").sel(alpha=0.5), study("monte_carlo").slope
    np.testing.assert_allclose(slope(result.scatter, 32), -1, atol=0.2)
    assert (slope(result.rmse.sel(estimator=FIRST), 32) > -0.8).all()
    # The model's own variogram gives that bias, which falls as n^(−alpha).
    near, far = -np.expm1(-((np.array([1, 2]) / 128) ** 0.5))
    expected = (0.5 - np.log2(far / near)) / 2
    assert result.bias.sel(estimator="isotropic", n=128) == pytest.approx(expected, abs=0.003)


def test_second_differences_win_on_clean_surfaces_with_any_power(quick):
    rmse = quick("surface_power").rmse.sel(outliers=0, alpha=1.75)
    assert rmse.sel(estimator=SECOND).max() < 0.5 * rmse.sel(estimator=FIRST).min()
    assert (rmse.sel(p=1) < 1.4 * rmse.sel(p=2)).all()


def test_the_transect_estimators_resist_outliers(quick):
    rmse = quick("surface_power").rmse.sel(alpha=1.75, p=2)
    growth = (rmse.sel(outliers=20) / rmse.sel(outliers=0)).to_series()
    assert max(growth["transect"], growth["transect(order=2)"]) < 2
    assert min(growth["filter"], growth["square_increment"]) > 20
    assert rmse.sel(outliers=20).idxmin() == "transect(order=2)"


@pytest.mark.parametrize("order", [1, 2])
def test_the_transect_breaks_down_only_when_half_the_lines_are_hit(order):
    def with_spikes(count):
        surface = xfractal.simulate((65, 65), 1.6, seed=0)
        diagonal = np.arange(10, 10 + count)
        surface.values[diagonal, diagonal] = 1e6
        return surface.fractal

    assert with_spikes(1).filter() > 2.9
    assert with_spikes(30).transect(order=order) < 2.6
    assert with_spikes(33).transect(order=order) > 2.9
