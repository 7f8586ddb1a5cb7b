"""The middle values among each window's row keys and column keys, for small steps.

Each column of windows keeps its row keys sorted as it moves down, and each row of windows its
column keys, negated, as it moves right. Infinity stands for no key. With the rising row keys laid
beside the falling column keys, the middle is where they cross.

Each lane of a sorted array holds a run of successive keys, so a key's neighbours are in the same
lane of the vectors on either side, and an update needs almost no shuffles. One spare vector follows
the array: the first again, a lane ahead.
"""

from typing import Any

import numpy as np

from xfractal._kernels import lanes
from xfractal._kernels.compilation import helper, kernel

_BAND = 16  # rows of windows whose sorted arrays stay in the first-level cache


def sorted_in_lanes(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row of keys as a sorted array, and the byte at which each rank lies in one."""
    width = lanes.BYTES // keys.itemsize
    vectors = max(1, -(-keys.shape[1] // width))
    lane, vector = np.divmod(np.arange(vectors * width), vectors)
    places = np.append(vector * width + lane, (vectors + 1) * width - 1)
    ordered = lanes.aligned_rows(len(keys), (vectors + 1) * width, keys.dtype, np.inf)
    ordered[:, places[: keys.shape[1]]] = np.sort(keys)
    return ordered, places * keys.itemsize


@kernel()
def slide_middles(
    row_keys: Any,
    column_keys: Any,
    rows: Any,
    row_places: Any,
    columns: Any,
    column_places: Any,
    geometry: Any,
    out: Any,
) -> None:
    """Fill `out` (2, windows down, windows across) with the lower and upper middle keys.

    `rows` and `columns` start as `sorted_in_lanes` of the first row and column of windows.
    `geometry` is the keys a window takes from rows and from columns, then the two steps.
    """
    height, breadth, step_y, step_x = geometry[0], geometry[1], geometry[2], geometry[3]
    row_counts, column_counts = _count_keys(rows), _count_keys(columns)
    width, down, across = lanes.width(rows), out.shape[1], out.shape[2]
    row_vectors, column_vectors = rows.shape[1] // width - 1, columns.shape[1] // width - 1
    together = height == breadth and step_y == step_x == 1
    for top in range(0, down, _BAND):
        for x in range(np.uint64(across)):
            row, n = np.int64(rows.ctypes.data) + np.int64(x) * rows.strides[0], row_counts[x]
            for y in range(np.uint64(top), np.uint64(min(top + _BAND, down))):
                column = np.int64(columns.ctypes.data) + np.int64(y) * columns.strides[0]
                m, split = column_counts[y], -1
                if together and x and y:
                    above, left = y - np.uint64(1), x - np.uint64(1)
                    a = row_keys[above, x], row_keys[above + np.uint64(height), x]
                    b = column_keys[y, left], column_keys[y, left + np.uint64(breadth)]
                    split = _replace_both(rows, row, column, row_vectors, a, b)
                    n, m = n + _gain(a), m + _gain(b)
                else:
                    for k in range(step_y if y and height else 0):
                        i = (np.int64(y) - 1) * step_y + k
                        a = row_keys[i, x], row_keys[i + height, x]
                        n += _replace(rows, row, row_vectors, a)
                    for k in range(step_x if x and breadth else 0):
                        i = (np.int64(x) - 1) * step_x + k
                        b = column_keys[y, i], column_keys[y, i + breadth]
                        m += _replace(rows, column, column_vectors, b)
                rising, negated = (row, row_places, n), (column, column_places, m)
                if split < 0 or n != m:
                    split = _crossing(rows, rising, negated)
                column_counts[y] = m
                out[0, y, x], out[1, y, x] = _middle(rows, rising, negated, split)
            row_counts[x] = n


@helper
def _count_keys(ordered: Any) -> Any:
    counts = np.zeros(len(ordered), np.int64)
    for i in range(len(ordered)):
        for j in range(ordered.shape[1]):
            counts[i] += ordered[i, j] < np.inf
    return counts


@helper
def _gain(swap: Any) -> int:
    return int(swap[1] < np.inf) - int(swap[0] < np.inf)


@helper
def _start(like: Any, at: int, vectors: int, swap: Any) -> Any:
    width, highest = lanes.width(like), lanes.full(like, np.inf)
    first = lanes.load(at, width, highest)
    last = lanes.load(at + (vectors - 1) * lanes.BYTES, width, highest)
    spare, old = lanes.one_ahead(first, highest), lanes.full(like, swap[0])
    lanes.store(at + vectors * lanes.BYTES, width, spare)
    behind = lanes.one_behind(lanes.full(like, -np.inf), lanes.if_less(last, old, last, spare))
    return behind, first, old, lanes.full(like, swap[1])


@helper
def _advance(at: int, width: int, state: Any) -> Any:
    """Rewrite one vector of a sorted array without its old key and with its new, with no branch."""
    behind, here, old, new = state
    following = lanes.load(at + lanes.BYTES, width, here)
    kept = lanes.if_less(here, old, here, following)
    upper = lanes.if_less(kept, new, kept, new)
    result = lanes.if_less(upper, behind, behind, upper)
    lanes.store(at, width, result)
    return result, (kept, following, old, new)


@helper
def _replace(like: Any, at: int, vectors: int, swap: Any) -> int:
    state = _start(like, at, vectors, swap)
    for k in range(vectors):
        _, state = _advance(at + k * lanes.BYTES, lanes.width(like), state)
    return _gain(swap)


@helper
def _replace_both(like: Any, row: int, column: int, vectors: int, a: Any, b: Any) -> int:
    """Also returns the `_crossing`, which holds if the two have as many keys."""
    first, second, split = _start(like, row, vectors, a), _start(like, column, vectors, b), 0
    for k in range(vectors):
        rising, first = _advance(row + k * lanes.BYTES, lanes.width(like), first)
        negated, second = _advance(column + k * lanes.BYTES, lanes.width(like), second)
        split += lanes.count_less(rising, lanes.full(like, 0) - negated)
    return split


@helper
def _key(like: Any, ordered: Any, rank: int) -> Any:
    return lanes.load_one(like, ordered[0] + ordered[1][np.uint64(rank)])


@helper
def _crossing(like: Any, rising: Any, negated: Any) -> int:
    """How many of the lower half come from the row keys, not the column keys."""
    n, m = rising[2], negated[2]
    half = (n + m) >> 1
    split = max(0, half - m)
    left = min(half, n) - split
    while left > 0:
        probe = split + (left >> 1)
        below = _key(like, rising, probe) < -_key(like, negated, m - half + probe)
        split += below * (left - (left >> 1))
        left >>= 1
    return split


@helper
def _middle(like: Any, rising: Any, negated: Any, split: int) -> Any:
    count, big = rising[2] + negated[2], like.dtype.type(np.inf)
    j = negated[2] - (count >> 1) + split
    above = min(_key(like, rising, split), -_key(like, negated, j - 1) if j else big)
    if count & 1 or count == 0:
        return above, above
    below = max(_key(like, rising, split - 1) if split else -big, -_key(like, negated, j))
    return below, above
