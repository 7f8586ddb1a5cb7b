"""The files behind a list of inputs: which they are, and whether they have changed."""

import contextlib
import glob
import hashlib
import os
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

PathLike = str | os.PathLike[str]
Inputs = PathLike | Iterable[PathLike]

_REMOTE_VERSION_KEYS = ("size", "ETag", "etag", "mtime", "LastModified", "Last-Modified")


def list_inputs(inputs: Inputs) -> list[str]:
    """Local paths and URLs, with patterns expanded and the tiles of a VRT added."""
    given = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    if not isinstance(given, Iterable):
        raise TypeError(f"inputs={inputs!r} must be a list of paths or URLs.")
    found: dict[str, None] = {}
    for source in given:
        if not isinstance(source, str | os.PathLike):
            raise TypeError(f"inputs holds {source!r}, and must hold only paths or URLs.")
        for path in _expand(os.fspath(source)):
            _add_with_tiles(path, found)
    return list(found)


def is_url(source: str) -> bool:
    return "://" in source


def local_path(source: str) -> str:
    """Undo the ways to spell a local path: ``~``, ``file://`` and ``zip://member::archive``."""
    if is_url(source):
        source = source.rsplit("::", 1)[-1].removeprefix("file://").removeprefix("local://")
    return os.path.expanduser(source)


def walk(path: str, follow_links: bool = True) -> Iterator[tuple[str, os.stat_result]]:
    """`path` and everything in it, in a fixed order, each with the status of its link target."""
    pending, seen = [path], set()
    while pending:
        entry = pending.pop()
        try:
            status = os.stat(entry)
        except OSError:
            continue
        yield entry, status
        enter = stat.S_ISDIR(status.st_mode) and (follow_links or not os.path.islink(entry))
        if enter and identity(status) not in seen:
            seen.add(identity(status))
            with contextlib.suppress(PermissionError):
                pending += [os.path.join(entry, name) for name in sorted(os.listdir(entry))]


def identity(status: os.stat_result) -> tuple[int, int]:
    return status.st_dev, status.st_ino


def fingerprint(sources: Iterable[str]) -> str:
    """A digest of the name, size and modification time of every file, wherever it now lies."""
    digest = hashlib.sha256()
    for source in sources:
        for facts in _remote_facts(source) if is_url(source) else _local_facts(source):
            digest.update(ascii(facts).encode())
    return digest.hexdigest()


def _expand(source: str) -> list[str]:
    source = local_path(source)
    if is_url(source) or os.path.exists(source):
        return [source]
    return sorted(glob.glob(source, recursive=True)) or [source]


def _add_with_tiles(path: str, found: dict[str, None]) -> None:
    path = path if is_url(path) else os.path.abspath(path)
    if path in found:
        return
    found[path] = None
    if path.lower().endswith(".vrt") and os.path.isfile(path):
        with contextlib.suppress(ImportError, OSError):
            import rasterio

            with rasterio.open(path) as mosaic:
                for tile in mosaic.files:
                    _add_with_tiles(tile, found)


def _local_facts(source: str) -> Iterator[tuple[Any, ...]]:
    path = os.path.realpath(source)
    yield (os.path.basename(path),)
    for entry, status in walk(path):
        if stat.S_ISREG(status.st_mode):
            yield Path(entry[len(path) :]).as_posix(), status.st_size, status.st_mtime_ns


def _remote_facts(url: str) -> Iterator[tuple[Any, ...]]:
    import fsspec

    yield (url.partition("?")[0],)  # A signed URL's query differs every time.
    try:
        system, path = fsspec.core.url_to_fs(url)
        if url.startswith(("http://", "https://")):
            is_store = path.rstrip("/").endswith(".zarr")  # A web folder cannot be listed.
            entries = [] if is_store else [system.info(path)]
        else:
            entries = [info for _, info in sorted(system.find(path, detail=True).items())]
    except (ImportError, OSError, ValueError):
        entries = []
    for info in entries:
        yield tuple(str(info.get(key)) for key in _REMOTE_VERSION_KEYS)
