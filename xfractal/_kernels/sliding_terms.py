"""Sums of one term over windows that are only a few cells apart.

They are the suffix and prefix sums of `sliding_sums`, but taken straight from the data: writing
out a term for each cell would cost more than computing it. `geometry` is the four byte offsets of
the increment's cells, then the terms in a window and the step.
"""

import functools
from typing import Any

import numpy as np

from xfractal._kernels import lanes
from xfractal._kernels.compilation import Kernel, helper
from xfractal._kernels.lanes_scan import scan_line
from xfractal._kernels.lanes_terms import RUN, add_increment

_STRIP = 512  # columns whose results are still in cache when their prefix sums are added
_STRETCH = 1024  # cells of a row that are scanned at once, if the windows are short


@functools.cache
def sliding_kernel(p: float, four_point: bool, gaps: bool, along_rows: bool) -> Kernel:
    """The kernel for a `power_class`. It returns and stops as those of `increments` do.

    `sums` is (planes, rows, windows) along rows, or (planes, windows, columns) down columns.
    """

    def slide_terms_along(
        data: Any, geometry: Any, exponent: float, sums: Any, counts: Any
    ) -> bool:
        form = (p, bool(four_point), bool(gaps), lanes.full(data, exponent))
        return _along_rows(data, geometry, form, sums, counts)

    def slide_terms_down(data: Any, geometry: Any, exponent: float, sums: Any, counts: Any) -> bool:
        form = (p, bool(four_point), bool(gaps), lanes.full(data, exponent))
        return _down_columns(data, geometry, form, sums, counts)

    function = slide_terms_along if along_rows else slide_terms_down
    return Kernel(function, variant=repr((p, four_point, gaps)), strided=True)


@helper
def _sum_rows(data: Any, geometry: Any, form: Any, source: Any, buffer: Any, add: bool) -> float:
    """Put the terms of a few rows, summed down, in the buffer's first row; counts in its second."""
    row, rows, cells = source
    width, check, x = lanes.width(data), lanes.full(data, 0), np.int64(0)
    shifts = (geometry[0], geometry[1], geometry[2], geometry[3])
    target = (np.int64(buffer.ctypes.data), buffer.strides[0], add)
    while x + width <= cells:
        check = check + _sum_vector(data, shifts, form, (row, rows, x), width, target)
        x += width
    if x < cells:
        check = check + _sum_vector(data, shifts, form, (row, rows, x), cells - x, target)
    return lanes.total(check)


@helper
def _sum_vector(data: Any, shifts: Any, form: Any, source: Any, cells: int, target: Any) -> Any:
    (row, rows, x), (buffer, apart, add) = source, target
    at, zero = row + x * lanes.item_size(data), lanes.full(data, 0)
    totals = add_increment(data, at, shifts, cells, form, (zero, zero))
    while rows > 1:
        at, rows = at + data.strides[1], rows - 1
        totals = add_increment(data, at, shifts, cells, form, totals)
    lanes.store_wide(buffer + 8 * x, lanes.width(data), totals[0], add)
    if form[2]:
        lanes.store_wide(buffer + apart + 8 * x, lanes.width(data), totals[1], add)
    return totals[0]


@helper
def _along_rows(data: Any, geometry: Any, form: Any, sums: Any, counts: Any) -> bool:
    length, step, (planes, lines, number) = geometry[4], geometry[5], sums.shape
    at_once = min(number, max(_STRETCH, 8 * length) // step)
    buffer = np.empty((3, at_once * step + length + lanes.BYTES))
    scanned, check = np.int64(buffer.ctypes.data) + 2 * buffer.strides[0], 0.0
    for line in range(planes * lines):
        row = np.int64(data.ctypes.data) + line // lines * data.strides[0]
        row += line % lines * data.strides[1]
        for first in range(0, number, at_once):
            windows = min(at_once, number - first)
            starts = (windows - 1) * step + 1
            source = (row + first * step * data.itemsize, np.int64(1), starts + length - 1)
            check += _sum_rows(data, geometry, form, source, buffer, np.bool_(False))
            for k in range(2 if form[2] else 1):
                out = np.int64((counts if k else sums).ctypes.data) + 8 * (line * number + first)
                terms = np.int64(buffer.ctypes.data) + k * buffer.strides[0]
                scan_line(sums, terms, length, starts, out if step == 1 else scanned)
                for i in range(0 if step == 1 else windows):
                    lanes.store_one(
                        out + 8 * i, lanes.load_one(sums, scanned + 8 * i * step), False
                    )
        if not form[2] and not np.isfinite(check):
            return False
    return np.isfinite(check)


@helper
def _down_columns(data: Any, geometry: Any, form: Any, sums: Any, counts: Any) -> bool:
    length, step, (planes, number, lines) = geometry[4], geometry[5], sums.shape
    sharing, check = (length - 1) // step + 1, 0.0
    running = np.empty((2, _STRIP))
    for plane in range(planes):
        for first in range(0, number, sharing):
            windows, pivot = min(sharing, number - first), first * step + length
            for left in range(0, lines, _STRIP):
                cells = min(_STRIP, lines - left)
                top = np.int64(data.ctypes.data) + plane * data.strides[0] + left * data.itemsize
                # Up from the pivot for the suffix sums, then down from it for the prefix sums.
                for turn in range(2 * windows - 1):
                    i, suffix = first + abs(windows - 1 - turn), turn < windows
                    start = i * step if suffix else (i - 1) * step + length
                    stop = pivot if turn == 0 else start + step
                    for y in range(start, stop, RUN):
                        source = (top + y * data.strides[1], min(RUN, stop - y), cells)
                        add = y > start or (turn != 0 and turn != windows)
                        check += _sum_rows(data, geometry, form, source, running, add)
                    for k in range(2 if form[2] else 1):
                        out = np.int64((counts if k else sums).ctypes.data)
                        out += 8 * ((plane * number + i) * lines + left)
                        _deliver(running, k, cells, out, not suffix)
                if not form[2] and not np.isfinite(check):
                    return False
    return np.isfinite(check)


@helper
def _deliver(running: Any, k: int, cells: int, out: int, add: bool) -> None:
    width, zero, x = lanes.width(running), lanes.full(running, 0), 0
    at = np.int64(running.ctypes.data) + k * running.strides[0]
    while x + width <= cells:
        lanes.store_wide(out + 8 * x, width, lanes.load(at + 8 * x, width, zero), add)
        x += width
    if x < cells:
        lanes.store_wide(out + 8 * x, cells - x, lanes.load(at + 8 * x, width, zero), add)
