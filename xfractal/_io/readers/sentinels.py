"""Spot a nodata value that a file uses but does not declare."""

import math
import re

import numpy as np
import xarray as xr

_WHOLE_CELLS = 2**22
_PATCH_CELLS = 2**18
# Where the patches lie along the last two dims: nodata gathers at the edges of a survey.
_PLACES = ((0, 0), (0, 1), (0.5, 0.5), (1, 0), (1, 1))
_CUSTOMARY_DIGITS = re.compile(r"9{3,}|8{4,}|3276[678]|6553[45]|214748364[78]|4294967295")


def is_customary(value: float) -> bool:
    """Whether a value looks like -9999, -99.9, -32768, 1e6 or -3.4e38."""
    size = abs(value)
    if size >= 1e15 or size in (1e6, 1e7, 1e8, 1e9, 1e10):
        return True
    return size > 99 and _has_customary_digits(value)


def _has_customary_digits(value: float) -> bool:
    spellings = (f"{abs(value):.{places}e}".partition("e")[0] for places in (6, 9))
    return any(_CUSTOMARY_DIGITS.fullmatch(s.replace(".", "").rstrip("0")) for s in spellings)


def likely_nodata(data: xr.DataArray) -> float | None:
    """A value that probably marks missing cells, judged from at most 4M of them, or None.

    It is the least or greatest value, is not 0, and stands well apart from the others.
    """
    if data.dtype.kind not in "iuf" or not data.size:
        return None
    sample = _sample(data.variable)
    sample = sample[np.isfinite(sample)]
    if not sample.size:
        return None
    for extreme in (sample.min(), sample.max()):
        # By way of text, a float32 keeps its short spelling.
        value = float(str(extreme))
        if value != 0 and _stands_apart(value, sample[sample != extreme], sample.size):
            return value
    return None


def _stands_apart(value: float, others: np.ndarray, total: int) -> bool:
    if not others.size:
        return is_customary(value)
    count = total - others.size
    gap = min(abs(value - float(others.min())), abs(value - float(others.max())))
    # The middle of the rest, so that a second mark at the other end does not hide this one.
    distinct = np.unique(others[:: max(1, others.size // 2**16)])
    trim = (distinct.size + 90) // 100
    spread = float(distinct[-1 - trim]) - float(distinct[trim])
    if is_customary(value):
        return gap > spread * (0.2 if count > 2 else 1)
    if count < 3 or distinct.size < 50:
        return False
    # A packed file turns -32768 into, say, -32.768.
    return gap > spread * (0.5 if _has_customary_digits(value) else 10)


def _sample(variable: xr.Variable) -> np.ndarray:
    if variable.size <= _WHOLE_CELLS:
        return variable.to_numpy().ravel()
    sides = [1] * variable.ndim
    for position, axis in enumerate(np.argsort(variable.shape[-2:]) - min(variable.ndim, 2)):
        left = min(variable.ndim, 2) - position
        sides[axis] = min(
            variable.shape[axis], int((_PATCH_CELLS / math.prod(sides)) ** (1 / left))
        )
    patches = []
    for place in _PLACES:
        shares = ((place[0],) * variable.ndim + place)[-variable.ndim :]
        room = np.subtract(variable.shape, sides)
        starts = (room * shares).astype(int)
        box = tuple(slice(start, start + side) for start, side in zip(starts, sides, strict=True))
        patches.append(variable[box].to_numpy().ravel())
    return np.concatenate(patches)
