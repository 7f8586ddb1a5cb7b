"""The paper's conclusions for profiles, and the places where the measurements differ."""

import itertools

import numpy as np
import pytest
from scipy.special import zeta


def test_the_ranking_holds_under_every_model(quick):
    rmse = quick("profile_models").rmse.sel(alpha=1.0)
    groups = [
        ["whittle"],
        ["variogram"],
        ["madogram"],
        ["rodogram", "hall_wood"],
        ["dct"],
        ["periodogram", "box_count"],
    ]
    for better, worse in itertools.pairwise(groups):
        gap = rmse.sel(estimator=worse).min("estimator") - rmse.sel(estimator=better).max(
            "estimator"
        )
        assert (gap > 0).all(), (better, worse)


def test_second_differences_do_not_help(quick):
    rmse = quick("profile_models").rmse
    assert (rmse.sel(estimator="variogram(order=2)") > 1.5 * rmse.sel(estimator="variogram")).all()


def test_the_ranking_changes_on_smooth_profiles(quick):
    rmse = quick("profile_outliers").rmse.sel(outliers=0, alpha=[1.6, 1.9])
    assert (rmse.sel(estimator="hall_wood") < rmse.sel(estimator="rodogram")).all()
    assert (rmse.sel(estimator="box_count") < rmse.sel(estimator="periodogram")).all()


def test_the_error_falls_as_the_root_of_n_until_alpha_passes_one_and_a_half(study, quick):
    slopes = study("monte_carlo").slope(quick("profile_size").rmse, 256)
    slopes = slopes.sel(estimator=["variogram", "madogram", "rodogram", "hall_wood"])
    np.testing.assert_allclose(slopes.sel(alpha=[0.4, 1.0]), -0.5, atol=0.08)
    np.testing.assert_allclose(slopes.sel(alpha=1.6), -0.4, atol=0.08)
    np.testing.assert_allclose(slopes.sel(alpha=1.9), -0.2, atol=0.1)


def test_the_box_count_is_too_low_and_the_variations_are_not(quick):
    bias = quick("box_plots").mean("replicate")
    assert (bias.sel(estimator="box_count") < [-0.1, -0.05, -0.01]).all()
    assert (abs(bias.sel(estimator=["variogram", "madogram", "rodogram"])) < 0.015).all()


def test_the_madogram_is_a_more_efficient_hall_wood(study, quick):
    errors = quick("box_plots")
    scatter = errors.std("replicate")
    assert (scatter.sel(estimator="madogram") < scatter.sel(estimator="hall_wood")).all()
    correlation = study("box_plots").correlations(errors).sel(estimator="madogram")
    assert correlation.sel(other="hall_wood") > 0.6
    assert (abs(correlation.sel(other=["dct", "periodogram", "box_count"])) < 0.25).all()


def test_a_sliding_window_shows_the_same_groups(quick):
    errors = quick("sliding_window")
    scatter = errors.std("x").to_series()
    assert scatter["madogram"] < scatter["hall_wood"] < scatter["dct"] < scatter["periodogram"]
    assert errors.sel(estimator="box_count").mean() < -0.04


def test_the_best_power_is_two_until_there_is_an_outlier(quick):
    rmse = quick("profile_power").rmse
    assert (rmse.sel(outliers=0, p=2) <= 1.01 * rmse.sel(outliers=0).min("p")).all()
    spiked = rmse.sel(outliers=1, alpha=1.6)
    assert (spiked.diff("p") > 0).all()
    assert (spiked.sel(p=2) > 5 * rmse.sel(outliers=0, alpha=1.6, p=2)).all()


def test_the_rodogram_resists_five_outliers_and_the_box_count_catches_up(quick):
    rmse = quick("profile_outliers").rmse.sel(outliers=5)
    by_power = rmse.sel(estimator=["rodogram", "madogram", "variogram"], alpha=[1.6, 1.9])
    assert (by_power.diff("estimator") > 0.03).all()
    smoothest = rmse.sel(alpha=1.9).to_series()
    assert smoothest["box_count"] == pytest.approx(smoothest["rodogram"], rel=0.2)


@pytest.mark.parametrize(("outliers", "target"), [(0, 1.05), (5, 0.8)])
def test_whittle_is_both_efficient_and_robust(study, quick, outliers, target):
    ratio = study("profile_outliers").whittle_ratio(quick("profile_outliers"))
    assert (ratio.sel(outliers=outliers) <= target).all()


def test_whittle_and_gls_come_near_the_bound(quick):
    result = quick("every_estimator")["profiles of 1025 cells"].sel(case="α = 1.6")
    ratio = (result.rmse / result.bound).to_series()
    assert ratio.min() > 0.9
    assert ratio["whittle"] < 1.2
    assert ratio['variogram(lags=8, fit="gls")'] < 1.2 < ratio["variogram(lags=8)"]


def test_trimming_and_multipower_resist_outliers(quick):
    result = quick("every_estimator")["profiles of 1025 cells"].sel(case="α = 1.6, outliers")
    rmse = result.rmse.to_series()
    assert rmse["madogram(trim=0.05)"] < rmse["variation(multipower=3)"] < 0.7 * rmse["madogram"]


def test_the_bound_for_brownian_motion_follows_from_its_spectrum(study):
    # Whittle's formula: the information per cell is half the variance of d log f / d alpha.
    frequency = (np.arange(100_000) + 0.5) / 100_000
    low, high = (np.log(zeta(s, frequency) + zeta(s, 1 - frequency)) for s in (1.999, 2.001))
    information = 512 * np.var((high - low) / 0.002) / 2
    bound = study("every_estimator").cramer_rao((513,), 1.0)
    assert bound == pytest.approx(information**-0.5 / 2, rel=0.02)
