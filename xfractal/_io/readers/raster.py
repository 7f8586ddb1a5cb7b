"""Whatever GDAL reads: GeoTIFF, VRT, SRTM, BAG and the rest."""

import threading
from contextlib import nullcontext
from typing import Any

import numpy as np
import xarray as xr

from xfractal._io.format import FORMAT_ATTR, check_readable
from xfractal._io.readers.bands import check_band
from xfractal._io.readers.errors import check_length, reading, require
from xfractal._io.readers.gdal_access import is_streamed, open_raster
from xfractal._io.readers.georeference import GRID_MAPPING, grid_coords
from xfractal._io.readers.layer import Box, Cells, Layer, Request
from xfractal._io.readers.sources import Source
from xfractal._io.readers.variables import MAP_VARIABLE, UNNAMED, choose_name

# Bands that are the grid itself, where the others give its uncertainty, source or flags.
_MAIN_BANDS = (MAP_VARIABLE, "elevation", "depth")
_NOT_THREAD_SAFE = ("BAG", "HDF4Image", "HDF5Image", "netCDF", "S102")
_ONE_AT_A_TIME = threading.Lock()


def read_raster(source: Source, request: Request) -> Layer:
    require("rasterio", "geo", source.name)
    with reading(source.name):
        raster = open_raster(source)
    with raster:
        check_readable(raster.tags(), source.name)
        _check_whole(raster, source)
        bands = _choose_bands(raster, source.name, request)
        cells = _Bands(source, raster, bands)
        dims = ("band", "y", "x")[-cells.ndim :]
        names = _band_names(raster)
        named = raster.descriptions[bands[0] - 1] and len({names[band - 1] for band in bands}) == 1
        name = names[bands[0] - 1] if named else UNNAMED
        layer = Layer(cells, dims, source.name, name, attrs=_attrs(raster, bands))
        rows, columns = raster.block_shapes[bands[0] - 1]
        together = len(bands) if raster.profile.get("interleave") == "pixel" else 1
        layer.blocks = (together, rows, columns)[-cells.ndim :]
        if raster.crs or not raster.transform.is_identity:
            wkt = raster.crs.to_wkt() if raster.crs else None
            layer.coords = grid_coords(raster.transform.to_gdal(), raster.shape, wkt)
            layer.grid_mapping = GRID_MAPPING
        if len(bands) > 1:
            layer.coords["band"] = xr.Variable("band", bands)
        return layer


def _check_whole(raster: Any, source: Source) -> None:
    """GDAL finds a short TIFF only on reaching the cut, and fills a short ENVI file with zeros."""
    if source.size is None or not raster.count:
        return
    if raster.driver == "GTiff":
        rows, columns = raster.block_shapes[-1]
        last = f"{(raster.width - 1) // columns}_{(raster.height - 1) // rows}"
        items = (f"BLOCK_OFFSET_{last}", f"BLOCK_SIZE_{last}")
        end = sum(int(raster.get_tag_item(item, "TIFF", raster.count) or 0) for item in items)
        check_length(source.name, source.size, end)
    elif raster.driver == "ENVI":
        header = raster.tags(ns="ENVI")
        if header.get("file_compression", "0") == "0":
            length = raster.count * raster.height * raster.width
            length *= np.dtype(raster.dtypes[0]).itemsize
            check_length(source.name, source.size, int(header.get("header_offset", 0)) + length)


def _band_names(raster: Any) -> list[str]:
    names = [text or f"band_{band}" for band, text in enumerate(raster.descriptions, 1)]
    # In a map, labels such as "time=2020-01-01" follow the name.
    return [name.split()[0] for name in names] if FORMAT_ATTR in raster.tags() else names


def _choose_bands(raster: Any, source: str, request: Request) -> list[int]:
    if not raster.count or "complex" in raster.dtypes[0]:
        raise ValueError(f"{source} holds no band of real numbers.")
    if request.band is not None:
        check_band(request.band, raster.count, source)
        return [request.band]
    names = _band_names(raster)
    if request.variable is not None and (request.variable != UNNAMED or UNNAMED in names):
        choose_name(request.variable, list(dict.fromkeys(names)), (), source)
        return [band for band, name in enumerate(names, 1) if name == request.variable]
    for main in _MAIN_BANDS:
        if bands := [band for band, name in enumerate(names, 1) if name.lower() == main]:
            return bands
    colours = enumerate(raster.colorinterp, 1)
    return [band for band, colour in colours if colour.name != "alpha"] or [1]


def _attrs(raster: Any, bands: list[int]) -> dict[Any, Any]:
    """The file's tags, and how the bands are packed."""
    tags = raster.tags() | (raster.tags(bands[0]) if len(bands) == 1 else {})
    attrs = {key: text for key, text in tags.items() if not key.startswith("STATISTICS_")}
    for key in ("grid_mapping", "coordinates"):
        attrs.pop(key, None)
    if unit := raster.units[bands[0] - 1]:
        attrs["units"] = unit
    for key, values, default in (
        ("_FillValue", raster.nodatavals, None),
        ("scale_factor", raster.scales, 1),
        ("add_offset", raster.offsets, 0),
    ):
        chosen = [values[band - 1] for band in bands]
        if len(set(map(repr, chosen))) > 1:
            raise ValueError(
                f"The bands of {raster.name} differ in {key}. Choose one with band= (--band)."
            )
        if chosen[0] != default:
            attrs[key] = chosen[0]
    return attrs


class _Bands(Cells):
    """Each read opens the file anew, so threads and processes share nothing."""

    def __init__(self, source: Source, raster: Any, bands: list[int]) -> None:
        self.source, self.bands = source, bands
        self.shape = (len(bands), *raster.shape) if len(bands) > 1 else raster.shape
        self.dtype = np.result_type(*(raster.dtypes[band - 1] for band in bands))
        self.has_mask = any(f.name == "per_dataset" for f in raster.mask_flag_enums[bands[0] - 1])
        if self.has_mask:
            self.dtype = np.result_type(self.dtype, np.float32)
        self.needs_lock = is_streamed(source) or raster.driver in _NOT_THREAD_SAFE

    def read(self, box: Box) -> np.ndarray:
        import rasterio

        bands = self.bands[box[0]] if self.ndim == 3 else self.bands[0]
        window = tuple((part.start, part.stop) for part in box[-2:])
        with (
            _ONE_AT_A_TIME if self.needs_lock else nullcontext(),
            # In one big read, GDAL fills the missing end of a raw file with zeros.
            rasterio.Env(GDAL_ONE_BIG_READ="NO"),
            open_raster(self.source) as raster,
        ):
            values = raster.read(bands, window=window, out_dtype=self.dtype)
            if self.has_mask:
                values[raster.read_masks(bands, window=window) == 0] = np.nan
        return values
