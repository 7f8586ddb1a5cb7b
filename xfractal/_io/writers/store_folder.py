"""A Zarr store as a folder on disk: what is in it, and whether it may be deleted."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_NODE_FILES = {"zarr.json", ".zgroup", ".zarray"}
# Metadata, and the caches that GDAL and file managers leave wherever they look.
_HARMLESS = _NODE_FILES | {".zattrs", ".zmetadata", "pam.aux.xml", ".DS_Store", "Thumbs.db"}
_CHUNK = re.compile(r"(c|\d+)([./]\d+)*(\.[0-9a-f]{32}\.partial)?")


def understudy_of(target: Path) -> Path:
    """Where a new store grows while `target` still holds the old map."""
    return target.with_name(f"{target.name}.unfinished")


def is_vacant(path: Path) -> bool:
    return not os.path.lexists(path) or (path.is_dir() and not any(path.iterdir()))


def read_attrs(store: Path) -> dict[str, Any]:
    """The global attributes as readers see them: the consolidated copy comes first."""
    return (
        _read_json(store / ".zmetadata").get("metadata", {}).get(".zattrs")
        or _read_json(store / ".zattrs")
        or _read_json(store / "zarr.json").get("attributes", {})
    )


def check_only_zarr(store: Path) -> None:
    """Refuse anything but a Zarr store that holds nothing else."""
    if not _is_node(store):
        raise ValueError(
            f"{store} is not a Zarr store, and is never replaced. Choose another output."
        )
    if foreign := next(_foreign_files(store), None):
        raise ValueError(
            f"{store} holds {foreign.relative_to(store)}, which is no part of a Zarr store and "
            f"could be lost. Move it out, or choose another output."
        )


def _read_json(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return document if isinstance(document, dict) else {}


def _is_node(folder: Path) -> bool:
    return any("zarr_format" in _read_json(folder / name) for name in _NODE_FILES)


def _foreign_files(node: Path) -> Iterator[Path]:
    is_array = any("shape" in _read_json(node / name) for name in _NODE_FILES)
    for entry in node.iterdir():
        if entry.name in _HARMLESS:
            continue
        if is_array:
            yield from _other_than_chunks(entry, entry.name)
        elif _is_node(entry) and not entry.is_symlink():
            yield from _foreign_files(entry)
        else:
            yield entry


def _other_than_chunks(entry: Path, key: str) -> Iterator[Path]:
    if not _CHUNK.fullmatch(key):
        yield entry
    elif entry.is_dir():
        for inner in entry.iterdir():
            if inner.name not in _HARMLESS:
                yield from _other_than_chunks(inner, f"{key}/{inner.name}")
