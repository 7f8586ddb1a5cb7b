"""Where the windows lie along one axis."""

from dataclasses import dataclass, field

import numpy as np

BOUNDARIES = ("trim", "pad", "wrap")


@dataclass(frozen=True)
class AxisPlan:
    """Windows of `window` cells, `step` apart, along an axis of `size` cells."""

    size: int
    window: int
    step: int
    boundary: str = "trim"
    dropped: bool = False
    """The one window is the whole extent, and the result has no such dim."""

    @classmethod
    def whole(cls, size: int) -> "AxisPlan":
        return cls(size, size, max(size, 1), dropped=True)

    @property
    def count(self) -> int:
        if self.boundary == "trim":
            return (self.size - self.window) // self.step + 1
        return -(-self.size // self.step)

    @property
    def origin(self) -> int:
        """The first cell of the first window; negative if it starts outside the axis."""
        return 0 if self.boundary == "trim" else -((self.window - self.step + 1) // 2)

    def centres(self) -> np.ndarray:
        """The index whose coordinate each window takes. The last may lie past the axis."""
        span = self.window if self.boundary == "trim" else self.step
        return np.arange(self.count) * self.step + (span - 1) / 2

    def cells(self, windows: range) -> range:
        """The cells from the start of the first of these windows to the end of the last."""
        start = self.origin + windows.start * self.step
        return range(start, start + (len(windows) - 1) * self.step + self.window)


@dataclass(frozen=True)
class TilePlan(AxisPlan):
    """The windows of a tile that has been cut out, and lacks `padding` cells at its ends."""

    padding: tuple[int, int] = field(kw_only=True)

    @property
    def count(self) -> int:
        return (self.size + sum(self.padding) - self.window) // self.step + 1

    @property
    def origin(self) -> int:
        return -self.padding[0]
