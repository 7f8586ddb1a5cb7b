"""The power that fractional Brownian motion is expected to put in each band of frequency.

The power is that of the sine transform of the increments less their mean, which is a multiple of
the cosine transform of the profile less its chord. For a complete profile the expectation is
exact, so it includes aliasing and leakage. With gaps bridged by straight lines it is a sum of
terms: one for each span between present cells, and one for each two short gaps in succession.
"""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

_ALPHAS = 2 * np.linspace(0, 1, 129) ** 2  # The spectrum changes fastest near 0.
_BANDS_PER_OCTAVE = 4
_EXACT_SPANS = 12  # Longer spans share terms, a quarter of an octave apart.
_PAIRED_SPANS = range(2, 6)


@dataclass(frozen=True)
class ExpectedPower:
    alphas: np.ndarray
    table: np.ndarray
    """The axes are (α, term, value or derivative in α, band)."""
    span_terms: np.ndarray
    """The term of a span of each length."""
    pair_terms: np.ndarray
    """The term of two successive spans of each length."""


@functools.lru_cache(maxsize=8)
def band_edges(cells: int) -> np.ndarray:
    """The first cosine coefficient of each band, then `cells`.

    The mean and the trend take coefficients 0 and 1. A long window can also spare 2, which holds
    its overall curvature.
    """
    return _quarter_octaves(2 if cells < 256 else 3, cells)


def band_frequencies(cells: int) -> np.ndarray:
    """The middle of each band, in cycles a cell."""
    edges = band_edges(cells)
    return (edges[:-1] + edges[1:] - 1) / (4 * cells)


@functools.lru_cache(maxsize=8)
def expected_power(cells: int) -> ExpectedPower:
    covariance = _increment_covariance(2 * cells)
    angles = 2 * np.pi * band_frequencies(cells)
    density = _spectral_density(angles)

    def worth(*spans: int) -> np.ndarray:
        """The power of bridged spans, as a number of plain increments."""
        lost = _bridge_residual(spans, angles)
        cells_lost = (np.abs(lost) ** 2).sum(axis=1)
        return sum(spans) - 2 * cells_lost + _variance(lost, covariance) / density

    spans = np.union1d(np.arange(1, _EXACT_SPANS), _quarter_octaves(_EXACT_SPANS, 2 * cells))
    pairs = list(itertools.combinations_with_replacement(_PAIRED_SPANS, 2))
    terms = [worth(span) for span in spans]
    terms += [worth(a, b) - terms[a - 1] - terms[b - 1] for a, b in pairs]
    pair_terms = np.zeros((_PAIRED_SPANS.stop,) * 2, np.intp)
    for term, (a, b) in enumerate(pairs, len(spans)):
        pair_terms[a, b] = pair_terms[b, a] = term

    complete = np.add.reduceat(_complete_power(cells, covariance), band_edges(cells)[:-1], axis=1)
    values = np.stack(terms, axis=1) * (complete / complete[:, -1:])[:, None]
    table = np.stack([values, np.gradient(values, _ALPHAS, axis=0)], axis=2)
    span_terms = np.searchsorted(np.sqrt(spans[:-1] * spans[1:]), np.arange(2 * cells))
    return ExpectedPower(_ALPHAS, np.ascontiguousarray(table), span_terms, pair_terms)


def _quarter_octaves(first: int, last: int) -> np.ndarray:
    count = int(np.ceil(_BANDS_PER_OCTAVE * np.log2(last / first))) + 1
    return np.unique(np.rint(np.geomspace(first, last, count)).astype(np.intp))


def _increment_covariance(lags: int) -> np.ndarray:
    """That of fractional Gaussian noise, less 1 and over 2 − α, with axes (α, lag).

    A constant does not reach sums whose weights add to zero, and this form has a limit at α = 2.
    """
    from scipy.special import exprel

    distance = np.abs(np.arange(-1.0, lags + 1))
    log = np.log(np.maximum(distance, 1))
    variogram = -(distance**2) * log * exprel((_ALPHAS[:, None] - 2) * log)
    return np.diff(variogram, 2, axis=1) / 2


def _spectral_density(angles: np.ndarray) -> np.ndarray:
    """The Fourier series of `_increment_covariance`, with axes (α, angle)."""
    from scipy.special import gamma, zeta

    alpha = np.maximum(_ALPHAS, 1e-9)[:, None]
    turns = angles / (2 * np.pi)
    aliases = zeta(alpha + 1, turns) + zeta(alpha + 1, 1 - turns)
    size = np.pi * np.sinc(1 - alpha / 2) * gamma(alpha + 1)
    return size * (1 - np.cos(angles)) * aliases / (2 * np.pi) ** (alpha + 1)


def _complete_power(cells: int, covariance: np.ndarray) -> np.ndarray:
    """The variance of Σ (d[t] − mean d) sin(πkt / cells), with axes (α, k). Column 0 is void."""
    lag = np.arange(cells - 1)
    angles = np.pi * np.maximum(np.arange(cells), 1) / cells

    def series(terms: np.ndarray) -> np.ndarray:
        return np.fft.rfft(terms, 2 * cells)[..., :cells].conj()

    def sines(terms: np.ndarray) -> np.ndarray:
        return (series(terms) * np.exp(1j * angles)).imag

    covariance = covariance[:, : cells - 1]
    folded = covariance * np.where(lag == 0, 0.5, 1)
    plain = series(folded * (cells - lag)).real + series(folded).imag / np.tan(angles)
    one_side = folded.cumsum(axis=1)
    with_sum = one_side + one_side[:, ::-1]
    mean = sines(np.ones(cells - 1)) / (cells - 1)
    return plain - 2 * mean * sines(with_sum) + mean**2 * with_sum.sum(axis=1, keepdims=True)


def _bridge_residual(spans: tuple[int, ...], angles: np.ndarray) -> np.ndarray:
    """The weights (angle, increment) of what bridging successive spans takes from a Fourier sum."""
    waves = np.exp(1j * np.outer(angles, np.arange(sum(spans))))
    parts = np.split(waves, np.cumsum(spans)[:-1], axis=1)
    return np.hstack([part - part.mean(axis=1, keepdims=True) for part in parts])


def _variance(weights: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """That of weighted sums of increments, with axes (α, sum)."""
    length = weights.shape[1]
    transform = np.fft.fft(weights, 2 << (length - 1).bit_length())
    overlaps = np.fft.ifft(np.abs(transform) ** 2)[:, :length].real.copy()
    overlaps[:, 1:] *= 2
    return np.einsum("al,sl->as", covariance[:, :length], overlaps)
