"""The surface estimators that pool a window's increments: isotropic, filter, square increment."""

import dataclasses
import math
from abc import abstractmethod
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from xfractal._arguments import suggestion
from xfractal._estimators.base import Frame
from xfractal._estimators.power_law import PowerLaw, least_squares_slope
from xfractal._estimators.regression import Regression, fit_line
from xfractal._windows.terms import Kind, Sum, Term, Total
from xfractal._windows.windows import Windows

AXES = ((1, 0), (0, 1))
DIAGONALS = ((1, 1), (1, -1))

_Points = dict[float, list[Term]]
"""The terms at each distance, nearest first."""


@dataclass(frozen=True)
class _Pooled(PowerLaw):
    ndim: ClassVar[int] = 2

    @abstractmethod
    def _points(self, lags: tuple[int, ...]) -> _Points: ...

    def least_window(self) -> tuple[int, ...]:
        terms = [term for terms in self._points(self.lags).values() for term in terms]
        return tuple(max(term.reach[d] for term in terms) + 1 for d in (0, 1))

    def dimension(self, windows: Windows) -> np.ndarray:
        points = self._points(self.lags)
        if len(points) == 3 and self.lags == (self.lags[0], 2 * self.lags[0]):
            # The diagonal lies at the mean log distance, where it has no weight in the slope.
            points = {lag: points[lag] for lag in self.lags}
        totals = _pooled(windows, points)
        return self.from_slope(least_squares_slope(list(points), totals, windows.precision))

    def scales(self, shape: tuple[int, ...], all_scales: bool) -> np.ndarray:
        return np.array(list(self._points_within(shape, all_scales)), float)

    def regression(self, windows: Windows, all_scales: bool) -> Regression:
        points, used = self._points_within(windows.shape, all_scales), self._points(self.lags)
        weights = np.array([distance in used for distance in points], float)
        means = [total.mean() for total in _pooled(windows, points)]
        return fit_line(np.array(list(points)), np.log(means), weights)

    def _points_within(self, shape: tuple[int, ...], all_scales: bool) -> _Points:
        spans = [(least - 1) / self.lags[-1] for least in self.least_window()]
        longest = min(
            (cells - 1) // math.ceil(s) for cells, s in zip(shape, spans, strict=True) if s
        )
        points = self._points(self._lags_up_to(max(longest, self.lags[-1]), all_scales))
        return {
            distance: terms
            for distance, terms in points.items()
            if all(np.less(term.reach, shape).all() for term in terms)
        }


def _pooled(windows: Windows, points: _Points) -> list[Total]:
    windows.totals([Sum(term) for terms in points.values() for term in terms])  # in one pass
    return [_mean_of_means(windows.totals(list(map(Sum, terms)))) for terms in points.values()]


def _mean_of_means(totals: list[Total]) -> Total:
    first, last = totals[0], totals[-1]  # one direction, or two
    weight = first.count / last.count
    both = first.sum + (last.sum if np.all(weight == 1) else last.sum * weight)
    return Total(both, 2 * first.count)


@dataclass(frozen=True)
class Isotropic(_Pooled):
    name: ClassVar[str] = "isotropic"
    scale_label: ClassVar[str] = "distance"
    kind: ClassVar[Kind] = "first"

    directions: Any = None
    _moves: tuple[tuple[int, int], ...] = AXES + DIAGONALS

    def __post_init__(self) -> None:
        super().__post_init__()
        given = self.directions
        if given is not None:
            several = isinstance(given, Iterable) and not isinstance(given, str)
            self._store(directions=tuple(given) if several else (given,))

    def on(self, frame: Frame) -> "Isotropic":
        if self.directions is None:
            return self
        named: dict[Hashable, tuple[tuple[int, int], ...]] = {
            **{name: (move,) for name, move in direction_moves(frame).items()},
            "axes": AXES,
            "diagonals": DIAGONALS,
        }
        unknown = [name for name in self.directions if name not in list(named)]
        if unknown or not self.directions:
            raise ValueError(
                f"directions={list(self.directions)!r} must list some of "
                f"{', '.join(map(repr, named))}.{suggestion(unknown and unknown[0], named)}"
            )
        moves = {move for name in self.directions for move in named[name]}
        return dataclasses.replace(self, _moves=tuple(sorted(moves)))

    def _points(self, lags: tuple[int, ...]) -> _Points:
        points: _Points = {}
        longest = lags[-1] if set(self._moves) & set(AXES) else math.inf
        for lag in lags:
            for down, across in self._moves:
                distance = lag * math.hypot(down, across)
                if distance <= longest:
                    term = Term((lag * down, lag * across), self.kind, self.p)
                    points.setdefault(distance, []).append(term)
        return dict(sorted(points.items()))


def direction_moves(frame: Frame) -> dict[Hashable, tuple[int, int]]:
    """The step in cells of each named direction. Both coordinates rise along "diagonal"."""
    diagonals = DIAGONALS[::-1] if frame.mirrored else DIAGONALS
    return dict(zip((*frame.dims, "diagonal", "antidiagonal"), AXES + diagonals, strict=True))


@dataclass(frozen=True)
class Filter(Isotropic):
    name: ClassVar[str] = "filter"
    kind: ClassVar[Kind] = "second"


@dataclass(frozen=True)
class SquareIncrement(_Pooled):
    name: ClassVar[str] = "square_increment"

    def _points(self, lags: tuple[int, ...]) -> _Points:
        return {lag: [Term((lag, lag), "square", self.p)] for lag in lags}
