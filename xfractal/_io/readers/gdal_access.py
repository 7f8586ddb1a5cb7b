"""Hand a file or a URL to GDAL."""

import functools
import io
import threading
import warnings
from collections.abc import Callable
from typing import IO, Any

from xfractal._io.readers import remote
from xfractal._io.readers.sources import Source

_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_FOLDER = "remote/"
# Warning filters are shared between threads.
_FILTER_LOCK = threading.Lock()


def is_streamed(source: Source) -> bool:
    """Only TIFF is read in parts: some other drivers crash on a Python file."""
    is_tiff = (source.head or b"").startswith(_TIFF_MARKS)
    return source.is_remote and source.seekable and is_tiff and "::" not in source.location


def open_raster(source: Source) -> Any:
    import rasterio

    options = {}
    if is_streamed(source):
        # GDAL's own HTTP client holds Python's lock while it waits, and ignores fsspec's settings.
        path = _FOLDER + remote.split_name(source.location)[1]
        options["opener"] = _opener(source.location, source.version)
    elif source.suffix == ".vrt":
        path = source.location  # Its tiles are found from where it lies.
    else:
        path = source.local_path()
    with _FILTER_LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        return rasterio.open(path, **options)


@functools.lru_cache(maxsize=1024)
def _opener(url: str, version: str) -> Callable[..., Any]:
    """A function that opens the files beside a URL by name, and remembers which exist."""
    before, _, after = remote.split_name(url)

    @functools.cache
    def size(target: str) -> int | None:
        system, path = remote.filesystem(target)
        try:
            details = system.info(path)
        except OSError:
            return None
        return details["size"] if details["type"] == "file" else None

    def open_file(path: str, mode: str = "rb") -> _QuietFile:
        target = before + path.removeprefix(_FOLDER) + after
        if not path.startswith(_FOLDER) or size(target) is None:
            raise FileNotFoundError(path)
        return _QuietFile(remote.stream(target, size(target)))

    return open_file


class _QuietFile(io.RawIOBase):
    """An exception cannot pass through GDAL, so a failed read comes up short, which it reports."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file

    def read(self, size: int = -1) -> bytes:
        try:
            return self.file.read(size)
        except Exception:
            return b""

    def seek(self, offset: int, whence: int = 0) -> int:
        return self.file.seek(offset, whence)

    def tell(self) -> int:
        return self.file.tell()
