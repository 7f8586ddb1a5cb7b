"""The smooth part of a field: Gaussian covariances that carry its long range."""

import math
from dataclasses import dataclass

import numpy as np

from xfractal._simulation.lattice import Lattice
from xfractal._simulation.models import Model

_STEEPEST = 60
_COLUMNS_AT_ONCE = 2**14


@dataclass(frozen=True)
class Gaussians:
    """The covariance Σ variance · exp(−rate · distance²), drawn as a sum of plane waves."""

    variances: np.ndarray
    rates: np.ndarray

    def semivariogram(self, distance: np.ndarray) -> np.ndarray:
        total = np.zeros_like(distance)
        for variance, rate in zip(self.variances, self.rates, strict=True):
            total -= variance * np.expm1(-rate * distance**2)
        return total

    def wave_count(self, diameter: float) -> int:
        """The Gauss–Hermite nodes along each axis that give the covariance to 13 digits."""
        exponent = self.rates.max(initial=0) * diameter**2
        count, error = 2, exponent / 3
        while error > 1e-13:
            error *= exponent / (2 * count + 1)
            count += 1
        return count

    def add_to(self, fields: np.ndarray, lattice: Lattice, noise: np.ndarray) -> None:
        """Add waves to complex `fields`. The axes of `noise` are field, Gaussian, y and x wave."""
        from scipy.special import roots_hermitenorm

        nodes, weights = roots_hermitenorm(noise.shape[-1])
        amplitudes = np.sqrt(weights / weights.sum())
        rows = np.arange(lattice.rows)[:, None]
        for index, (variance, rate) in enumerate(zip(self.variances, self.rates, strict=True)):
            phases = 1j * math.sqrt(2 * rate) * nodes
            by_row = noise[:, index] * (amplitudes * math.sqrt(variance))
            if lattice.rows > 1:
                by_row = (amplitudes * np.exp(rows * lattice.row_step * phases)) @ by_row
                by_row *= np.exp(rows * lattice.shear * phases)
            by_row = by_row.reshape(-1, len(nodes))
            columns = np.arange(min(lattice.columns, _COLUMNS_AT_ONCE))
            waves = np.exp(phases[:, None] * lattice.column_step * columns)
            for start in range(0, lattice.columns, _COLUMNS_AT_ONCE):
                part = fields[..., start : start + _COLUMNS_AT_ONCE]
                shifted = by_row * np.exp(phases * lattice.column_step * start)
                part += (shifted @ waves[:, : part.shape[-1]]).reshape(part.shape)


def osculating_gaussians(model: Model, radius: float, count: int) -> Gaussians | None:
    """The `count` Gaussians whose first 2·count derivatives at `radius` are the model's.

    The derivatives in distance² are moments of the model's mixing measure, so its Gauss quadrature
    gives positive rates and variances. Returns None where rounding defeats that.
    """
    from scipy.linalg import LinAlgError, eigh, hankel

    if count == 0:
        return Gaussians(np.empty(0), np.empty(0))
    moments = _moments(model, radius, 2 * count)
    if count == 1:
        # A straight line in distance² is the limit of rate 0.
        moments[1] = max(moments[1], 1e-12 * moments[0])
    gram = hankel(moments[:count], moments[count - 1 : -1])
    try:
        rates, vectors = eigh(hankel(moments[1 : count + 1], moments[count:]), gram)
    except (LinAlgError, ValueError):
        return None
    if not 0 < rates[0] <= rates[-1] < _STEEPEST:
        return None
    return Gaussians((moments[:count] @ vectors) ** 2 * np.exp(rates) / rates, rates / radius**2)


def _moments(model: Model, radius: float, count: int) -> np.ndarray:
    """Derivatives 1…count in (distance/radius)², with alternating signs, by Cauchy's integral."""
    points, reach = 256, 0.8
    circle = 1 + reach * np.exp(2j * np.pi * np.arange(points) / points)
    series = np.fft.fft(model.semivariogram(radius * np.sqrt(circle))).real / points
    return -series[1 : count + 1] * np.cumprod(-np.arange(1, count + 1) / reach)
