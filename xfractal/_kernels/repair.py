"""Ready profiles for a cosine transform: drop spikes, bridge gaps and take off the trend.

A profile is held as the `places` and `heights` of its present cells, of which the first `count`
are in use. A cell's bend is the change of slope there: with no gaps, the second difference.
"""

import math

import numpy as np

from xfractal._kernels.compilation import helper, kernel

# Four standard deviations of a Gaussian, in units of its mean absolute value.
_FAR = 4 * math.sqrt(math.pi / 2)
_WIDEST_SPIKE = 5
_NEIGHBOURS = 24
_MOST_SWEEPS = 16
# Heights are shrunk by an exact factor, so that no sum of their differences overflows.
SHRINK = 2.0**-32
_LEAST_CELLS = 4


@kernel(reorder_sums=True)
def repair(
    lines: np.ndarray,
    despike: bool,
    starts: np.ndarray,
    span_terms: np.ndarray,
    pair_terms: np.ndarray,
    pieces: np.ndarray,
    counts: np.ndarray,
    sizes: np.ndarray,
) -> None:
    """Cut each line into `pieces` that begin at `starts`, have no gaps and end at height 0.

    `counts`, zero on entry, tallies each line's spans between present cells under `span_terms`,
    and its pairs of successive gaps under `pair_terms`. `sizes` gets the unit of the pieces (NaN
    if there is nothing to fit), their mean square in that unit, and the line's first height.
    """
    cells = lines.shape[1]
    places, heights = np.empty(cells), np.empty(cells)
    bends = np.empty(cells if despike else 0)
    for row in range(len(lines)):
        count = _gather(lines[row], places, heights)
        if despike and count > _LEAST_CELLS:
            count = _despike(places, heights, count, bends)
        unit = _mean_distance(heights, count) if count >= _LEAST_CELLS else 0.0
        gain = 1 / max(unit, 1e-307)
        squares, filled = 0.0, 0
        for index in range(len(starts)):
            piece, start = pieces[row, index], starts[index]
            first, stop = start, start + len(piece)
            if count < cells:
                first, stop = _rank(places, count, first), _rank(places, count, stop)
            filled += stop - first >= _LEAST_CELLS
            if stop - first == len(piece):
                _detrend(heights[first:stop], gain, piece)
                counts[row, span_terms[1]] += len(piece) - 1
            elif stop - first >= _LEAST_CELLS:
                _bridge(places[first:stop], heights[first:stop], start, gain, piece)
                _tally(places[first:stop], start, len(piece), span_terms, pair_terms, counts[row])
            else:
                piece[:] = 0
            for i in range(len(piece)):
                squares += piece[i] * piece[i]
        sizes[0, row] = 1 / gain if unit > 0 and filled else np.nan
        sizes[1, row] = squares / pieces[row].size
        sizes[2, row] = heights[0]


@helper
def _gather(line: np.ndarray, places: np.ndarray, heights: np.ndarray) -> int:
    count = 0
    for i in range(len(line)):
        places[i] = i
        heights[i] = SHRINK * line[i]
        count += line[i] == line[i]
    if count < len(line):
        return _drop_missing(places, heights, len(line))
    return count


@helper
def _drop_missing(places: np.ndarray, heights: np.ndarray, count: int) -> int:
    kept = np.uint64(0)
    for i in range(count):
        height = heights[i]
        places[kept], heights[kept] = places[i], height
        kept += np.uint64(height == height)
    return np.int64(kept)  # type: ignore[return-value]


@helper
def _rank(places: np.ndarray, count: int, place: int) -> int:
    """How many present cells lie before a place. `np.searchsorted` takes long to compile."""
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if places[middle] < place else (low, middle)
    return low


@helper
def _despike(places: np.ndarray, heights: np.ndarray, count: int, bends: np.ndarray) -> int:
    """Drop spikes in sweeps, since large ones inflate the spread and hide small ones."""
    previous = np.inf
    for _ in range(_MOST_SWEEPS):
        limit = _FAR * _measure_bends(places, heights, count, bends)
        suspects = 0
        for i in range(count):
            suspects += bends[i] > limit
        if suspects == 0 or limit > 0.999 * previous:
            break
        if not _blank_spikes(places, heights, count, bends, limit):
            break
        count, previous = _drop_missing(places, heights, count), limit
    return count


@helper
def _measure_bends(places: np.ndarray, heights: np.ndarray, count: int, bends: np.ndarray) -> float:
    """Fill `bends`, and return their mean. Ties are left out: they would drag it towards zero."""
    total, bent = 0.0, 0
    even = places[count - 1] - places[0] == count - 1
    for i in range(count - 2):
        before, after = heights[i + 1] - heights[i], heights[i + 2] - heights[i + 1]
        if not even:
            before /= places[i + 1] - places[i]
            after /= places[i + 2] - places[i + 1]
        bend = abs(after - before)
        # A tie in rounded heights is inexact once they are scaled.
        bend = bend if bend > 1e-6 * abs(before) else 0.0
        bends[i + 1] = bend
        total += bend
        bent += bend > 0
    bends[0] = bends[count - 1] = 0
    return total / max(bent, 1)


@helper
def _blank_spikes(
    places: np.ndarray, heights: np.ndarray, count: int, bends: np.ndarray, limit: float
) -> bool:
    """Set to NaN each short run that explains a bend over `limit`. Return whether there was one."""
    free = 0  # Cells before this one are blank, or hold up the bridge over a blank run.
    for cell in range(1, count - 1):
        if bends[cell] > limit and cell >= free:
            first, stop, peak = _find_spike(places, heights, count, bends, cell, free)
            if peak > limit and peak > _FAR * _bend_nearby(bends, count, first, stop):
                heights[first:stop] = np.nan
                bends[max(first - 1, 0) : stop + 1] = 0
                free = stop + 1
    return free > 0


@helper
def _find_spike(
    places: np.ndarray, heights: np.ndarray, count: int, bends: np.ndarray, cell: int, free: int
) -> tuple[int, int, float]:
    """The shortest run at `cell` without which the profile is smooth, and its largest bend.

    Bridging a cliff with n increments leaves 1/n of its bend. A spike must leave clearly less.
    """
    for width in range(1, min(_WIDEST_SPIKE, count - _LEAST_CELLS) + 1):
        best, best_peak, least = -1, 0.0, 1 / ((width + 1) * math.sqrt(width + 1.1))
        earliest = 0 if cell <= width else cell - 1
        for first in range(max(earliest, free), min(cell + 1, count - width) + 1):
            stop = first + width
            peak = 0.0
            for i in range(max(first - 1, 0), min(stop + 1, count)):
                peak = max(peak, bends[i])
            left = _bend_without(places, heights, count, bends, first, stop) / peak
            if left < least:
                best, best_peak, least = first, peak, left
        if best >= 0:
            return best, best + width, best_peak
    return 0, 0, 0.0


@helper
def _bend_without(
    places: np.ndarray, heights: np.ndarray, count: int, bends: np.ndarray, first: int, stop: int
) -> float:
    """The larger of the bends that would be left on the two sides of a dropped run."""
    if first == 0:
        return bends[stop + 1]
    if stop == count:
        return bends[first - 2]
    bridge = _slope(places, heights, first - 1, stop)
    bend = 0.0
    if first > 1 and not np.isnan(heights[first - 2]):
        bend = abs(bridge - _slope(places, heights, first - 2, first - 1))
    if stop < count - 1:
        bend = max(bend, abs(bridge - _slope(places, heights, stop, stop + 1)))
    return bend


@helper
def _slope(places: np.ndarray, heights: np.ndarray, left: int, right: int) -> float:
    return (heights[right] - heights[left]) / (places[right] - places[left])


@helper
def _bend_nearby(bends: np.ndarray, count: int, first: int, stop: int) -> float:
    """The mean bend around a run, so that rough ground in a smooth window is not worn down."""
    total, bent = 0.0, 0
    for i in range(max(first - 1 - _NEIGHBOURS, 0), min(stop + 1 + _NEIGHBOURS, count)):
        if bends[i] > 0 and not first - 1 <= i <= stop:
            total += bends[i]
            bent += 1
    return total / max(bent, 1)


@helper
def _mean_distance(heights: np.ndarray, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += abs(heights[i] - heights[0])
    return total / count


@helper
def _detrend(heights: np.ndarray, gain: float, piece: np.ndarray) -> None:
    origin = heights[0]
    trend = gain * (heights[-1] - origin) / (len(piece) - 1)
    for i in range(len(piece)):
        piece[i] = gain * (heights[i] - origin) - trend * i


@helper
def _bridge(
    places: np.ndarray, heights: np.ndarray, start: int, gain: float, piece: np.ndarray
) -> None:
    """As `_detrend`, with straight lines across the gaps and level ones out to the ends."""
    trend = gain * _slope(places, heights, 0, len(places) - 1)
    last, level = int(places[0]) - start, 0.0
    piece[: last + 1] = 0
    for i in range(1, len(places)):
        cell = int(places[i]) - start
        height = gain * (heights[i] - heights[0]) - trend * (places[i] - places[0])
        for between in range(last + 1, cell):
            piece[between] = level + (height - level) * (between - last) / (cell - last)
        piece[cell] = height
        last, level = cell, height
    piece[last:] = 0


@helper
def _tally(
    places: np.ndarray,
    start: int,
    cells: int,
    span_terms: np.ndarray,
    pair_terms: np.ndarray,
    counts: np.ndarray,
) -> None:
    single, previous = 0, 1
    for i in range(len(places) - 1):
        span = int(places[i + 1] - places[i])
        if span == 1:
            single += 1
        else:
            counts[span_terms[span]] += 1
            if previous > 1 and max(previous, span) < len(pair_terms):
                counts[pair_terms[previous, span]] += 1
        previous = span
    counts[span_terms[1]] += single
    # The cosine transform mirrors a piece, so a gap at an end is half of one twice as long.
    for missing in (int(places[0]) - start, start + cells - 1 - int(places[-1])):
        if missing > 0:
            counts[span_terms[2 * missing + 1]] += 0.5
