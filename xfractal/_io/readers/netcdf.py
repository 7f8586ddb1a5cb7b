"""NetCDF 3 and 4."""

import threading
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import CachingFileManager
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from xfractal._io.format import check_readable
from xfractal._io.readers import classic, gmt
from xfractal._io.readers.datasets import UNDECODED, needs_groups, pick_layer, with_groups
from xfractal._io.readers.errors import check_length, reading, require
from xfractal._io.readers.layer import Box, Cells, Layer, Request
from xfractal._io.readers.sources import Source

# What the library puts in floating-point cells that were never written.
_DEFAULT_FILL = 9.969209968386869e36
# The NetCDF library is not thread-safe, and xarray's own lock covers only part of opening a file.
_LIBRARY_LOCK = threading.RLock()


def read_netcdf(source: Source, request: Request) -> Layer:
    if _is_streamed(source):
        require("h5netcdf", "remote", source.name)
        require("h5py", "remote", source.name)
    elif _is_classic(source):
        with reading(source.name), open(source.local_path(), "rb") as file:
            needed = classic.promised_length(file)
            size = file.seek(0, 2)
        check_length(source.name, size, needed)

    with _LIBRARY_LOCK:
        return _read(source, request)


def _read(source: Source, request: Request) -> Layer:
    with _open(source) as root:
        check_readable(root.attrs, source.name)
        if gmt.is_old_form(root):
            return gmt.read_old_form(root, _portable(root["z"].variable, source, "z"), source.name)
        if not needs_groups(root, request):
            return _layer({"": root}, source, request)
    with reading(source.name):
        tree = xr.open_datatree(**_arguments(source))
    with tree:
        return _layer(with_groups(tree), source, request)


def _layer(groups: dict[str, xr.Dataset], source: Source, request: Request) -> Layer:
    layer, path = pick_layer(groups, source.name, request)
    if layer.cells.dtype.kind == "f":
        layer.attrs.setdefault("_FillValue", _DEFAULT_FILL)
    layer.cells = _portable(layer.cells, source, path)
    if source.is_remote:
        layer.coords = {name: coord.load() for name, coord in layer.coords.items()}
    return layer


def _is_classic(source: Source) -> bool:
    return (source.head or b"").startswith(b"CDF")


def _is_streamed(source: Source) -> bool:
    return source.is_remote and source.seekable and not _is_classic(source)


def _arguments(source: Source) -> dict[str, Any]:
    if _is_streamed(source):
        file = source.stream()
        return {"filename_or_obj": file, "engine": "h5netcdf", "phony_dims": "sort", **UNDECODED}
    return {"filename_or_obj": source.local_path(), "engine": "netcdf4", **UNDECODED}


def _open(source: Source, group: str | None = None, mode: str = "r") -> xr.Dataset:
    """Open for reading. CachingFileManager passes `mode`."""
    with reading(source.name):
        return xr.open_dataset(group=group, **_arguments(source))


def _portable(variable: xr.Variable, source: Source, path: str) -> Cells:
    return (_StreamedVariable if _is_streamed(source) else _FileVariable)(variable, source, path)


class _FileVariable(Cells):
    """Each read opens and closes the file, so that no handle is ever closed outside the locks."""

    def __init__(self, variable: xr.Variable, source: Source, path: str) -> None:
        self.shape, self.dtype = variable.shape, variable.dtype
        self.source, self.path = source, path

    def read(self, box: Box) -> np.ndarray:
        import netCDF4

        file = self.source.local_path()
        with _LIBRARY_LOCK, NETCDF4_PYTHON_LOCK, netCDF4.Dataset(file) as dataset:
            variable = dataset[self.path]
            variable.set_auto_maskandscale(False)
            return variable[box]


class _StreamedVariable(Cells):
    """A variable behind a URL, which each process opens once for itself."""

    def __init__(self, variable: xr.Variable, source: Source, path: str) -> None:
        self.shape, self.dtype = variable.shape, variable.dtype
        group, _, self.name = path.rpartition("/")
        self.file = CachingFileManager(_open, source, group or None, mode="r")

    def read(self, box: Box) -> np.ndarray:
        with self.file.acquire_context() as dataset:
            return dataset.variables[self.name][box].to_numpy()
