"""Boxes that cover the graph of each line: their area, and their number."""

import numpy as np

from xfractal._kernels.compilation import helper, kernel

# A height within this share of the line's range of a box's edge is on the edge. Otherwise rounding
# would decide the many ties of quantised data, and the count would depend on the vertical unit.
_TIE = 2.0**-40


@helper
def _climb(line: np.ndarray, lag: int) -> float:
    """The sum of the absolute differences of every `lag`-th cell."""
    later = line[lag:]
    total = 0.0
    if lag <= 2:
        # Taking every difference and dropping half is faster than gathering every other cell.
        for i in range(len(later)):
            difference = abs(np.float64(later[i]) - np.float64(line[i]))
            total += 0.0 if i & (lag - 1) else difference
    else:
        for i in range(0, len(later), lag):
            total += abs(np.float64(later[i]) - np.float64(line[i]))
    return total


@kernel(reorder_sums=True)
def box_areas(lines: np.ndarray, lags: np.ndarray, areas: np.ndarray) -> None:
    """Fill `areas[lag, line]` with Hall and Wood's A."""
    for row in range(len(lines)):
        line = lines[row]
        for index, lag in enumerate(lags):
            areas[index, row] = lag * _climb(line, lag)


@helper
def _column_extremes(line: np.ndarray, span: int, lows: np.ndarray, highs: np.ndarray) -> None:
    """Fill two binary heaps: the n columns of one width are at [n, 2n), for n up to span / 2."""
    columns = span // 2
    low, high, later = lows[columns:], highs[columns:], line[1:]
    for i in range(columns):
        # Reading the middle cell twice makes whole pairs, which load as vectors.
        cells = line[2 * i], line[2 * i + 1], later[2 * i], later[2 * i + 1]
        low[i], high[i] = min(cells), max(cells)
    while columns > 1:
        narrow_low, narrow_high = lows[columns:], highs[columns:]
        columns //= 2
        low, high = lows[columns:], highs[columns:]
        for i in range(columns):
            low[i] = min(narrow_low[2 * i], narrow_low[2 * i + 1])
        for i in range(columns):
            high[i] = max(narrow_high[2 * i], narrow_high[2 * i + 1])


@helper
def _count(
    ends: np.ndarray, other_ends: np.ndarray, columns: int, base: float, extent: float, fixed: bool
) -> float:
    """The boxes for columns with these two extremes, in a bounding box from `base` up `extent`."""
    per_height, tie = columns / extent, columns * _TIE
    if not 0 < per_height < np.inf:
        return np.nan
    total = 0.0
    for i in range(columns):
        low = np.float64(min(ends[i], other_ends[i]))
        high = np.float64(max(ends[i], other_ends[i]))
        if fixed:
            top = np.ceil((high - base) * per_height - tie)
            total += max(top - np.floor((low - base) * per_height + tie), 1.0)
        else:
            total += min(np.floor((high - low) * per_height + tie) + 1, columns)
    return total


@kernel(reorder_sums=True)
def box_counts(
    lines: np.ndarray, span: int, narrowest: int, fixed: bool, counts: np.ndarray
) -> None:
    """Fill `counts[j, line]` for width `narrowest` · 2^j, from the first `span` + 1 cells."""
    lows, highs = np.empty(span, lines.dtype), np.empty(span, lines.dtype)
    for row in range(len(lines)):
        line = lines[row]
        _column_extremes(line, span, lows, highs)
        base = np.float64(lows[1])
        extent = np.float64(highs[1]) - base
        for j in range(len(counts)):
            columns = (span // narrowest) >> j
            if columns == span:
                counts[j, row] = _count(line, line[1:], columns, base, extent, fixed)
            else:
                low, high = lows[columns:], highs[columns:]
                counts[j, row] = _count(low, high, columns, base, extent, fixed)
