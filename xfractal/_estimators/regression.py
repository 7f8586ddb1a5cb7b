"""The straight line through points on log-log axes."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Regression:
    """The points behind the estimates, and their lines. Logarithms are natural.

    `log_values` and `used` have the scales first, then the shape of `slope`; `used` may have
    length 1 on the other axes.
    """

    log_values: np.ndarray
    used: np.ndarray
    slope: np.ndarray
    intercept: np.ndarray


def fit_line(scales: np.ndarray, log_values: np.ndarray, weights: np.ndarray) -> Regression:
    """Fit by weighted least squares, along the first axis of `log_values`.

    `weights` has one entry a scale, or the shape of `log_values`. A point of weight 0 is ignored,
    whatever its value. Any other point that is not finite makes its line NaN.
    """
    column = (-1,) + (1,) * (log_values.ndim - 1)
    x = np.log(scales).reshape(column)
    weights = weights.reshape(column) if weights.ndim == 1 else weights
    used = weights > 0
    y = log_values if used.all() else np.where(used, log_values, 0)
    shares = weights / weights.sum(axis=0)
    mean_x = (shares * x).sum(axis=0)
    leverage = shares * (x - mean_x)
    slope = _weighted_sum(leverage / (leverage * (x - mean_x)).sum(axis=0), y)
    slope = np.where(np.isfinite(slope), slope, np.nan)
    return Regression(log_values, used, slope, _weighted_sum(shares, y) - slope * mean_x)


def _weighted_sum(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.einsum("i...,i...->...", weights, values)
