"""The variation estimators for profiles."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from xfractal._arguments import number_between, one_of, whole_number
from xfractal._estimators.gls import MOST_GLS_LAGS, generalised_fit
from xfractal._estimators.power_law import PowerLaw, least_squares_slope, line_totals
from xfractal._estimators.regression import Regression, fit_line
from xfractal._windows.terms import Term, Total
from xfractal._windows.windows import Windows


@dataclass(frozen=True)
class Variation(PowerLaw):
    name: ClassVar[str] = "variation"
    ndim: ClassVar[int] = 1

    order: int = 1
    trim: float = 0.0
    fit: str = "ols"
    multipower: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store(
            order=one_of("order", self.order, (1, 2)),
            trim=number_between("trim", self.trim, 0, 0.5),
            fit=one_of("fit", self.fit, ("ols", "gls")),
            multipower=whole_number("multipower", self.multipower),
        )
        if self.fit == "gls" and len(self.lags) > MOST_GLS_LAGS:
            raise ValueError(
                f"fit='gls' takes at most {MOST_GLS_LAGS} lags, and lags gives {len(self.lags)}. "
                f"Give fewer, such as lags=[1, 2, 4, 8, 16], or use fit='ols'."
            )

    def least_window(self) -> tuple[int, ...]:
        return (self.lags[-1] * self.order * self.multipower + 1,)

    def dimension(self, windows: Windows) -> np.ndarray:
        if self._weighted:
            return self.from_slope(self.regression(windows, False).slope)
        totals = self._totals(windows, self.lags)
        return self.from_slope(least_squares_slope(self.lags, totals, windows.precision))

    def scales(self, shape: tuple[int, ...], all_scales: bool) -> np.ndarray:
        longest = (shape[0] - 1) // (self.order * self.multipower)
        return np.array(self._lags_up_to(longest, all_scales))

    def regression(self, windows: Windows, all_scales: bool) -> Regression:
        lags = self.scales(windows.shape, all_scales)
        used = np.isin(lags, self.lags)
        means = [total.mean() for total in self._totals(windows, lags.tolist())]
        line = fit_line(lags, np.log(means), used.astype(float))
        if not self._weighted:
            return line
        slope, intercept = generalised_fit(
            line.log_values[used], line.slope, self.lags, self.p, self.order, windows.shape[0]
        )
        return Regression(line.log_values, line.used, slope, intercept)

    @property
    def _weighted(self) -> bool:
        return self.fit == "gls" and len(self.lags) > 2

    def _totals(self, windows: Windows, lags: Sequence[int]) -> list[Total]:
        terms = [
            Term((lag,), "first" if self.order == 1 else "second", self.p, self.multipower)
            for lag in lags
        ]
        return line_totals(windows, terms, self.trim)


@dataclass(frozen=True)
class Madogram(Variation):
    name: ClassVar[str] = "madogram"
    p: float = field(default=1.0, init=False)
    multipower: int = field(default=1, init=False)


@dataclass(frozen=True)
class Variogram(Madogram):
    name: ClassVar[str] = "variogram"
    p: float = field(default=2.0, init=False)


@dataclass(frozen=True)
class Rodogram(Madogram):
    name: ClassVar[str] = "rodogram"
    p: float = field(default=0.5, init=False)
