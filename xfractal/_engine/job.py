"""A function of windows, applied to raw tiles. Eager and lazy runs share it."""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from xfractal._engine.cells import is_readable, readable_cells
from xfractal._windows.parts import SummedWindows, sums_used
from xfractal._windows.terms import Sum, Total
from xfractal._windows.windows import BATCH_CELLS, Windows

_sums_used: Callable[..., tuple[Sum, ...] | None] = functools.lru_cache(maxsize=64)(sums_used)


@dataclass(frozen=True)
class Parts:
    """Sums over part of a window, by the sum and by where its lines start.

    Not a bare dict: Dask would turn its named tuples into plain ones between workers.
    """

    totals: dict[tuple[Sum, int], Total]

    def __sizeof__(self) -> int:
        return sum(np.asarray(each).nbytes for total in self.totals.values() for each in total)


class Measure(Protocol):
    """Hashable, picklable, and identified by its `repr`."""

    def layers(self, shape: tuple[int, ...]) -> int: ...

    def __call__(self, windows: Windows) -> Sequence[np.ndarray | float]:
        """The layers. One that is the same everywhere may be a single number."""


@dataclass(frozen=True)
class Job:
    """`measure` on windows of `shape`, `steps` apart along `axes` of an array of `ndim` axes."""

    measure: Measure
    ndim: int
    axes: tuple[int, ...]
    shape: tuple[int, ...]
    steps: tuple[int, ...]
    whole: bool
    """The one window spans each of `axes`."""
    dtype: np.dtype
    missing: tuple[Any, ...]
    min_valid: float

    @property
    def layers(self) -> int:
        return self.measure.layers(self.shape)

    def bytes_per_cell(self) -> float:
        """About how much memory `compute` takes for each cell of a tile."""
        sums = self._sums()
        cost = self.dtype.itemsize + 8 * (self.layers + 3) / math.prod(self.steps)
        if sums is None:
            # Batches are small, unless one window is larger than a batch.
            return cost + (40 if max(self.shape) > BATCH_CELLS else 32 / min(self.steps))
        written_out = sum(32 for wanted in sums if wanted.term.factors > 1)
        return cost + written_out + 12 * len(sums) / min(self.steps)

    def streams(self, stored: np.dtype) -> bool:
        """Whether cells of this dtype are read just once, where they lie."""
        sums = self._sums()
        if not sums or self.missing or self.shape != self.steps:
            return False
        near = all(term.kind == "first" and sum(term.reach) <= 2 for term, _ in sums)
        return near and self.layers == 1 and is_readable(stored, self.dtype)

    def compute(self, tile: np.ndarray, padding: Sequence[tuple[int, int]]) -> np.ndarray:
        """The results as (layers, windows…), for a tile that lacks `padding` missing cells."""
        order = self._order(tile.strides)
        padding = [padding[axis] for axis in order]
        with np.errstate(all="ignore"):
            cells = readable_cells(tile.transpose(order), self.dtype, self.missing, padding)
            axes = tuple(map(order.index, self.axes))
            return self._measure(
                Windows(cells, axes, self.shape, self.steps, self.min_valid), order
            )

    def reach(self) -> tuple[int, ...] | None:
        """The cells that a part needs beyond its own; None if the job cannot work in parts."""
        sums = self._sums() if self.whole else None
        if sums is None:
            return None
        furthest = map(max, zip(*(wanted.term.reach for wanted in sums), strict=True))
        by_axis = dict(zip(self.axes, furthest, strict=True))
        return tuple(by_axis.get(axis, 0) for axis in range(self.ndim))

    def part(self, tile: np.ndarray, owned: Sequence[range]) -> Parts:
        """The sums for the `owned` cells of the array, with which the tile begins."""
        order, sums = self._order(tile.strides), self._sums() or ()
        shape = tuple(tile.shape[axis] for axis in self.axes)
        with np.errstate(all="ignore"):
            cells = readable_cells(
                tile.transpose(order), self.dtype, self.missing, [(0, 0)] * self.ndim
            )
            axes, lengths = tuple(map(order.index, self.axes)), [len(owned[a]) for a in self.axes]
            totals = Windows(cells, axes, shape, shape, owned=tuple(lengths)).totals(sums)
        parts, back = {}, np.argsort(order)
        for wanted, total in zip(sums, totals, strict=True):
            index, start = [slice(None)] * self.ndim, 0
            if (across := self._across(wanted)) is not None:
                index[across], start = slice(len(owned[across])), owned[across].start
            count = total.count
            if isinstance(count, np.ndarray):
                count = count.transpose(back)[*index]
            parts[wanted, start] = Total(total.sum.transpose(back)[*index], count)
        return Parts(parts)

    def finish(self, parts: Parts, shape: Sequence[int]) -> np.ndarray:
        """The results for a tile of this shape, from all its parts."""
        order, runs = self._order([0] * self.ndim), defaultdict(list)
        for (wanted, _), total in sorted(parts.totals.items(), key=lambda item: item[0][1]):
            runs[wanted].append(np.broadcast_arrays(*total))
        totals = {
            wanted: Total(
                *(
                    np.concatenate(pieces, self._across(wanted) or 0).transpose(order)
                    for pieces in zip(*run, strict=True)
                )
            )
            for wanted, run in runs.items()
        }
        axes, tile = tuple(map(order.index, self.axes)), tuple(shape[axis] for axis in order)
        with np.errstate(all="ignore"):
            windows = SummedWindows(tile, axes, self.dtype, self.min_valid, totals)
            return self._measure(windows, order)

    def _sums(self) -> tuple[Sum, ...] | None:
        return _sums_used(self.measure, self.shape, self.dtype)

    def _across(self, wanted: Sum) -> int | None:
        """The axis along which a sum's lines lie side by side."""
        surface = len(self.axes) == 2
        return self.axes[1 - wanted.along] if surface and wanted.along is not None else None

    def _order(self, strides: Sequence[int]) -> list[int]:
        """The axes in memory order, so that nothing is transposed; a surface's come last."""
        last = self.axes if len(self.axes) == 2 else ()
        return sorted(range(self.ndim), key=lambda axis: (axis in last, -abs(strides[axis])))

    def _measure(self, windows: Windows, order: list[int]) -> np.ndarray:
        out = np.empty((self.layers, *windows.counts), self.dtype)
        for layer, values in zip(out, self.measure(windows), strict=True):
            layer[...] = values
        return out.transpose(0, *(1 + order.index(axis) for axis in range(self.ndim)))


def add_parts(*all_parts: Parts) -> Parts:
    merged: dict[tuple[Sum, int], Total] = {}
    with np.errstate(over="ignore"):
        for parts in all_parts:
            for key, total in parts.totals.items():
                before = merged.get(key)
                if before is not None:
                    total = Total(before.sum + total.sum, before.count + total.count)
                merged[key] = total
    return Parts(merged)
