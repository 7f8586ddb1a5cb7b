"""The transect estimators: the median of the profile estimates of a window's rows and columns."""

import dataclasses
import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from xfractal._arguments import number_between, one_of
from xfractal._estimators.base import Frame
from xfractal._estimators.power_law import PowerLaw, least_squares_slope, line_means
from xfractal._estimators.regression import Regression
from xfractal._windows.terms import Kind, Sum, Term, Total
from xfractal._windows.windows import Windows

_Lines = dict[int, list[Total]]
"""For each direction, the lines' totals at each lag."""


@dataclass(frozen=True)
class Transect(PowerLaw):
    name: ClassVar[str] = "transect"
    ndim: ClassVar[int] = 2

    order: int = 1
    trim: float = 0.0
    along: Hashable | None = None
    _directions: tuple[int, ...] = (0, 1)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store(
            order=one_of("order", self.order, (1, 2)),
            trim=number_between("trim", self.trim, 0, 0.5),
        )

    def on(self, frame: Frame) -> "Transect":
        if self.along is None:
            return self
        if self.along not in frame.dims:
            raise ValueError(
                f"along={self.along!r} must be one of the surface's dims, {frame.dims[0]!r} or "
                f"{frame.dims[1]!r}, or None for both."
            )
        return dataclasses.replace(self, _directions=(frame.dims.index(self.along),))

    def least_window(self) -> tuple[int, ...]:
        return tuple(self.lags[-1] * self.order + 1 if d in self._directions else 1 for d in (0, 1))

    def dimension(self, windows: Windows) -> np.ndarray:
        return self.from_slope(self._median_slope(windows, self._lines(windows, self.lags)))

    def scales(self, shape: tuple[int, ...], all_scales: bool) -> np.ndarray:
        longest = (min(shape[d] for d in self._directions) - 1) // self.order
        return np.array(self._lags_up_to(longest, all_scales))

    def regression(self, windows: Windows, all_scales: bool) -> Regression:
        """The lines' median level at the first lag, and their median growth from it."""
        lags = self.scales(windows.shape, all_scales)
        lines, used = self._lines(windows, lags.tolist()), np.isin(lags, self.lags)
        chosen = {d: [totals[i] for i in np.flatnonzero(used)] for d, totals in lines.items()}
        first = {d: _level(totals) for d, totals in chosen.items()}
        growth = [
            _median_log2(windows, {d: lines[d][i].mean() / first[d] for d in lines})
            for i in range(len(lags))
        ]
        # A level can lie outside the range of float32.
        level = _median_log2(windows, first, np.dtype(float))
        log_values = math.log(2) * (level + np.array(growth))
        slope = self._median_slope(windows, chosen)
        intercept = log_values[used].mean(axis=0) - slope * np.log(self.lags).mean()
        return Regression(log_values, used.reshape((-1,) + (1,) * slope.ndim), slope, intercept)

    def typical_increment(self, windows: Windows) -> np.ndarray:
        if self.lags != (1, 2):
            return super().typical_increment(windows)
        first = {d: _level(totals) for d, totals in self._lines(windows, self.lags).items()}
        sizes = {d: level ** (1 / self.p) for d, level in first.items()}
        return np.exp2(_median_log2(windows, sizes))

    def _lines(self, windows: Windows, lags: Sequence[int]) -> _Lines:
        kind: Kind = "first" if self.order == 1 else "second"
        if self.trim:
            terms = [Term((lag,), kind, self.p) for lag in lags]
            means = {d: line_means(windows.lines(d), terms, self.trim) for d in self._directions}
            return {d: [Total(mean, 1.0) for mean in means[d]] for d in means}
        sums = {
            d: [Sum(Term((0, lag) if d else (lag, 0), kind, self.p), d) for lag in lags]
            for d in self._directions
        }
        windows.totals([wanted for d in sums for wanted in sums[d]])  # in one pass
        return {d: windows.totals(sums[d]) for d in sums}

    def _median_slope(self, windows: Windows, lines: _Lines) -> np.ndarray:
        if len(self.lags) == 2:
            # The slope rises with the ratio, so only the middle ratios need logarithms.
            ratios = {d: _ratio(*totals) for d, totals in lines.items()}
            return _median_log2(windows, ratios) / math.log2(self.lags[1] / self.lags[0])
        keys = {}
        for d, totals in lines.items():
            means = [total.mean() for total in totals]
            slope = least_squares_slope(self.lags, means, windows.precision)
            usable = np.isfinite(slope) & windows.enough_cells(d)
            keys[d] = np.where(usable, slope, np.inf).astype(windows.precision, copy=False)
        return _mean_of_middles(windows.middle_of_lines(keys))


def _ratio(near: Total, far: Total) -> np.ndarray:
    ratio = far.sum * near.count
    ratio /= near.sum * far.count
    return ratio


def _level(totals: Sequence[Total]) -> np.ndarray:
    """The mean at the first lag, or NaN for a line that gives no estimate."""
    level = totals[0].mean()
    for total in totals[1:]:
        level[~(total.sum > 0)] = np.nan
    return level


def _median_log2(
    windows: Windows, values: dict[int, np.ndarray], precision: np.dtype | None = None
) -> np.ndarray:
    """The median logarithm over the lines that have enough cells and a positive value."""
    keys = {}
    for d, value in values.items():
        keys[d] = key = value.astype(precision or windows.precision)
        usable = key > 0
        if (enough := windows.enough_cells(d)) is not True:
            usable &= enough
        if not usable.all():
            key[~usable] = np.inf
    middles = windows.middle_of_lines(keys)
    return _mean_of_middles(np.log2(middles, out=middles))


def _mean_of_middles(middles: np.ndarray) -> np.ndarray:
    median = middles[0] + middles[1]
    median *= 0.5
    median[np.isinf(median)] = np.nan
    return median
