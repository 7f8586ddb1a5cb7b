"""Sums of terms over spans of the lines of a tile, through the fastest kernel that is right."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xfractal._kernels.increments import sweep_kernel
from xfractal._kernels.lanes_terms import power_class
from xfractal._kernels.sliding_sums import (
    slide_along_rows,
    slide_along_rows_by_one,
    slide_down_columns,
)
from xfractal._windows.neighbour_sums import are_neighbours, sweep_neighbours
from xfractal._windows.planes import Spans, as_planes
from xfractal._windows.terms import Term, Total

_SHORTEST_ROW_PIECE = 6  # below this step it is quicker to write out every term
_FLOAT32_FLOOR = 1e-30


def slide(values: np.ndarray, spans: Spans) -> np.ndarray:
    """Sum float64 values over each span."""
    axis, length, step, number = spans
    if length == step == 1 and number == values.shape[axis]:
        return values
    before, after = values.shape[:axis], values.shape[axis + 1 :]
    out = np.empty((*before, number, *after))
    values, lead, trail = np.ascontiguousarray(values), math.prod(before), math.prod(after)
    if trail == 1 and step == 1:
        slide_along_rows_by_one(values.reshape(lead, -1), length, out.reshape(lead, -1))
    elif trail == 1:
        slide_along_rows(values.reshape(lead, -1), length, step, out.reshape(lead, -1))
    else:
        shape = (lead, -1, trail)
        slide_down_columns(values.reshape(shape), length, step, out.reshape(shape))
    return out


def slide_total(total: Total, spans: Spans) -> Total:
    count = total.count
    counts = slide(count, spans) if isinstance(count, np.ndarray) else count * spans.length
    return Total(slide(total.sum, spans), counts)


def line_sums(
    tile: np.ndarray, axes: tuple[int, ...], wanted: Sequence[tuple[Term, Spans]], gaps: bool
) -> list[Total] | None:
    """Sum terms that share a power and a number of points. A surface's `axes` are the last two.

    The tile has floats, or int16 if the terms `are_neighbours`. Without `gaps`, give up
    and return None on meeting one.
    """
    if wanted[0][0].factors > 1:
        return [_sum_written_out(term.values(tile, axes), spans) for term, spans in wanted]
    sweep = sweep_neighbours if are_neighbours(tile.shape, axes, wanted) else _sweep
    totals, finite = sweep(tile, axes, wanted, gaps)
    if not finite and not gaps:
        return None
    p = wanted[0][0].p
    may_underflow = tile.dtype == np.float32 and p not in (0.5, 1)
    if finite and not may_underflow:
        return totals
    # Infinite cells, and powers beyond the range of float32. Only the sums that they touch are
    # replaced, so that one wild cell changes no bit of the other windows.
    floor = max(_FLOAT32_FLOOR, _FLOAT32_FLOOR**p) if may_underflow else 0
    doubtful = [
        ((total.sum < floor) & (total.count > 0) & any(term.shift)) | ~np.isfinite(total.sum)
        for (term, _), total in zip(wanted, totals, strict=True)
    ]
    if any(map(np.any, doubtful)):
        wide = tile.astype(float)
        wide[np.isinf(wide)] = np.nan
        again, _ = _sweep(wide, axes, wanted, gaps=True)
        for total, exact, where in zip(totals, again, doubtful, strict=True):
            np.copyto(total.sum, exact.sum, where=where)
            if gaps:
                np.copyto(np.asarray(total.count), exact.count, where=where)
    return totals


def _sum_written_out(terms: np.ndarray, spans: Spans) -> Total:
    present = ~np.isnan(terms)
    return slide_total(Total(np.where(present, terms, 0), present.astype(float)), spans)


class _Job(NamedTuple):
    """How the kernel cuts one sum into pieces, and how the pieces are put together."""

    along_rows: bool
    lines: int
    pieces: tuple[int, int, int, int, int]
    shape: tuple[int, ...]
    """Of the kernel's output, with the tile's axes."""
    terms_a_span: int
    gather: Spans


def _sweep(
    tile: np.ndarray, axes: tuple[int, ...], wanted: Sequence[tuple[Term, Spans]], gaps: bool
) -> tuple[list[Total], bool]:
    planes, directions = as_planes(tile, axes)
    jobs = [_plan(tile.shape, planes.shape, axes, directions, *request) for request in wanted]
    table, size = [], 0
    for job, (term, _) in zip(jobs, wanted, strict=True):
        shifts = [
            sum(cells * planes.strides[d] for cells, d in zip(offset, directions, strict=True))
            for offset in term.offsets
        ]
        table.append([job.along_rows, job.lines, *job.pieces, size, *shifts, 0, 0][:12])
        size += math.prod(job.shape)
    p = wanted[0][0].p
    sweep = sweep_kernel(power_class(p), wanted[0][0].kind != "first", gaps)
    sums, counts = np.empty(size), np.empty(size if gaps else 0)
    finite = sweep(planes, np.array(table, np.int64), p, sums, counts)
    if not finite and not gaps:
        return [], False
    totals, start = [], 0
    for job in jobs:
        part = slice(start, start := start + math.prod(job.shape))
        count = slide(counts[part].reshape(job.shape), job.gather) if gaps else job.terms_a_span
        totals.append(Total(slide(sums[part].reshape(job.shape), job.gather), count))
    return totals, finite


def _plan(
    tile: tuple[int, ...],
    planes: tuple[int, ...],
    axes: tuple[int, ...],
    directions: tuple[int, ...],
    term: Term,
    spans: Spans,
) -> _Job:
    shape, room = list(tile), list(planes)
    for axis, direction, reach in zip(axes, directions, term.reach, strict=True):
        shape[axis] -= reach
        room[direction] -= reach
    axis, length, step, number = spans
    along_rows = directions[axes.index(axis)] == 2
    whole, head = divmod(length, step)
    if number == 1 or length <= step:
        count, pieces, gather = number, (2 * step, step, length, length), (1, 1)
    elif along_rows and step < _SHORTEST_ROW_PIECE:
        every_row = (room[1], 2, 1, 1, 1)
        return _Job(False, room[2], every_row, tuple(shape), length, spans)
    elif head == 0:
        count, pieces, gather = number + whole - 1, (2 * step, step, step, step), (whole, 1)
    else:
        # Each step is cut into the head that ends an earlier span, and the rest.
        count, pieces = 2 * (number + whole) - 1, (step, head, head, step - head)
        gather = (2 * whole + 1, 2)
    shape[axis] = count
    lines = room[1] if along_rows else room[2]
    return _Job(
        along_rows, lines, (count, *pieces), tuple(shape), length, Spans(axis, *gather, number)
    )
