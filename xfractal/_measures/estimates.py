"""The layers that estimators give for each window."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xfractal._estimators.base import Estimator
from xfractal._measures.flags import flags
from xfractal._windows.terms import Sum, Term
from xfractal._windows.windows import Windows


def where_enough(windows: Windows, values: np.ndarray) -> np.ndarray:
    enough = windows.enough_cells()
    return values if enough is True else np.where(enough, values, np.nan)


def clipped(dimension: Any, ndim: int, clip: bool) -> Any:
    """Within the range that the graph of a function can have, if asked."""
    return dimension.clip(ndim, ndim + 1) if clip else dimension


def complete_share(windows: Windows, estimator: Estimator) -> Any:
    """The share of the increments at the estimator's shortest lag that have both their cells."""
    lag, axes = getattr(estimator, "lags", (1,))[0], range(estimator.ndim)
    shifts = [tuple(lag * (a == d) for a in axes) for d in axes if estimator.least_window()[d] > 1]
    totals = windows.totals([Sum(Term(shift)) for shift in shifts])
    possible = sum(np.prod(np.subtract(windows.shape, shift)) for shift in shifts)
    return sum(total.count for total in totals) / possible


@dataclass(frozen=True)
class Dimensions:
    """One dimension for each estimator."""

    estimators: tuple[Estimator, ...]
    clip: bool

    def layers(self, shape: tuple[int, ...]) -> int:
        return len(self.estimators)

    def __call__(self, windows: Windows) -> list[np.ndarray]:
        return [
            clipped(where_enough(windows, each.dimension(windows)), each.ndim, self.clip)
            for each in self.estimators
        ]


@dataclass(frozen=True)
class Estimates:
    """Each estimator's unclipped dimension, then each scale, then all flags, then valid share."""

    estimators: tuple[Estimator, ...]
    unit: float
    """What one stored unit of the data is worth."""
    pairs: bool = False
    """Whether each estimator's share of complete increments comes before the valid share."""

    def layers(self, shape: tuple[int, ...]) -> int:
        return (3 + self.pairs) * len(self.estimators) + 1

    def __call__(self, windows: Windows) -> list[Any]:
        dimensions = Dimensions(self.estimators, clip=False)(windows)
        pairs = list(zip(self.estimators, dimensions, strict=True))
        return [
            *dimensions,
            *(
                np.where(np.isnan(d), np.nan, each.typical_increment(windows) * self.unit)
                for each, d in pairs
            ),
            *(flags(windows, each, d) for each, d in pairs),
            *(complete_share(windows, each) for each in self.estimators if self.pairs),
            windows.cells_present() / np.prod(windows.shape),
        ]


@dataclass(frozen=True)
class Points:
    """The logarithm at each scale, whether each was used, the slope, intercept and dimension."""

    estimator: Estimator
    all_scales: bool
    clip: bool

    def layers(self, shape: tuple[int, ...]) -> int:
        return 2 * len(self.estimator.scales(shape, self.all_scales)) + 3

    def __call__(self, windows: Windows) -> list[np.ndarray]:
        fit = self.estimator.regression(windows, self.all_scales)
        (dimension,) = Dimensions((self.estimator,), self.clip)(windows)
        log_values = np.where(np.isfinite(fit.log_values), fit.log_values, np.nan)
        line = [where_enough(windows, part) for part in (fit.slope, fit.intercept)]
        return [*where_enough(windows, log_values), *fit.used, *line, dimension]
