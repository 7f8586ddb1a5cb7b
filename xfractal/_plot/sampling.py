"""Bounded samples of arrays that are too large to read for a picture.

Taking every n-th cell would change D, and would still read every chunk. So a sample is made of
whole windows, from a lattice of chunks.
"""

import math
from collections.abc import Hashable, Mapping
from typing import TypeVar

import numpy as np
import xarray as xr

from xfractal._engine.axis import AxisPlan

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)

ALWAYS_READ = 2**27  # cells
_CELLS_TO_READ = 2**29
_FEWEST_CHUNKS, _MOST_CHUNKS = 64, 256
_NOTIONAL_CHUNK = 2**20  # cells, for an array that has none


def sampled_windows(
    array: xr.DataArray, plans: Mapping[Hashable, AxisPlan], cells_behind: int = 1
) -> dict[Hashable, np.ndarray] | None:
    """By dim, the first cells of the windows to read; None if the array can be read whole.

    A dim with no plan has windows of one cell. Each value costs `cells_behind` cells to compute.
    """
    if array.size * cells_behind <= ALWAYS_READ:
        return None
    edges = _chunk_edges(array)
    chunks = math.prod(len(each) - 1 for each in edges.values())
    allowed = _CELLS_TO_READ * chunks // (array.size * cells_behind)
    allowed = min(max(allowed, _FEWEST_CHUNKS), _MOST_CHUNKS)
    if chunks <= allowed:
        return None
    choices = {
        dim: _cheapest_windows(plans.get(dim) or AxisPlan(size, 1, 1), edges[dim])
        for dim, size in array.sizes.items()
    }
    room = allowed / math.prod(cost for _, cost in choices.values())
    starts = {}
    # A dim with few chunks leaves its share to the others.
    for done, dim in enumerate(sorted(choices, key=lambda dim: len(choices[dim][0]))):
        found, share = choices[dim][0], room ** (1 / (len(choices) - done))
        count = min(len(found), max(1, int(share + 1e-9)))
        starts[dim] = found[((np.arange(count) + 0.5) * len(found) / count).astype(int)]
        room /= count
    return starts


def _chunk_edges(array: xr.DataArray) -> dict[Hashable, np.ndarray]:
    if array.chunks is not None:
        return {dim: np.cumsum([0, *sizes]) for dim, sizes in array.variable.chunksizes.items()}
    stored = array.encoding.get("preferred_chunks", {})
    side = round(_NOTIONAL_CHUNK ** (1 / array.ndim))
    return {
        dim: np.append(np.arange(0, size, int(np.max(stored.get(dim, side)))), size)
        for dim, size in array.sizes.items()
    }


def _cheapest_windows(plan: AxisPlan, edges: np.ndarray) -> tuple[np.ndarray, int]:
    """The starts of windows near the middles of the chunks, and the most chunks that one spans."""
    first = -(plan.origin // plan.step)
    last = (plan.size - plan.window - plan.origin) // plan.step
    if last < first:  # every window reaches past an end
        return np.zeros(1, int), len(edges) - 1
    wanted = (edges[:-1] + edges[1:] - plan.window) / 2
    index = np.rint((wanted - plan.origin) / plan.step).clip(first, last).astype(np.int64)
    starts = plan.origin + np.unique(index) * plan.step
    spans = (
        np.searchsorted(edges, starts + plan.window) - np.searchsorted(edges, starts, "right") + 1
    )
    cost = int(np.ceil(np.median(spans)))
    return starts[spans <= cost], cost


def thinned(
    whole: Labelled, most: int, cells_behind: int = 1, keep: tuple[Hashable, ...] = ()
) -> tuple[Labelled, bool]:
    """Some of the values, in memory, and whether they come from only some of the chunks.

    Each dim but those to `keep` has at most `most`. This is for drawing, never for estimating.
    """
    layers = whole.data_vars.values() if isinstance(whole, xr.Dataset) else [whole]
    largest = max(layers, key=lambda layer: layer.size)
    plans = {dim: AxisPlan.whole(largest.sizes[dim]) for dim in keep if dim in largest.dims}
    starts = sampled_windows(largest, plans, cells_behind)
    cuts = {dim: _stride(size, most) for dim, size in largest.sizes.items()}
    index = {dim: cut for dim, cut in (starts or cuts).items() if dim not in keep}
    return whole.isel(index).compute(), starts is not None


def _stride(size: int, most: int) -> slice:
    step = max(1, -(-size // most))
    return slice((size - 1) % step // 2, None, step)
