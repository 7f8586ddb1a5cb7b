"""What the data's values mean: which are missing, and how they were packed."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xfractal._arguments import is_number
from xfractal._grid.attributes import numbers_in, text_attribute

MOST_NODATA_VALUES = 256

_NODATA_ATTRIBUTES = ("_FillValue", "missing_value", "nodata", "nodatavals")
_LARGEST_FLOATS = (float(np.finfo(np.float32).max), float(np.finfo(np.float64).max))
_REMEDIES = {
    "c": "Take .real, .imag or abs() of it first.",
    "M": "Subtract a date and divide by a time step first.",
    "m": "Divide it by a time step, such as np.timedelta64(1, 's'), first.",
}


def check_numeric(data: xr.DataArray) -> None:
    """Raise TypeError unless the data are real numbers or booleans."""
    dtype = data.dtype
    if not isinstance(dtype, np.dtype) or dtype.kind not in "biuf":
        remedy = _REMEDIES.get(dtype.kind, "If it holds numbers, use .astype(float) first.")
        raise TypeError(f"The data have dtype {dtype}, but must be real numbers. {remedy}")
    if dtype.kind == "i" and text_attribute(data, "_Unsigned").lower() == "true":
        raise TypeError(
            f"The data have dtype {dtype}, but their attr _Unsigned says that they are unsigned. "
            f"Open the file with mask_and_scale=True, or use .astype('u{dtype.itemsize}') and "
            f"delete that attr."
        )


def value_scale(data: xr.DataArray) -> float:
    """What one unit of still-packed data is worth: |scale_factor|, or 1."""
    return abs(float(_first_number(data.attrs, "scale_factor") or 1))


def missing_values(data: xr.DataArray, nodata: Any) -> tuple[Any, ...]:
    """The finite values that stand for missing cells, as scalars of the data's dtype."""
    attrs = data.attrs
    declared = [n for name in _NODATA_ATTRIBUTES if name in attrs for n in numbers_in(attrs[name])]
    if nodata is None and not declared:
        return ()
    declared, given = _finite(declared), _finite(_nodata_argument(nodata))
    dtype = data.dtype.newbyteorder("=")
    values = declared + given
    if packing := _Packing.undone_in(data):
        values += [packing.unpack(value) for value in declared if packing.stores(value)]
        values += [packing.unpack(raw) for value in given for raw in packing.meant_by(value)]
    forms = _float_forms if dtype.kind == "f" else _integer_forms
    return tuple(dict.fromkeys(form for value in values for form in forms(value, dtype)))


def _nodata_argument(nodata: Any) -> list[Any]:
    if nodata is None:
        return []
    rule = f"nodata={nodata!r} must be a number or a sequence of numbers, such as -9999."
    if isinstance(nodata, np.ndarray | xr.DataArray):
        nodata = np.asarray(nodata).flat
    elif is_number(nodata):
        return [nodata]
    if isinstance(nodata, str | bytes | Mapping) or not isinstance(nodata, Iterable):
        raise TypeError(rule)
    values = list(itertools.islice(nodata, MOST_NODATA_VALUES + 1))
    if not all(map(is_number, values)):
        raise TypeError(rule)
    if len(values) > MOST_NODATA_VALUES:
        raise ValueError(
            f"nodata holds more than {MOST_NODATA_VALUES} values. "
            f"Mask a range of values with .where() instead."
        )
    return values


def _finite(values: list[Any]) -> list[Any]:
    """Without NaN and infinities, which are always missing."""
    return [
        value
        for value in values
        if (abs(value) <= _LARGEST_FLOATS[1] if isinstance(value, int) else math.isfinite(value))
    ]


def _integer_forms(value: Any, dtype: np.dtype) -> Iterator[Any]:
    low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    if int(value) == value and low <= int(value) <= high:
        yield dtype.type(int(value))


def _float_forms(value: Any, dtype: np.dtype) -> Iterator[Any]:
    """The value as the data may hold it, after a trip through float32 or through text."""
    number = float(value)
    with np.errstate(over="ignore", under="ignore"):
        forms = [number, float(np.float32(number))]
        if isinstance(value, np.float32):
            forms.append(float(str(value)))
        # The largest float is a common nodata value, and is seldom written with all its digits.
        forms += [
            math.copysign(x, number) for x in _LARGEST_FLOATS if abs(abs(number) / x - 1) < 1e-3
        ]
        held = [dtype.type(form) for form in forms]
    return (form for form in held if np.isfinite(form) and (form != 0 or number == 0))


def _first_number(attrs: Mapping[Any, Any], name: str) -> Any:
    found = _finite(numbers_in(attrs[name])) if name in attrs else []
    return found[0] if found else None


@dataclass(frozen=True)
class _Packing:
    """The scale and offset that xarray applied when it read integers from a file."""

    scale: Any
    offset: Any
    stored: np.dtype
    unpacked: np.dtype

    @classmethod
    def undone_in(cls, data: xr.DataArray) -> "_Packing | None":
        encoding = data.encoding
        scale = _first_number(encoding, "scale_factor") or 1
        offset = _first_number(encoding, "add_offset") or 0
        stored = np.dtype(encoding.get("dtype", float))
        if data.dtype.kind != "f" or stored.kind not in "iu" or (scale, offset) == (1, 0):
            return None
        return cls(scale, offset, stored, data.dtype)

    def stores(self, value: Any) -> bool:
        return any(True for _ in _integer_forms(value, self.stored))

    def unpack(self, raw: Any) -> float:
        # The same operations as xarray's, so that the rounding is the same.
        value = np.array([raw], self.unpacked)
        value *= self.scale
        value += self.offset
        return float(value[0])

    def meant_by(self, value: Any) -> list[int]:
        """The stored integer that a user's value stands for, if any."""
        raw = (float(value) - float(self.offset)) / float(self.scale)
        if math.isfinite(raw) and self.stores(round(raw)):
            return [round(raw)] if abs(raw - round(raw)) < 0.01 else []
        # The unpacked data cannot reach this value, so it can only be in packed units.
        return [int(value)] if self.stores(value) else []
