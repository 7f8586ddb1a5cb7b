"""Access to URLs, through fsspec."""

import functools
import os
import re
import shutil
import tempfile
import threading
import uuid
from contextlib import suppress
from typing import IO, Any
from urllib.parse import urlsplit

from xfractal._io.readers.errors import require

ZARR_MARKERS = ("zarr.json", ".zmetadata", ".zgroup", ".zarray")
_SIDECARS = dict.fromkeys((".bil", ".bip", ".bsq", ".dat", ".flt", ".img"), (".hdr", ".prj"))
_SIDECARS |= dict.fromkeys((".tif", ".tiff"), (".tfw", ".tif.aux.xml"))
_DOWNLOADING = threading.Lock()


def is_http(url: str) -> bool:
    return url.lower().startswith(("http://", "https://"))


def url_path(url: str) -> str:
    """The part of a URL that names the file."""
    return urlsplit(url).path if is_http(url) else url.partition("://")[2].partition("::")[0]


def filesystem(url: str) -> tuple[Any, str]:
    import fsspec

    if is_http(url):
        require("aiohttp", "remote", url)
    try:
        return fsspec.core.url_to_fs(url)
    except (ImportError, ValueError) as error:
        raise type(error)(f"Cannot read {url}: {error}") from error


def matches(pattern: str) -> list[str]:
    system, path = filesystem(pattern)
    _, chained, container = pattern.partition("::")
    try:
        found = system.glob(path)
    except Exception as error:
        raise OSError(f"Cannot list {pattern}: {error}") from error
    return [system.unstrip_protocol(name) + chained + container for name in found]


def probe(url: str, count: int) -> tuple[bytes | None, int | None, str, bool]:
    """The first bytes (None for a Zarr store), size, version, and whether parts can be fetched."""
    system, path = filesystem(url)
    try:
        head, size, seekable = _peek(system, path, count)
        is_page = head is None or head.lstrip().startswith(b"<") or not head
        if is_page and any(system.exists(f"{path.rstrip('/')}/{name}") for name in ZARR_MARKERS):
            return None, None, uuid.uuid4().hex, True
    except Exception as error:
        raise OSError(f"Cannot read {url}: {error}") from error
    if head is None:
        raise FileNotFoundError(f"{url} does not exist, or the server refuses or does not answer.")
    return head, size, uuid.uuid4().hex, seekable


def _peek(system: Any, path: str, count: int) -> tuple[bytes | None, int | None, bool]:
    try:
        details = system.info(path)
        if details["type"] != "file":
            return None, None, False
        with system.open(path, "rb", **({"block_size": 0} if is_http(path) else {})) as file:
            head = file.read(count)
    except FileNotFoundError:
        return None, None, False
    size = details.get("size")
    return head, size, not is_http(path) or (size is not None and _serves_parts(system, path))


def _serves_parts(system: Any, path: str) -> bool:
    try:
        with system.open(path, "rb", cache_type="none") as file:
            file.seek(1)
            return len(file.read(1)) == 1
    except ValueError:
        return False


def stream(url: str, size: int | None = None) -> IO[bytes]:
    system, path = filesystem(url)
    known = {"size": size} if is_http(url) else {}
    return system.open(path, "rb", cache_type="blockcache", block_size=2**20, **known)


def split_name(url: str) -> tuple[str, str, str]:
    """The parts of a URL before its file name, the name, and after it."""
    ending = re.search(r"\?" if is_http(url) else "::", url.partition("://")[2])
    cut = url.index("://") + 3 + ending.start() if ending else len(url)
    address, tail = url[:cut], url[cut:]
    folder, slash, name = address.rpartition("/")
    return folder + slash, name, tail


def download(url: str, version: str) -> str:
    with _DOWNLOADING:
        return _download(url, version)


@functools.cache
def _download(url: str, version: str) -> str:
    # The name is kept because SRTM tiles take their position from it.
    before, name, after = split_name(url)
    folder = tempfile.mkdtemp(dir=_scratch().name)
    target = os.path.join(folder, name or "download")
    _copy(url, target)
    stem, suffix = os.path.splitext(name)
    for sidecar in _SIDECARS.get(suffix.lower(), ()):
        with suppress(FileNotFoundError):
            _copy(before + stem + sidecar + after, os.path.join(folder, stem + sidecar))
    return target


def _copy(url: str, target: str) -> None:
    system, path = filesystem(url)
    options = {"block_size": 0} if is_http(url) else {}
    with system.open(path, "rb", **options) as file, open(target, "wb") as copy:
        shutil.copyfileobj(file, copy, 2**20)


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    """A folder that is removed when the process ends."""
    return tempfile.TemporaryDirectory(prefix="xfractal-")
