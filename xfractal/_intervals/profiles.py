"""Fractional Brownian profiles, several times as fast as the simulator of every model makes them.

Their increments are stationary, with a circulant embedding that is exact for every alpha (Davies
and Harte 1987), so no smooth part has to be added and single precision is enough.
"""

import numpy as np


def fbm_profiles(
    cells: int, alpha: float, count: int, rng: np.random.Generator, dtype: np.dtype
) -> np.ndarray:
    """Profiles as (count, cells). Each is exact; pairs of them depend a little on each other."""
    import scipy.fft

    half = scipy.fft.next_fast_len(cells)
    covariance = _increment_covariance(half, alpha)
    variances = scipy.fft.fft(np.concatenate([covariance, covariance[-2:0:-1]])).real / (2 * half)
    # Each transform yields four profiles: two halves of the circle, real and imaginary.
    noise = rng.standard_normal((-(-count // 4), 4 * half), dtype=np.float32).view(np.complex64)
    noise *= np.sqrt(variances.clip(0), dtype=np.float32)
    circles = scipy.fft.fft(noise, overwrite_x=True).reshape(-1, half)[:, :cells]
    return np.concatenate([circles.real, circles.imag])[:count].cumsum(axis=1, dtype=dtype)


def _increment_covariance(longest: int, alpha: float) -> np.ndarray:
    """At lags 0 to `longest`: half the second difference of lag^alpha, without cancellation."""
    lags = np.arange(2.0, longest + 1)
    far = lags**alpha * sum(np.expm1(alpha * np.log1p(step / lags)) for step in (1, -1)) / 2
    return np.concatenate([[1, 2 ** (alpha - 1) - 1], far])
