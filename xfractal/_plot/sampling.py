"""Bounded samples of arrays that are too large to read for a picture.

Taking every n-th cell would change D, and would still read every chunk. So a sample is made of
whole windows, from the middles of a lattice of chunks.
"""

import math
from collections.abc import Collection, Hashable, Mapping
from typing import TypeVar

import numpy as np
import xarray as xr

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)

_ALWAYS_READ, _ALWAYS_READ_IN_MEMORY = 2**27, 2**32  # cells
_CELLS_TO_READ, _MOST_CELLS = 2**29, 2**33
_FEWEST_CHUNKS, _MOST_CHUNKS = 64, 256
_NOTIONAL_CHUNK = 2**20  # cells, for an array that has none
_FEWEST_WINDOWS = 16
_MOST_WINDOWS = 64  # along a dim whose chunks are all read


def sample_strides(
    array: xr.DataArray,
    windows: Mapping[Hashable, int],
    cells_behind: int = 1,
    source: xr.DataArray | None = None,
) -> dict[Hashable, int]:
    """By dim, the size of tiles whose middle windows make a sample. Empty if all can be read.

    A dim not in `windows` has windows of one cell. For a result that is yet to be computed, each
    value costs `cells_behind` cells of `source`.
    """
    # The public ways to tell whether a variable is in memory would load it.
    in_memory = isinstance(getattr(array.variable, "_data", None), np.ndarray)
    if array.size * cells_behind <= (_ALWAYS_READ_IN_MEMORY if in_memory else _ALWAYS_READ):
        return {}
    chunk = _chunk_shape(array)
    counts = {dim: -(-size // chunk[dim]) for dim, size in array.sizes.items()}
    cost = math.prod(chunk.values()) * cells_behind
    room = _affordable(cost, cost if source is None else math.prod(_chunk_shape(source).values()))
    if math.prod(counts.values()) <= room:
        return {}
    spans = {dim: min(-(-windows.get(dim, 1) // chunk[dim]) | 1, counts[dim]) for dim in counts}
    # Windows that span many chunks are dear, but a picture needs several.
    reads = math.prod(spans.values())
    room = max(room / reads, min(_FEWEST_WINDOWS, _MOST_CELLS // (cost * reads)))
    strides = {}
    # A dim with few chunks leaves its share to the others.
    for done, dim in enumerate(sorted(counts, key=lambda dim: counts[dim] / spans[dim])):
        share = max(1, int(room ** (1 / (len(counts) - done)) + 1e-9))
        # The middle of an odd number of chunks is the middle of one.
        apart = max(-(-counts[dim] // share), spans[dim]) | 1
        size = array.sizes[dim]
        dense = max(size // _MOST_WINDOWS, windows.get(dim, 1))
        strides[dim] = min(apart * chunk[dim] if apart > 1 else dense, size)
        room /= max(1, counts[dim] / apart)
    return strides


def _affordable(cells: int, cells_a_read: int) -> float:
    """How many chunks to take, if each needs this many cells, which are read so many at once."""
    cells_a_read = min(cells, cells_a_read)
    reads = min(max(_CELLS_TO_READ // cells_a_read, _FEWEST_CHUNKS), _MOST_CHUNKS)
    return max(reads * cells_a_read // cells, min(_CELLS_TO_READ // cells, _FEWEST_CHUNKS), 1)


def _chunk_shape(array: xr.DataArray) -> dict[Hashable, int]:
    stored = array.variable.chunksizes or array.encoding.get("preferred_chunks", {})
    side = round(_NOTIONAL_CHUNK ** (1 / max(array.ndim, 1)))
    return {
        dim: max(1, min(int(np.max(stored.get(dim, side))), size))
        for dim, size in array.sizes.items()
    }


def middles(whole: Labelled, strides: Mapping[Hashable, int]) -> Labelled:
    """The middle cell of each tile. A dim with no coordinate gets the cells' numbers."""
    cells = {
        dim: range(stride // 2, whole.sizes[dim], stride)
        for dim, stride in strides.items()
        if stride > 1
    }
    part = whole.isel({dim: slice(r.start, None, r.step) for dim, r in cells.items()})
    return part.assign_coords({d: np.array(r) for d, r in cells.items() if d not in whole.coords})


def thinned(
    whole: Labelled,
    most: int,
    keep: Collection[Hashable] = (),
    cells_behind: int = 1,
    source: xr.DataArray | None = None,
) -> tuple[Labelled, bool]:
    """Some of the values, not yet read, and whether they come from only some of the chunks.

    Each dim but those to `keep` has at most `most`. This is for drawing, never for estimating.
    """
    layers = whole.data_vars.values() if isinstance(whole, xr.Dataset) else [whole]
    largest = max(layers, key=lambda layer: layer.size)
    one = largest.isel(dict.fromkeys(keep, 0), missing_dims="ignore")
    sample = sample_strides(one, {}, cells_behind, source)
    strides = {dim: max(sample.get(dim, 1), -(-size // most)) for dim, size in one.sizes.items()}
    return middles(whole, strides), bool(sample)
