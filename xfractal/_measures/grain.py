"""The ellipse of a window's increments.

Under geometric anisotropy the increment over a move h has size (hᵀQh)^(H/2). Q is fitted for
moves counted in cells, and then carried over to the ground.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xfractal._estimators.isotropic import AXES, DIAGONALS, Isotropic
from xfractal._measures.estimates import Dimensions, where_enough
from xfractal._windows.terms import Term
from xfractal._windows.windows import Windows

LARGEST_RATIO = 100.0
_LEAST_EXPONENT = 0.1  # near white noise, sizes say nothing of distances


@dataclass(frozen=True)
class Grain:
    """Q₀₀, Q₁₁ and Q₀₁ up to a factor, then the dimension of each one-direction estimator."""

    by_direction: tuple[Isotropic, ...]
    clip: bool

    def layers(self, shape: tuple[int, ...]) -> int:
        return 3 + len(self.by_direction)

    def __call__(self, windows: Windows) -> list[np.ndarray]:
        like = self.by_direction[0]
        terms = [
            Term((lag * down, lag * across), like.kind, like.p)
            for lag in like.lags
            for down, across in AXES + DIAGONALS
        ]
        means = np.array(windows.means(terms)).reshape(len(like.lags), 4, *windows.counts)
        growth = np.log(means[-1].sum(axis=0) / means[0].sum(axis=0))
        exponent = np.maximum(
            growth / np.log(like.lags[-1] / like.lags[0]), _LEAST_EXPONENT * like.p
        )
        form = _fit_form((means[0] / means[0].max(axis=0)) ** (2 / exponent))
        dimensions = Dimensions(self.by_direction, self.clip)(windows)
        return [*(where_enough(windows, entry) for entry in form), *dimensions]


def _fit_form(squares: np.ndarray) -> tuple[np.ndarray, ...]:
    """Least squares on relative errors: four squared lengths obey one parallelogram law."""
    law = np.array([2.0, 2.0, -1.0, -1.0]).reshape(4, *[1] * (squares.ndim - 1))
    leeway = law * squares**2
    down, across, both, opposed = squares - leeway * (law * squares).sum(axis=0) / (
        law * leeway
    ).sum(axis=0)
    return down, across, (both - opposed) / 4


def azimuth_and_ratio(*entries: Any) -> np.ndarray:
    """From Q₀₀, Q₁₁, Q₀₁, and the east and north parts of one cell's step along each dim."""
    q00, q11, q01, east0, north0, east1, north1 = (np.asarray(x, float) for x in entries)

    def form(u: tuple[Any, Any], v: tuple[Any, Any]) -> np.ndarray:
        return q00 * u[0] * v[0] + q11 * u[1] * v[1] + q01 * (u[0] * v[1] + u[1] * v[0])

    # The moves, in cells, that go equally far due east and due north.
    east, north = (north1, -north0), (-east1, east0)
    with np.errstate(all="ignore"):
        ee, nn, en = form(east, east), form(north, north), form(east, north)
        mean, half_gap = (ee + nn) / 2, np.hypot((ee - nn) / 2, en)
        most = mean + half_gap
        ratio = np.sqrt(most / np.maximum(mean - half_gap, most / LARGEST_RATIO**2))
        azimuth = np.degrees(np.arctan2(-2 * en, ee - nn)) / 2 % 180
        result = np.stack([azimuth, ratio]).astype(entries[0].dtype)
    result[0, ...][result[0, ...] >= 180] = 0  # by rounding
    return result
