"""The base of profile estimators that look at each window's cells, not at sums of increments."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from xfractal._estimators.base import Estimator
from xfractal._estimators.regression import Regression, fit_line
from xfractal._windows.windows import Windows


@dataclass(frozen=True)
class LineEstimator(Estimator):
    """An estimator of a batch of `lines`, one window a row.

    A batch is C-contiguous, float32 or float64, of bounded size, not empty and not to be written
    to. Its cells are all finite unless `tolerates_gaps`; then NaN marks the missing ones.
    """

    ndim: ClassVar[int] = 1
    tolerates_gaps: ClassVar[bool] = False

    @abstractmethod
    def log_values(self, lines: np.ndarray, all_scales: bool) -> np.ndarray:
        """The natural logarithm of the statistic, with shape (scales, lines)."""

    @abstractmethod
    def from_slope(self, slope: np.ndarray) -> np.ndarray:
        """The dimension that goes with a slope."""

    def weights(self, cells: int, log_values: np.ndarray, all_scales: bool) -> np.ndarray:
        """Each point's weight, by scale or like `log_values`. By default, 1 at the usual scales."""
        if not all_scales:
            return np.ones(len(log_values))
        return np.isin(self.scales((cells,), True), self.scales((cells,), False)).astype(float)

    def fit(self, lines: np.ndarray, all_scales: bool = False) -> Regression:
        cells = lines.shape[1]
        log_values = self.log_values(lines, all_scales)
        weights = self.weights(cells, log_values, all_scales)
        return fit_line(self.scales((cells,), all_scales), log_values, weights)

    def dimension(self, windows: Windows) -> np.ndarray:
        (slope,) = windows.apply(
            lambda lines: self.fit(lines).slope[None], 1, complete=not self.tolerates_gaps
        )
        return self.from_slope(slope)

    def regression(self, windows: Windows, all_scales: bool) -> Regression:
        def stacked(lines: np.ndarray) -> np.ndarray:
            fit = self.fit(lines, all_scales)
            used = np.broadcast_to(fit.used, fit.log_values.shape)
            return np.vstack([fit.log_values, used, fit.slope, fit.intercept])

        count = len(self.scales(windows.shape, all_scales))
        rows = windows.apply(stacked, 2 * count + 2, complete=not self.tolerates_gaps)
        return Regression(rows[:count], rows[count:-2] == 1, rows[-2], rows[-1])
