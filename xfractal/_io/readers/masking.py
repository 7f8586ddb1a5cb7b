"""Turn stored numbers into values: missing cells become NaN, and packed ones are scaled."""

import re
from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from xfractal._io.readers.errors import reading
from xfractal._io.readers.layer import Box, Cells, Layer
from xfractal._io.readers.sentinels import is_customary

_MISSING_ATTRS = ("_FillValue", "missing_value", "nodata")
_PACKING_ATTRS = ("scale_factor", "add_offset", "_Unsigned")
_STORED_RANGE_ATTRS = ("valid_range", "valid_min", "valid_max")
# Marks this large are written with any number of digits, such as -3.4e38 for -3.4028235e38.
_HUGE = 1e30


def unpack(layer: Layer, nodata: tuple[float, ...]) -> Layer:
    cells = _Unpacked(layer, nodata)
    spent = _MISSING_ATTRS + _PACKING_ATTRS + (_STORED_RANGE_ATTRS if cells.is_packed else ())
    attrs = {key: value for key, value in layer.attrs.items() if key not in spent}
    return replace(layer, cells=cells, attrs=attrs)


def _numbers(attrs: dict[Hashable, Any], *keys: str) -> Iterator[Any]:
    """The numbers in some attrs, which may be lists or text."""
    for key in keys:
        value = attrs.get(key)
        if isinstance(value, str):
            for word in re.split(r"[\s,\[\]]+", value):
                with suppress(ValueError):
                    yield float(word.rstrip("fFdD"))
        elif value is not None:
            yield from (item for item in np.ravel(value) if item.dtype.kind in "iuf")


class _Unpacked(Cells):
    def __init__(self, layer: Layer, nodata: tuple[float, ...]) -> None:
        self.cells, self.shape, self.source = layer.cells, layer.cells.shape, layer.source
        self.stored = np.dtype(layer.cells.dtype).newbyteorder("=")
        marks = list(_numbers(layer.attrs, *_MISSING_ATTRS))
        if self.stored.kind == "i" and str(layer.attrs.get("_Unsigned")).lower() == "true":
            self.stored = np.dtype(f"u{self.stored.itemsize}")
            marks = [int(m) + 256**self.stored.itemsize if -np.inf < m < 0 else m for m in marks]
        self.scale = next(_numbers(layer.attrs, "scale_factor"), np.float32(1))
        self.offset = next(_numbers(layer.attrs, "add_offset"), np.float32(0))
        self.is_packed = bool(self.scale != 1 or self.offset != 0)
        for value in nodata:
            marks += self._as_stored(value)
        self.marks = [mark for value in marks for mark in self._storable(value)]
        self.marks = list(dict.fromkeys(self.marks))

        self.dtype = self.stored
        if self.is_packed:
            factors = np.asarray(self.scale), np.asarray(self.offset)
            self.dtype = np.result_type(self.stored, np.float32, *factors)
        elif self.marks and self.stored.kind != "f":
            self.dtype = np.result_type(self.stored, np.float32)

    def _as_stored(self, value: float) -> list[float]:
        """The stored numbers that the caller's nodata value may mean."""
        if not self.is_packed or not self.scale:
            return [value]
        stored = (value - float(self.offset)) / float(self.scale)
        if self.stored.kind != "f" and abs(stored) < 2**63 and abs(stored - round(stored)) < 0.05:
            stored = round(stored)
        if not self._storable(stored):
            return [value]
        return [stored, value] if is_customary(value) else [stored]

    def _storable(self, value: Any) -> list[Any]:
        """The value in the stored type, or nothing if no cell can hold it."""
        value = value.item() if isinstance(value, np.generic) else value
        if not np.isfinite(float(value)) or self.stored.kind == "b":
            return []
        if self.stored.kind == "f":
            most = float(np.finfo(self.stored).max)
            fits = abs(value) / 1.001 <= most
            return [self.stored.type(min(max(value, -most), most))] if fits else []
        limits = np.iinfo(self.stored)
        fits = value == int(value) and limits.min <= value <= limits.max
        return [self.stored.type(value)] if fits else []

    def read(self, box: Box) -> np.ndarray:
        with reading(self.source):
            stored = np.asarray(self.cells[box]).astype(self.stored, copy=False)
        gaps = [gap for mark in self.marks if (gap := _holds(stored, mark)).any()]
        values = stored.astype(self.dtype, copy=bool(gaps) or self.is_packed)
        for gap in gaps:
            np.putmask(values, gap, np.nan)
        if self.is_packed:
            with np.errstate(over="ignore", invalid="ignore"):
                values *= self.scale
                values += self.offset
        return values


def _holds(stored: np.ndarray, mark: Any) -> np.ndarray:
    if abs(float(mark)) < _HUGE:
        return stored == mark
    return stored >= mark * 0.999 if mark > 0 else stored <= mark * 0.999
