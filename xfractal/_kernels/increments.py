"""Sums of |increment|^p over pieces of rows and columns, in one pass over a tile.

A job is one row of an integer table. It names an increment, an axis and the pieces along it.
Piece i starts at (i // 2)·PERIOD + (i % 2)·ODD_START and has EVEN_LENGTH or ODD_LENGTH terms.
The sums fill `sums[OUTPUT:]` as (planes, LINES, PIECES) for rows or (planes, PIECES, LINES) for
columns. Short runs are summed in the data's own precision, and the runs in float64.
"""

import functools
from typing import Any

import numpy as np

from xfractal._kernels import lanes
from xfractal._kernels.compilation import Kernel, helper
from xfractal._kernels.lanes_power import power

ALONG_ROWS, LINES, PIECES, PERIOD, ODD_START, EVEN_LENGTH, ODD_LENGTH, OUTPUT = range(8)
SHIFTS = 8
"""Four offsets in bytes, a to d, of the increment (a − b) − (c − d) or a − b."""

EXACT_POWERS = (0.5, 1, 2, 4)
_BAND = 8  # rows that all jobs work through while they are in cache
_RUN = 32  # vectors summed along a row before the total goes to float64


@functools.cache
def sweep_kernel(p: float, four_point: bool, gaps: bool) -> Kernel:
    """The kernel for one of `EXACT_POWERS`; p = 0 gives the one for any other.

    It returns whether every sum is finite. Without `gaps` it stops at the first that is not. With
    them it skips NaN increments and fills `counts`. Both give the same bits where both work.
    """

    def sweep(data: Any, jobs: Any, exponent: float, sums: Any, counts: Any) -> bool:
        form = (p, four_point, gaps, lanes.full(data, exponent))
        outputs = (np.int64(sums.ctypes.data), np.int64(counts.ctypes.data))
        # Each job prefetches its own share of the next band, so that memory is never idle.
        share = 256 // len(jobs) + 1
        cursors = np.empty((len(jobs), 2), np.int64)
        check = 0.0
        for plane in range(data.shape[0]):
            cursors[:] = 0
            for top in range(0, data.shape[1], _BAND):
                for j in range(len(jobs)):
                    ahead = _BAND * data.strides[1] + (
                        j * share * data.shape[2] * data.itemsize >> 8
                    )
                    place = (plane, top, ahead, share)
                    if jobs[j, ALONG_ROWS]:
                        check += _along_rows(data, jobs, j, place, form, sums, counts)
                    else:
                        check += _down_columns(data, jobs, j, place, form, outputs, cursors)
                if not gaps and not np.isfinite(check):
                    return False
        return np.isfinite(check)

    return Kernel(sweep, variant=repr((p, four_point, gaps)), strided=True)


@helper
def _add_terms(data: Any, at: int, shifts: Any, cells: int, form: Any, totals: Any) -> Any:
    p, four_point, gaps, exponent = form
    zero = lanes.full(data, 0)
    fill = lanes.full(data, np.nan) if gaps else zero
    step = lanes.load(at + shifts[0], cells, fill) - lanes.load(at + shifts[1], cells, fill)
    if four_point:
        other = lanes.load(at + shifts[2], cells, fill) - lanes.load(at + shifts[3], cells, fill)
        step = step - other
    if p == 1:
        term = lanes.absolute(step)
    elif p == 2:
        term = step * step
    elif p == 4:
        term = (step * step) * (step * step)
    elif p == 0.5:
        term = lanes.square_root(lanes.absolute(step))
    else:
        term = power(lanes.absolute(step), exponent)
    total, count = totals
    if gaps:
        more = count + lanes.full(data, 1)
        return lanes.if_number(step, total + term, total), lanes.if_number(step, more, count)
    return total + term, count


@helper
def _piece(jobs: Any, j: int, i: int) -> tuple[int, int]:
    start = (i >> 1) * jobs[j, PERIOD] + (i & 1) * jobs[j, ODD_START]
    return start, start + (jobs[j, ODD_LENGTH] if i & 1 else jobs[j, EVEN_LENGTH])


@helper
def _shifts(jobs: Any, j: int) -> tuple[int, ...]:
    return jobs[j, SHIFTS], jobs[j, SHIFTS + 1], jobs[j, SHIFTS + 2], jobs[j, SHIFTS + 3]


@helper
def _along_rows(
    data: Any, jobs: Any, j: int, place: Any, form: Any, sums: Any, counts: Any
) -> float:
    plane, top, ahead, share = place
    zero, width = lanes.full(data, 0), lanes.width(data)
    size, shifts = lanes.BYTES // width, _shifts(jobs, j)
    lines, pieces = jobs[j, LINES], jobs[j, PIECES]
    check = 0.0
    for y in range(top, min(top + _BAND, lines)):
        row = np.int64(data.ctypes.data) + plane * data.strides[0] + y * data.strides[1]
        first = jobs[j, OUTPUT] + (plane * lines + y) * pieces
        for i in range(pieces):
            x, stop = _piece(jobs, j, i)
            total = count = 0.0
            while x < stop:
                end = min(stop, x + _RUN * width)
                even = odd = (zero, zero)
                while x + 2 * width <= end:
                    lanes.prefetch(row + ahead + (x * size * share >> 8))
                    even = _add_terms(data, row + x * size, shifts, width, form, even)
                    odd = _add_terms(data, row + (x + width) * size, shifts, width, form, odd)
                    x += 2 * width
                while x < end:
                    lanes.prefetch(row + ahead + (x * size * share >> 8))
                    even = _add_terms(data, row + x * size, shifts, end - x, form, even)
                    x += width
                total += lanes.total(even[0] + odd[0])
                count += lanes.total(even[1] + odd[1])
            sums[np.uint64(first + i)] = total
            if form[2]:
                counts[np.uint64(first + i)] = count
            check += total
    return check


@helper
def _down_columns(
    data: Any, jobs: Any, j: int, place: Any, form: Any, outputs: Any, cursors: Any
) -> float:
    """Take up the runs that start in this band. `cursors` holds the piece and its rows done."""
    plane, top, ahead, share = place
    width, shifts = lanes.width(data), _shifts(jobs, j)
    lines, pieces = jobs[j, LINES], jobs[j, PIECES]
    check = lanes.full(data, 0)
    i, done = cursors[j, 0], cursors[j, 1]
    while i < pieces:
        start, stop = _piece(jobs, j, i)
        if start + done >= top + _BAND:
            break
        rows = min(_BAND, stop - start - done)
        row = np.int64(data.ctypes.data) + plane * data.strides[0]
        row += (start + done) * data.strides[1]
        first = 8 * (jobs[j, OUTPUT] + (plane * pieces + i) * lines)
        run = (row, rows, ahead, share, outputs[0] + first, outputs[1] + first, done > 0)
        x = 0
        while x + width <= lines:
            check = check + _column_run(data, run, x, width, shifts, form)
            x += width
        if x < lines:
            check = check + _column_run(data, run, x, lines - x, shifts, form)
        done += rows
        if start + done == stop:
            i, done = i + 1, 0
    cursors[j, 0], cursors[j, 1] = i, done
    return lanes.total(check)


@helper
def _column_run(data: Any, run: Any, x: int, cells: int, shifts: Any, form: Any) -> Any:
    row, rows, ahead, share, sums, counts, add = run
    offset = x * (lanes.BYTES // lanes.width(data))
    totals = (lanes.full(data, 0), lanes.full(data, 0))
    for _ in range(rows):
        lanes.prefetch(row + ahead + (offset * share >> 8))
        totals = _add_terms(data, row + offset, shifts, cells, form, totals)
        row += data.strides[1]
    lanes.store_wide(sums + 8 * x, cells, totals[0], add)
    if form[2]:
        lanes.store_wide(counts + 8 * x, cells, totals[1], add)
    return totals[0]
