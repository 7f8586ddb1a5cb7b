"""One order statistic of the distances between all pairs of values, without listing the pairs."""

import numpy as np

from xfractal._kernels.compilation import helper, kernel

# Interpolation nearly always ends the search in a few passes. Bisection of the bits of the answer
# then takes over, and needs at most 63.
_INTERPOLATIONS = 12


@helper
def _split(values: np.ndarray, trial: float, starts: np.ndarray) -> tuple[int, float, float]:
    """Count the distances up to `trial`; also give the nearest ones on each side of it.

    `starts[j]` becomes the first i with values[j] − values[i] ≤ `trial`.
    """
    one = np.uint64(1)
    i = j = np.uint64(0)
    # No branch in here: whether i or j moves next cannot be predicted.
    while j < np.uint64(len(values)):
        starts[j] = i
        beyond = np.uint64(values[j] - values[i] > trial)
        i += beyond
        j += one - beyond
    count, below, above = 0, 0.0, np.inf
    for end in range(len(values)):
        start = starts[end]
        count += end - start
        below = max(below, values[end] - values[start])
        if start > 0:
            above = min(above, values[end] - values[start - 1])
    return count, below, above


@helper
def _select(values: np.ndarray, size: int, rank: int) -> float:
    """The value at index `rank` of the first `size` values, were they sorted. Reorders them."""
    first, last, draw = 0, size - 1, 1
    while first < last:
        # Park and Miller's generator: a pivot at a fixed place is slow on patterned data.
        draw = draw * 16807 % 2147483647
        pivot, i, j = values[first + draw % (last - first + 1)], first, last
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if j < rank:
            first = i
        if rank < i:
            last = j
    return values[rank]


@helper
def _halfway_in_bits(low: float, high: float) -> float:
    first, last = np.float64(low).view(np.int64), np.float64(high).view(np.int64)
    return np.int64(first + (last - first) // 2).view(np.float64)


@helper
def _ranked_distance(values: np.ndarray, rank: int, starts: np.ndarray, pool: np.ndarray) -> float:
    """Narrow [low, high] until the distances inside fit in `pool`, then pick among those."""
    size = len(values)
    near, far, spare = starts[0], starts[1], starts[2]
    for j in range(size):
        near[j], far[j] = j, 0
    low, high = 0.0, abs(values[size - 1] - values[0])
    under, up_to = 0, size * (size - 1) // 2
    # The first quartile of Gaussian distances is a third of the interquartile range.
    trial = abs(values[3 * size // 4] - values[size // 4]) / 3
    passes = 0
    while low < high and up_to - under > len(pool):
        count, below, above = _split(values, trial, spare)
        if count < rank:
            low, under, near, spare = above, count, spare, near
        else:
            high, up_to, far, spare = below, count, spare, far
        passes += 1
        # Aim a little past the rank, to bring in the end that did not move.
        aim = rank + (len(pool) // 4 if count < rank else -(len(pool) // 4))
        if passes == 1 or up_to == size * (size - 1) // 2:
            trial *= (aim / max(count, 1)) ** passes
        else:
            trial = low + (high - low) * ((aim - under) / (up_to - under))
        if passes > _INTERPOLATIONS or not low <= trial < high:
            trial = _halfway_in_bits(low, high)
    if low == high:
        return low
    filled = 0
    for j in range(size):
        for i in range(far[j], near[j]):
            pool[filled] = values[j] - values[i]
            filled += 1
    return _select(pool, filled, rank - under - 1)


@kernel()
def ranked_distances(rows: np.ndarray, rank: int, distances: np.ndarray) -> None:
    """Find the `rank`-th smallest pairwise distance, from 1, of each sorted row, in linear time.

    No difference of two values may overflow.
    """
    size = rows.shape[1]
    starts = np.empty((3, size), np.int64)
    pool = np.empty(size // 2 + 16)
    for row in range(len(rows)):
        distances[row] = _ranked_distance(rows[row], rank, starts, pool)
