"""The sum of every window along one line of float64 values."""

from typing import Any

from xfractal._kernels import lanes
from xfractal._kernels.compilation import helper


@helper
def scan_line(like: Any, line: int, length: int, count: int, sums: int) -> None:
    """Write `count` sums of `length` values, each a suffix plus a prefix. `like` is float64."""
    # A zero that the compiler cannot see: it would shift in known zeros with a slow instruction.
    width, zero = lanes.width(like), lanes.full(like, line & 1)
    for first in range(0, count, length):
        pivot, carried = first + length, zero
        stop = min(pivot, count)
        for x in range(first + (length - 1) // width * width, first - 1, -width):
            if x + width <= stop:
                part, carried = lanes.suffix_sums(
                    lanes.load(line + 8 * x, width, zero), carried, zero
                )
                lanes.store(sums + 8 * x, width, part)
            else:
                values = lanes.load(line + 8 * x, pivot - x, zero)
                part, carried = lanes.suffix_sums(values, carried, zero)
                lanes.store(sums + 8 * x, stop - x, part)
    for first in range(0, count, length):
        stop, carried = min(first + length, count), zero
        for x in range(first + 1, stop, width):
            at = line + 8 * (x + length - 1)
            if x + width <= stop:
                part, carried = lanes.prefix_sums(lanes.load(at, width, zero), carried, zero)
                lanes.store_wide(sums + 8 * x, width, part, True)
            else:
                part, carried = lanes.prefix_sums(lanes.load(at, stop - x, zero), carried, zero)
                lanes.store_wide(sums + 8 * x, stop - x, part, True)
