"""From an estimate to its interval: the simulated distribution, inverted once and looked up."""

import functools
from dataclasses import dataclass

import numpy as np

from xfractal._intervals.design import Design
from xfractal._intervals.distribution import Distribution, Summary
from xfractal._intervals.sampling import simulate_errors
from xfractal._intervals.smoothing import FINE_ALPHAS

_ESTIMATES = 256
_KEPT_STEPS = 48  # even in the square root of the share lost, as the first gaps matter most
_EXTENT_STEPS = 24  # even in log(1 − log extent), so finest for the usual extents
_LEAST_EXTENT = 1e-7
_PLAUSIBLE = 1 / 3  # of the way from a quantile to the mean
_BLOCK = 1 << 14


@dataclass(frozen=True)
class Table:
    """Intervals at evenly spaced estimates, for each extent and share kept."""

    first: float
    step: float
    values: np.ndarray
    """(3, extents, shares kept, estimates): lower and upper less the estimate; standard error."""
    inner: np.ndarray
    """(2, extents, shares kept): the highest `lower`, and the lowest `upper`."""

    def look_up(self, dimension: np.ndarray, cells: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """Stack lower, upper and standard error, given the shares of cells and increments left."""
        out = np.empty((3, dimension.size), dimension.dtype)
        flat = [np.ravel(each) for each in (dimension, cells, pairs)]
        with np.errstate(all="ignore"):
            for start in range(0, dimension.size, _BLOCK):
                block = slice(start, start + _BLOCK)
                self._fill(out[:, block], *(each[block] for each in flat))
        return out.reshape(3, *dimension.shape)

    def _fill(
        self, out: np.ndarray, dimension: np.ndarray, cells: np.ndarray, pairs: np.ndarray
    ) -> None:
        row = 0 if cells.min() == 1 else self._rows(cells, pairs)
        place = ((dimension - self.first) / self.step).clip(0, _ESTIMATES - 1)
        below = np.fmin(np.floor(place), _ESTIMATES - 2)
        place -= below
        index = below.astype(np.intp) + row * _ESTIMATES
        for layer, values in zip(out, self.values.reshape(3, -1), strict=True):
            start = values.take(index)
            np.subtract(values[1:].take(index), start, out=layer)
            layer *= place
            layer += start
        out[:2] += dimension
        np.minimum(out[0], self.inner[0].take(row), out=out[0])
        np.maximum(out[1], self.inner[1].take(row), out=out[1])

    def _rows(self, cells: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """Read gaps as a smaller window with scattered gaps in it.

        Then cells = extent · kept, and pairs = extent · kept².
        """
        _, extents, shares, _ = self.values.shape
        kept = np.fmax(pairs / cells, np.sqrt(pairs))
        lost = np.rint(np.sqrt(np.fmax(1 - kept, 0)) * _KEPT_STEPS)
        shrunk = np.rint(_extent_step(np.fmin(cells / kept, 1)))
        return (np.fmin(shrunk, extents - 1) * shares + np.fmin(lost, shares - 1)).astype(np.intp)


def _extent_step(extent: np.ndarray | float) -> np.ndarray:
    return np.log(1 - np.log(extent)) * _EXTENT_STEPS


@functools.lru_cache(maxsize=16)
def build_table(design: Design, confidence: float, seed: int, dtype: np.dtype) -> Table:
    distribution = Distribution(design, simulate_errors(design, seed, dtype), confidence)
    extents, shares = np.ones(1), np.ones(1)
    if design.kept:
        steps = np.arange(_extent_step(max(design.min_valid, _LEAST_EXTENT)) + 0.5)
        extents = np.exp(-np.expm1(steps / _EXTENT_STEPS))
        shares = 1 - (np.arange(_KEPT_STEPS) / _KEPT_STEPS) ** 2
    summaries = [distribution.at(extent, kept) for extent in extents for kept in shares]
    # Further out the interval only follows the estimate.
    ends = summaries[0].quantiles().clip(-2, 4)
    alphas = np.linspace(max(ends.max(), 2) + 0.05, min(ends.min(), 0) - 0.05, _ESTIMATES)
    values, inner = (
        np.array(x) for x in zip(*(_invert(s, alphas) for s in summaries), strict=True)
    )
    values[:, :2] = (alphas - values[:, :2]) / 2
    values[:, 2] /= 2
    shape, top = (len(extents), len(shares)), design.estimator.ndim + 1
    return Table(
        float(top - alphas[0] / 2),
        float(alphas[0] - alphas[1]) / 2,
        np.ascontiguousarray(values.swapaxes(0, 1).reshape(3, *shape, -1), dtype),
        np.ascontiguousarray((top - inner.T / 2).reshape(2, *shape), dtype),
    )


def _invert(summary: Summary, estimates: np.ndarray) -> tuple[list[np.ndarray], list[float]]:
    """The highest and lowest alpha whose quantiles hold each estimate, and the standard error.

    Then the limits that those two never pass. An estimate far beyond an end of the range fits no
    alpha, which is no proof of that end: its interval reaches as far in as a plausible one's.
    """
    low, high = summary.quantiles()
    # Where the quantiles turn back or level off, these envelopes span every alpha that fits.
    low, high = np.minimum.accumulate(low[::-1])[::-1], np.maximum.accumulate(high)
    means = np.maximum.accumulate(FINE_ALPHAS + summary.bias)
    limits = [_alpha_at(estimates, low), _alpha_at(estimates, high)]
    inner = [
        max(float(_alpha_at(low[0] + _PLAUSIBLE * (means[0] - low[0]), low)), FINE_ALPHAS[0]),
        min(
            float(_alpha_at(high[-1] + _PLAUSIBLE * (means[-1] - high[-1]), high)), FINE_ALPHAS[-1]
        ),
    ]
    return [*limits, np.interp(estimates, means, summary.spread)], inner


def _alpha_at(estimates: np.ndarray, curve: np.ndarray) -> np.ndarray:
    """Invert a rising curve, which goes on past both ends with a slope of 1."""
    return (
        np.interp(estimates, curve, FINE_ALPHAS) + estimates - estimates.clip(curve[0], curve[-1])
    )
