"""Coordinates and the CRS of north-up grids, in the form that rioxarray reads."""

import functools
import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xfractal._io.readers.chunking import LEAST_CELLS

GRID_MAPPING = "spatial_ref"
AXIS_NAMES = ("x", "y", "easting", "northing")
CF_CRS_ATTRS = frozenset({"crs_wkt", "spatial_ref", "grid_mapping_name"})
_OTHER_CRS_ATTRS = ["_CRS", "crs", "crs_wkt", "esri_pe_string", "epsg", "epsg_code", "EPSG_code"]
_OTHER_CRS_ATTRS += ["proj4", "proj4text", "proj4string", "proj4_params"]


def geotransform(numbers: Sequence[float]) -> str:
    return " ".join(repr(float(number)) for number in numbers)


def grid_coords(
    transform: Sequence[float], shape: Sequence[int], wkt: str | None
) -> dict[Hashable, xr.Variable]:
    """Label a grid from GDAL's six numbers. A small rotated grid has 2-D xc and yc."""
    west, width, row_skew, north, column_skew, height = transform
    crs_attrs, x_attrs, y_attrs = _describe(wkt) if wkt else ({}, {}, {})
    mapping = xr.Variable((), 0, {**crs_attrs, "GeoTransform": geotransform(transform)})
    if row_skew or column_skew:
        coords: dict[Hashable, xr.Variable] = {GRID_MAPPING: mapping}
        if shape[-2] * shape[-1] <= LEAST_CELLS:
            row, column = np.indices(shape[-2:]) + 0.5
            coords["xc"] = xr.Variable(("y", "x"), west + width * column + row_skew * row)
            coords["yc"] = xr.Variable(("y", "x"), north + column_skew * column + height * row)
        return coords
    return {
        "y": xr.Variable("y", north + height * (np.arange(shape[-2]) + 0.5), y_attrs),
        "x": xr.Variable("x", west + width * (np.arange(shape[-1]) + 0.5), x_attrs),
        GRID_MAPPING: mapping,
    }


@functools.lru_cache(maxsize=16)
def _describe(wkt: str) -> tuple[dict[str, Any], ...]:
    """The CF attrs of the CRS, of x and of y. Without pyproj the CRS stays plain text."""
    attrs = {"crs_wkt": wkt, "spatial_ref": wkt}
    if (crs := _parsed(wkt)) is None:
        geographic = wkt.upper().startswith("GEOGCS")
        units = ({"units": "degrees_east"}, {"units": "degrees_north"}) if geographic else ({}, {})
        return attrs, *units
    axes = {axis.get("axis"): axis for axis in crs.cs_to_cf()}
    return {**crs.to_cf(), **attrs}, axes.get("X", {}), axes.get("Y", {})


def stated_crs(*attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """The CF attrs of the first CRS that any of these state in some other way than CF's."""
    for value in (each[key] for each in attrs for key in _OTHER_CRS_ATTRS if key in each):
        text = str(value.get("wkt") if isinstance(value, Mapping) else value).removeprefix("+init=")
        text = f"EPSG:{text}" if text.isdigit() else text
        if re.match(r"\w+\[", text):
            return _describe(text)[0]
        # pyproj would also match any words against the names of its systems.
        if re.match(r"\+proj=|\w+:\d+$", text) and (crs := _parsed(text)):
            return _describe(crs.to_wkt())[0]
    return {}


def _parsed(wkt: str) -> Any:
    try:
        import pyproj

        return pyproj.CRS(wkt)
    except (ImportError, RuntimeError):
        return None


def same_crs(first: dict[Any, Any], second: dict[Any, Any]) -> bool:
    """Compare the attrs of two grid mappings, whatever their transforms."""
    texts = [attrs.get("crs_wkt") or attrs.get("spatial_ref") for attrs in (first, second)]
    if texts[0] and texts[1]:
        if texts[0] == texts[1]:
            return True
        one, other = (_parsed(str(text)) for text in texts)
        return bool(one and other and one.equals(other, ignore_axis_order=True))
    keys = (first.keys() | second.keys()) - {"GeoTransform"}
    return all(np.array_equal(first.get(key, ""), second.get(key, "")) for key in keys)
