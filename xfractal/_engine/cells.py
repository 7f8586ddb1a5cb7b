"""Turning stored values into those that kernels read."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def is_readable(stored: np.dtype, working: np.dtype) -> bool:
    """The commonest integers are converted later, and only if a kernel cannot read them."""
    return stored == working or (stored == np.int16 and working == np.float32)


def readable_cells(
    tile: np.ndarray, dtype: np.dtype, missing: Sequence[Any], padding: Sequence[tuple[int, int]]
) -> np.ndarray:
    """NaN stands for `missing` values and the padding. The tile is copied only if need be."""
    gaps = [mask for value in missing if (mask := tile == value).any()]
    if is_readable(tile.dtype, dtype) and not gaps and not any(map(any, padding)):
        return tile
    out = np.empty([n + sum(pad) for n, pad in zip(tile.shape, padding, strict=True)], dtype)
    inside = out
    for axis, (before, after) in enumerate(padding):
        ahead, stop = (slice(None),) * axis, out.shape[axis] - after
        inside[(*ahead, slice(before))] = inside[(*ahead, slice(stop, None))] = np.nan
        inside = inside[(*ahead, slice(before, stop))]
    np.copyto(inside, tile, casting="unsafe")
    for mask in gaps:
        np.copyto(inside, np.nan, where=mask)
    return out
