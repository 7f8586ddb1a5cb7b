"""The files or URLs that a path names, and a first look at each."""

import glob
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import IO, Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

from xfractal._io.readers import remote

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

HEAD_BYTES = 8192
# These describe the grid beside them, so a pattern such as tiles/* does not mean them.
_SIDECARS = (".aux.xml", ".prj", ".tfw", ".wld", ".ovr", ".msk", ".hdr", ".stx")


@dataclass(frozen=True)
class Source:
    """A file, folder or URL that exists."""

    name: str
    """As the caller wrote it, for messages."""
    location: str
    """An absolute path or a URL, which means the same in every process."""
    head: bytes | None
    """The first bytes, or None for a folder."""
    size: int | None = None
    version: str = ""
    """Changes when the file does."""
    seekable: bool = True

    @property
    def is_remote(self) -> bool:
        return is_url(self.location)

    @property
    def suffix(self) -> str:
        path = remote.url_path(self.location) if self.is_remote else self.location
        return PurePosixPath(path).suffix.lower()

    def __getstate__(self) -> dict[str, Any]:
        # Thousands of tiles should not each carry kilobytes to every worker.
        return vars(self) | {"head": self.head and self.head[:4]}

    def local_path(self) -> str:
        """A path on this machine. A URL is downloaded, once per process."""
        return remote.download(self.location, self.version) if self.is_remote else self.location

    def stream(self) -> IO[bytes]:
        if self.is_remote and self.seekable:
            return remote.stream(self.location)
        return open(self.local_path(), "rb")


def is_url(text: str) -> bool:
    return re.match(r"([a-zA-Z]\w*::)*[a-zA-Z][\w+.-]+://", text) is not None


def expand_sources(path: Paths) -> list[str]:
    """The files or URLs that `path` names, each once. Patterns are expanded in sorted order."""
    items: list[Any] = [path]
    if isinstance(path, Iterable) and not isinstance(path, str | bytes):
        items = list(path)
    if not items:
        raise ValueError(f"path={path!r} must name at least one file.")
    unique: dict[str, str] = {}
    for item in items:
        if not isinstance(item, str | os.PathLike):
            raise TypeError(
                f"path={item!r:.80} must be a file name, a pattern, a URL or a sequence of those."
            )
        for name in _expand(os.fsdecode(item)):
            unique.setdefault(name if is_url(name) else os.path.realpath(name), name)
    return list(unique.values())


def _expand(text: str) -> list[str]:
    if text.startswith("file://"):
        text = text[7:] if os.path.exists(text[7:]) else url2pathname(urlsplit(text).path)
    if is_url(text):
        if not re.search(r"[*\[]", remote.url_path(text)):
            return [text]
        matches = remote.matches(text)
    else:
        if os.path.exists(text):
            return [text]
        text = os.path.expanduser(text)
        if os.path.exists(text):
            return [text]
        if not re.search(r"[*?\[]", text):
            raise FileNotFoundError(f"{text or repr(text)} does not exist.")
        matches = glob.glob(text, recursive=True)
    grids = [name for name in matches if not name.lower().endswith(_SIDECARS)]
    if not grids:
        raise FileNotFoundError(f"No file matches {text}.")
    # Numbers sort by value, so that day_2 comes before day_10.
    return sorted(grids, key=lambda name: re.sub(r"\d+", lambda run: run[0].zfill(20), name))


def inspect(name: str) -> Source:
    if is_url(name):
        return Source(name, name, *remote.probe(name, HEAD_BYTES))
    location = os.path.realpath(name) if ".." in name else os.path.abspath(name)
    status = os.stat(location)
    if os.path.isdir(location):
        return Source(name, location, None, version=str(status.st_mtime_ns))
    if not os.path.isfile(location):
        raise ValueError(f"{name} is a pipe or a device. Save its contents to a file first.")
    with open(location, "rb") as file:
        head = file.read(HEAD_BYTES)
    return Source(name, location, head, status.st_size, str(status.st_mtime_ns))
