"""The middle values among each window's row keys and column keys, for small steps.

Each column of windows keeps its row keys sorted as it moves down, and each row of windows its
column keys, negated, as it moves right. Infinity stands for no key, and pads the sorted arrays to
whole vectors with one to spare.
"""

from typing import Any

import numpy as np

from xfractal._kernels import lanes
from xfractal._kernels.compilation import helper, kernel

_BAND = 16  # rows of windows whose sorted arrays stay in the first-level cache


@helper
def _replace(ordered: Any, index: int, old: float, new: float) -> int:
    """Swap a value in a sorted row with no branch. Returns the change in the number of keys."""
    width = lanes.width(ordered)
    leaving, entering = lanes.full(ordered, old), lanes.full(ordered, new)
    at = np.int64(ordered.ctypes.data) + index * ordered.strides[0]
    behind, last = lanes.full(ordered, -np.inf), lanes.full(ordered, np.inf)
    here = lanes.load(at, width, last)
    for _ in range(ordered.shape[1] // width - 1):
        following = lanes.load(at + lanes.BYTES, width, last)
        kept = lanes.if_less(here, leaving, here, lanes.one_ahead(here, following))
        lower = lanes.one_behind(behind, kept)
        upper = lanes.if_less(kept, entering, kept, entering)
        lanes.store(at, width, lanes.if_less(upper, lower, lower, upper))
        behind, here = kept, following
        at += lanes.BYTES
    return int(new < np.inf) - int(old < np.inf)


@helper
def _middle(rows: Any, x: int, row_count: int, columns: Any, y: int, column_count: int) -> Any:
    """Lay the rising row keys beside the falling column keys; the middle is where they cross."""
    count, width = row_count + column_count, lanes.width(rows)
    half, zero = count >> 1, lanes.full(rows, 0)
    offset, split = column_count - half, max(0, half - column_count)
    row = np.int64(rows.ctypes.data) + x * rows.strides[0]
    column = np.int64(columns.ctypes.data) + y * columns.strides[0] + offset * rows.itemsize
    i, stop = split, min(half, row_count)
    while i < stop:
        rising = lanes.load(row + i * rows.itemsize, width, zero)
        split += lanes.count_less(
            rising, zero - lanes.load(column + i * rows.itemsize, width, zero)
        )
        i += width
    r, c, big = np.uint64(x), np.uint64(y), rows.dtype.type(np.inf)
    j = offset + split
    above = min(rows[r, np.uint64(split)], -columns[c, np.uint64(j - 1)] if j else big)
    if count & 1 or count == 0:
        return above, above
    return max(rows[r, np.uint64(split - 1)] if split else -big, -columns[c, np.uint64(j)]), above


@kernel()
def slide_middles(
    row_keys: Any, column_keys: Any, rows: Any, columns: Any, geometry: Any, out: Any
) -> None:
    """Fill `out` (2, windows down, windows across) with the lower and upper middle keys.

    `rows` and `columns` start as the sorted keys of the first row and column of windows.
    `geometry` is the keys a window takes from rows and from columns, then the two steps.
    """
    height, breadth, step_y, step_x = geometry[0], geometry[1], geometry[2], geometry[3]
    row_counts = _count_keys(rows)
    column_counts = _count_keys(columns)
    for top in range(0, out.shape[1], _BAND):
        for x in range(out.shape[2]):
            ux, row_count = np.uint64(x), row_counts[x]
            for y in range(top, min(top + _BAND, out.shape[1])):
                uy = np.uint64(y)
                if y and height:
                    for i in range((y - 1) * step_y, y * step_y):
                        old, new = row_keys[np.uint64(i), ux], row_keys[np.uint64(i + height), ux]
                        row_count += _replace(rows, x, old, new)
                if x and breadth:
                    for i in range((x - 1) * step_x, x * step_x):
                        old = column_keys[uy, np.uint64(i)]
                        new = column_keys[uy, np.uint64(i + breadth)]
                        column_counts[uy] += _replace(columns, y, old, new)
                middle = _middle(rows, x, row_count, columns, y, column_counts[uy])
                out[0, uy, ux], out[1, uy, ux] = middle
            row_counts[x] = row_count


@helper
def _count_keys(ordered: Any) -> Any:
    counts = np.zeros(len(ordered), np.int64)
    for i in range(len(ordered)):
        for key in ordered[i]:
            counts[i] += key < np.inf
    return counts
