"""The level-crossing estimator: how the total variation falls as the profile is smoothed."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from xfractal._estimators.octaves import OctaveEstimator

_REACH = 3  # Where the Gaussian is cut off, in bandwidths.


@dataclass(frozen=True)
class LevelCrossing(OctaveEstimator):
    name: ClassVar[str] = "level_crossing"
    scale_label: ClassVar[str] = "bandwidth"
    value_label: ClassVar[str] = "crossings summed over levels"
    usual_range: ClassVar[tuple[int, int]] = (2, 4)
    cells_per_scale: ClassVar[int] = 2 * _REACH

    def log_values(self, lines: np.ndarray, all_scales: bool) -> np.ndarray:
        import scipy.fft

        heights, log_reliefs = self._standardised(lines)
        increments = lines.shape[1] - 1
        # Only cells whose whole Gaussian is inside the window count, so wrapping does no harm.
        length = scipy.fft.next_fast_len(increments, real=True)
        spectra = scipy.fft.rfft(np.diff(heights), length)
        means = []
        for bandwidth in self.scales(lines.shape[1:], all_scales):
            reach = _REACH * bandwidth
            taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / bandwidth) ** 2)
            response = scipy.fft.rfft(taps / taps.sum(), length)
            smooth = scipy.fft.irfft(spectra * response, length, overwrite_x=True)
            means.append(np.abs(smooth, out=smooth)[:, 2 * reach : increments].mean(axis=1))
        return np.log(increments * np.array(means)) + log_reliefs

    def from_slope(self, slope: np.ndarray) -> np.ndarray:
        return 1 - slope
