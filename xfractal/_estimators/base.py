"""What every estimator provides."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from xfractal._estimators.regression import Regression
from xfractal._windows.windows import Windows


class Frame(NamedTuple):
    """The dims of a window, in the order of its shape."""

    dims: tuple[Hashable, ...]
    mirrored: bool = False
    """Whether the coordinate descends along just one of them."""


@dataclasses.dataclass(frozen=True)
class Estimator(ABC):
    """A method with its options, which are its fields.

    `__post_init__` checks the options and stores them, through `_store`, as hashable values.
    Methods run with NumPy's floating-point warnings off. The caller blanks the windows that have
    too few cells, and clips.
    """

    name: ClassVar[str]
    ndim: ClassVar[int]
    """1 for a profile, 2 for a surface."""
    scale_label: ClassVar[str] = "lag"
    """What the regression's scales are, for an axis label."""
    scale_units: ClassVar[str] = "cells"
    value_label: ClassVar[str]
    """What the regression's values are, before the logarithm."""

    @abstractmethod
    def least_window(self) -> tuple[int, ...]:
        """The fewest cells that a window needs along each dim."""

    @abstractmethod
    def dimension(self, windows: Windows) -> np.ndarray:
        """The estimate for each window, NaN where there is nothing to fit."""

    @abstractmethod
    def scales(self, shape: tuple[int, ...], all_scales: bool) -> np.ndarray:
        """The increasing scales of the regression for a window of this shape."""

    @abstractmethod
    def regression(self, windows: Windows, all_scales: bool) -> Regression:
        """The points at `scales` for each window. The line does not depend on `all_scales`."""

    def on(self, frame: Frame) -> "Estimator":
        """This estimator with any options that name dims resolved, or ValueError."""
        return self

    def check_window(self, shape: tuple[int, ...]) -> None:  # noqa: B027
        """Raise ValueError if the options do not suit a window of at least `least_window`."""

    def typical_increment(self, windows: Windows) -> np.ndarray:
        """The fitted size of an increment over one cell; NaN if the method fits no increments."""
        return np.full(windows.counts, np.nan)

    def options(self) -> dict[str, Any]:
        names = (field.name for field in dataclasses.fields(self))
        return {name: getattr(self, name) for name in names if not name.startswith("_")}

    def _store(self, **checked: Any) -> None:
        for name, value in checked.items():
            object.__setattr__(self, name, value)
