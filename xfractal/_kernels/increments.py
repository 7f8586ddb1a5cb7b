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
from xfractal._kernels.lanes_terms import RUN, add_increment

ALONG_ROWS, LINES, PIECES, PERIOD, ODD_START, EVEN_LENGTH, ODD_LENGTH, OUTPUT = range(8)
SHIFTS = 8
"""Four offsets in bytes, a to d, of the increment (a − b) − (c − d) or a − b."""

_BAND = 8  # rows that all jobs work through while they are in cache


@functools.cache
def sweep_kernel(p: float, four_point: bool, gaps: bool) -> Kernel:
    """The kernel for a `power_class`.

    It returns whether every sum is finite. Without `gaps` it stops at the first that is not. With
    them it skips NaN increments and fills `counts`. Both give the same bits where both work.
    """

    def sweep(data: Any, jobs: Any, exponent: float, sums: Any, counts: Any) -> bool:
        # bool() hides the constants from Numba, so that all variants share the compiled helpers.
        form = (p, bool(four_point), bool(gaps), lanes.full(data, exponent))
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
                        check += _along_rows(data, jobs, j, place, form, outputs)
                    else:
                        check += _down_columns(data, jobs, j, place, form, outputs, cursors)
                if not gaps and not np.isfinite(check):
                    return False
        return np.isfinite(check)

    return Kernel(sweep, variant=repr((p, four_point, gaps)), strided=True)


@helper
def _piece(jobs: Any, j: int, i: int) -> tuple[int, int]:
    start = (i >> 1) * jobs[j, PERIOD] + (i & 1) * jobs[j, ODD_START]
    return start, start + (jobs[j, ODD_LENGTH] if i & 1 else jobs[j, EVEN_LENGTH])


@helper
def _shifts(jobs: Any, j: int) -> tuple[int, ...]:
    return jobs[j, SHIFTS], jobs[j, SHIFTS + 1], jobs[j, SHIFTS + 2], jobs[j, SHIFTS + 3]


@helper
def _along_rows(data: Any, jobs: Any, j: int, place: Any, form: Any, outputs: Any) -> float:
    plane, top, ahead, share = place
    lines, pieces = jobs[j, LINES], jobs[j, PIECES]
    y, bottom, check = top, min(top + _BAND, lines), 0.0
    while y < bottom:
        row = np.int64(data.ctypes.data) + plane * data.strides[0] + y * data.strides[1]
        first = 8 * (jobs[j, OUTPUT] + (plane * lines + y) * pieces)
        run = (row, ahead, share, outputs[0] + first, outputs[1] + first)
        if y + 4 <= bottom:
            check += _row_pieces(data, jobs, j, run, form, np.bool_(True))
            y += 4
        else:
            check += _row_pieces(data, jobs, j, run, form, np.bool_(False))
            y += 1
    return check


@helper
def _row_pieces(data: Any, jobs: Any, j: int, run: Any, form: Any, four: bool) -> float:
    """One row, or `four`: they share the bookkeeping, and their sums do not wait on each other."""
    row, ahead, share, sums, counts = run
    zero, width = lanes.full(data, 0), lanes.width(data)
    size, shifts, pieces = lanes.BYTES // width, _shifts(jobs, j), jobs[j, PIECES]
    check = 0.0
    for i in range(pieces):
        start, stop = _piece(jobs, j, i)
        x = start
        while x < stop:
            add, end = x > start, min(stop, x + RUN * width)
            totals = ((zero, zero), (zero, zero), (zero, zero), (zero, zero))
            while x + width <= end:
                place = (row + x * size, row + ahead + (x * size * share >> 8), four)
                totals = _add_rows(data, place, shifts, width, form, totals)
                x += width
            if x < end:
                place = (row + x * size, row + ahead + (x * size * share >> 8), four)
                totals = _add_rows(data, place, shifts, end - x, form, totals)
                x = end
            a, b, c, d = totals
            check += _put(sums + 8 * i, 8 * pieces, (a[0], b[0], c[0], d[0]), four, add)
            if form[2]:
                _put(counts + 8 * i, 8 * pieces, (a[1], b[1], c[1], d[1]), four, add)
    return check


@helper
def _add_rows(data: Any, place: Any, shifts: Any, cells: int, form: Any, totals: Any) -> Any:
    at, ahead, four = place
    a, b, c, d = totals
    lanes.prefetch(ahead)
    a = add_increment(data, at, shifts, cells, form, a)
    if four:
        down = data.strides[1]
        for k in range(1, 4):
            lanes.prefetch(ahead + k * down)
        b = add_increment(data, at + down, shifts, cells, form, b)
        c = add_increment(data, at + 2 * down, shifts, cells, form, c)
        d = add_increment(data, at + 3 * down, shifts, cells, form, d)
    return a, b, c, d


@helper
def _put(at: int, stride: int, vectors: Any, four: bool, add: bool) -> float:
    if not four:
        a = lanes.total(vectors[0])
        lanes.store_one(at, a, add)
        return a
    a, b, c, d = lanes.four_totals(vectors[0], vectors[1], vectors[2], vectors[3])
    lanes.store_one(at, a, add)
    lanes.store_one(at + stride, b, add)
    lanes.store_one(at + 2 * stride, c, add)
    lanes.store_one(at + 3 * stride, d, add)
    return (a + b) + (c + d)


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
        # A short first vector brings the rest into line with the cache, which halves the loads.
        x, short = np.int64(0), -row % lanes.BYTES * width // lanes.BYTES if rows > 1 else 0
        while x < lines:
            cells = min(short, lines - x)
            if cells:
                check = check + _column_run(data, run, x, cells, shifts, form)
            x, short = x + cells, width
            while x + width <= lines:
                check = check + _column_run(data, run, x, width, shifts, form)
                x += width
        done += rows
        if start + done == stop:
            i, done = i + 1, 0
    cursors[j, 0], cursors[j, 1] = i, done
    return lanes.total(check)


@helper
def _column_run(data: Any, run: Any, x: Any, cells: int, shifts: Any, form: Any) -> Any:
    row, rows, ahead, share, sums, counts, add = run
    offset = x * (lanes.BYTES // lanes.width(data))
    totals = (lanes.full(data, 0), lanes.full(data, 0))
    for _ in range(rows):
        lanes.prefetch(row + ahead + (offset * share >> 8))
        totals = add_increment(data, row + offset, shifts, cells, form, totals)
        row += data.strides[1]
    lanes.store_wide(sums + 8 * x, cells, totals[0], add)
    if form[2]:
        lanes.store_wide(counts + 8 * x, cells, totals[1], add)
    return totals[0]
