"""The variance at each level of the MODWT of a line followed by its mirror image."""

import numpy as np

from xfractal._kernels.compilation import helper, kernel


@helper
def _haar_level(smooth: np.ndarray, smoother: np.ndarray, reach: int) -> float:
    """Add the values `reach` to each side, mirrored at both ends; sum their squared differences."""
    last = len(smooth) - 1
    total = 0.0
    right, middle = smooth[2 * reach :], smoother[reach:]
    for i in range(len(right)):
        a, b = smooth[i], right[i]
        middle[i] = a + b
        total += (b - a) ** 2
    for i in range(reach):
        a, b = smooth[np.uint64(reach - i)], smooth[np.uint64(reach + i)]
        smoother[i] = a + b
        total += (b - a) ** 2
    for i in range(reach):
        a, b = smooth[np.uint64(last - reach - i)], smooth[np.uint64(last - reach + i)]
        smoother[np.uint64(last - i)] = a + b
        total += (b - a) ** 2
    return total


@kernel(reorder_sums=True)
def haar_variances(lines: np.ndarray, variances: np.ndarray) -> None:
    """Fill `variances[j − 1, line]` with the mean square of level j of the mirrored Haar MODWT.

    From level 1 on, the 2N smoothed values are symmetric about the first and the (N + 1)-th, so
    only that half is kept.
    """
    cells = lines.shape[1]
    smooth, smoother = np.empty(cells + 1), np.empty(cells + 1)
    for row in range(len(lines)):
        line = lines[row]
        total = 0.0
        for i in range(cells - 1):
            total += (line[i + 1] - line[i]) ** 2
            smooth[i + 1] = line[i] + line[i + 1]
        smooth[0], smooth[cells] = 2 * line[0], 2 * line[-1]
        divisor = 4.0 * cells
        variances[0, row] = total / divisor
        for level in range(1, len(variances)):
            divisor *= 4
            variances[level, row] = _haar_level(smooth, smoother, 1 << (level - 1)) / divisor
            smooth, smoother = smoother, smooth


@kernel()
def filtered_variances(spectra: np.ndarray, low_pass: np.ndarray, variances: np.ndarray) -> None:
    """Fill `variances[j − 1, line]` from the lines' DCT-II and the scaling filter's squared gain.

    Each level's filters act as the first level's would at twice the frequency. So the power that
    passes is moved to twice its frequency, where aliases merge. The wavelet filter's gain is the
    scaling filter's, reversed.
    """
    cells = spectra.shape[1]
    power, passed = np.empty(cells + 1), np.empty(cells + 1)
    for row in range(len(spectra)):
        for k in range(1, cells):
            power[k] = spectra[row, k] ** 2
        power[0] = power[cells] = 0
        # power[k] is at k / period cycles per cell, and its gain at low_pass[k * stride].
        period, stride = 2 * cells, 1
        for level in range(len(variances)):
            merging = 2 - period % 2
            next_period = period // merging
            passed[: next_period // 2 + 1] = 0
            total = 0.0
            for k in range(period // 2 + 1):
                total += power[k] * low_pass[np.uint64(cells - k * stride)]
                moved = k * (3 - merging)
                alias = np.uint64(min(moved, next_period - moved))
                passed[alias] += power[k] * low_pass[np.uint64(k * stride)]
            variances[level, row] = total / (2.0 * cells**2)
            power, passed, period, stride = passed, power, next_period, stride * merging
