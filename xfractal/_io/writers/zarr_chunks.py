"""The files of a Zarr store: created by the library, then filled one whole chunk at a time.

The store is in Zarr format 2, which GDAL opens and places, and which has consolidated metadata.
"""

import json
import os
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from xfractal._io.format import STATUS_ATTR
from xfractal._io.writers.layout import Layout, Piece, attrs_without_fill, fill_value, plain
from xfractal._io.writers.workspace import flush


def create_store(layout: Layout, store: Path, marks: dict[str, str]) -> None:
    """Write everything but the layers' chunks."""
    import zarr

    labels = layout.labels.assign_attrs(layout.stored_attrs() | marks)
    encoding = {
        name: label.encoding | {"chunks": label.shape, "compressors": [_codec()]}
        for name, label in labels.variables.items()
    }
    local = zarr.storage.LocalStore(store)  # As text, a name with "::" in it would pass for a URL.
    labels.to_zarr(
        local, zarr_format=2, consolidated=False, encoding=encoding, write_empty_chunks=True
    )
    group = zarr.open_group(local, mode="r+", zarr_format=2, use_consolidated=False)
    for name, layer in layout.layers.items():
        attrs = attrs_without_fill(layer) | {"_ARRAY_DIMENSIONS": layer.dims}
        group.create_array(
            name,
            shape=layer.shape,
            chunks=layout.chunk_shape(name),
            dtype=layer.dtype,
            fill_value=fill_value(layer),
            compressors=_codec(),
            filters=None,
            order="C",
            attributes=json.loads(json.dumps(attrs, default=plain)),
        )
    zarr.consolidate_metadata(local, zarr_format=2)
    for path in store.rglob("*"):
        if path.is_file():
            flush(path)


def set_status(store: Path, status: str, scratch: Path) -> None:
    """Readers and `read_attrs` go by the consolidated copy, so that changes last."""
    consolidated = json.loads((store / ".zmetadata").read_bytes())
    attrs = consolidated["metadata"][".zattrs"]
    attrs[STATUS_ATTR] = status
    for name, document in ((".zattrs", attrs), (".zmetadata", consolidated)):
        _put(store / name, json.dumps(document, indent=2).encode(), scratch)


@dataclass(frozen=True)
class ChunkFiles:
    """Reads and writes the layers' chunks. Every finished chunk has a file, even if all NaN.

    A chunk is drafted in the run's scratch folder and then renamed. That folder goes when the run
    ends, so a worker that outlives its run cannot write into the next one's store.
    """

    store: Path
    scratch: Path
    chunks: dict[str, tuple[tuple[int, ...], np.dtype]]
    portable: bool = True

    @classmethod
    def of(cls, layout: Layout, store: Path, scratch: Path) -> "ChunkFiles":
        chunks = {name: (layout.chunk_shape(name), v.dtype) for name, v in layout.layers.items()}
        return cls(store, scratch, chunks)

    def __call__(self, piece: Piece, values: np.ndarray) -> None:
        shape, _ = self.chunks[piece[0]]
        if values.shape != shape:  # Zarr stores the chunks at the edges at full size.
            values = np.pad(values, [(0, n - m) for n, m in zip(shape, values.shape, strict=True)])
        if not self.scratch.is_dir():
            raise OSError(
                f"A worker cannot reach {self.store}. Every worker needs that folder at that "
                f"path; otherwise write .nc or .tif."
            )
        _put(self._path(piece), _codec().encode(values.ravel()), self.scratch)

    def read(self, piece: Piece) -> np.ndarray | None:
        """A stored chunk at full size, or None if it is absent or damaged."""
        shape, dtype = self.chunks[piece[0]]
        try:
            decoded = _codec().decode(self._path(piece).read_bytes())
            return np.frombuffer(decoded, dtype).reshape(shape)
        except (FileNotFoundError, MemoryError, RuntimeError, ValueError):
            return None

    def _path(self, piece: Piece) -> Path:
        name, index = piece
        return self.store / name / (".".join(map(str, index)) or "0")


def _codec() -> Any:
    import numcodecs

    return numcodecs.Zstd(level=1, checksum=True)


def _put(path: Path, content: bytes, scratch: Path) -> None:
    draft = scratch / uuid.uuid4().hex
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
