"""A tile as kernels see it."""

import math
from typing import NamedTuple

import numpy as np


class Spans(NamedTuple):
    """`number` spans of `length` entries, `step` apart, along an axis of an array."""

    axis: int
    length: int
    step: int
    number: int


def working_dtype(stored: np.dtype) -> np.dtype:
    """float32 if that holds every value exactly, otherwise float64."""
    return np.dtype(np.float32 if np.can_cast(stored, np.float32) else np.float64)


def as_planes(tile: np.ndarray, axes: tuple[int, ...]) -> tuple[np.ndarray, tuple[int, ...]]:
    """View the tile as (planes, rows, contiguous cells), with the place of each of `axes`."""
    if len(axes) == 2:
        shape, directions = (-1, *tile.shape[-2:]), tuple(a - tile.ndim + 3 for a in axes)
    elif (trail := math.prod(tile.shape[axes[0] + 1 :])) == 1:
        shape, directions = (1, -1, tile.shape[axes[0]]), (2,)
    else:
        shape, directions = (-1, tile.shape[axes[0]], trail), (1,)
    planes = tile.reshape(shape)
    if planes.strides[2] != planes.itemsize or not planes.flags.aligned:
        planes = planes.copy()
    return planes, directions
