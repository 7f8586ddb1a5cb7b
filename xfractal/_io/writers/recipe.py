"""What a store was computed from, so that resuming never mixes two different maps."""

import dataclasses
import hashlib
import itertools
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xfractal._io.writers.inputs import fingerprint
from xfractal._io.writers.layout import Layout, Piece, plain
from xfractal._io.writers.streaming import stream
from xfractal._io.writers.zarr_chunks import ChunkFiles

RECIPE_ATTR = "xfractal_recipe"

_CHANGES = {
    "inputs": "the input has changed",
    "options": "the options have changed",
    "layout": "the map's shape, chunks or coordinates have changed",
}
_SAMPLED_CHUNKS = 3


def recipe_of(layout: Layout, sources: list[str]) -> dict[str, str]:
    options = {name: _variable(layout, name).attrs for name in layout.data_names}
    layers = {
        name: (layer.dims, layer.shape, layer.dtype.name, layout.chunk_shape(name))
        for name, layer in layout.layers.items()
    }
    labels = {name: _contents(label) for name, label in layout.labels.variables.items()}
    return {
        "inputs": fingerprint(sources) if sources else "",
        "options": _digest([layout.attrs, options]),
        "layout": _digest([layers, labels]),
        "tasks": _digest({name: layer.data.name for name, layer in layout.layers.items()}),
    }


def stored_recipe(attrs: Mapping[str, Any]) -> dict[str, str]:
    try:
        return dict(json.loads(attrs[RECIPE_ATTR]))
    except (KeyError, TypeError, ValueError):
        return {}


def find_change(
    stored: dict[str, str], recipe: dict[str, str], layout: Layout, files: ChunkFiles
) -> str | None:
    """Say why the stored chunks do not belong to this map, if they do not."""
    if not stored:
        return "it has no record of how it was made"
    for part, change in _CHANGES.items():
        if stored.get(part) != recipe[part]:
            return change
    if stored.get("tasks") == recipe["tasks"]:
        return None
    if not recipe["inputs"]:
        return "the data or the computation may have changed, and no inputs= vouch for them"
    # Dask's names change with a step that no attribute records, but also with a mere upgrade.
    return None if _samples_agree(layout, files) else "the computation now gives other values"


def _variable(layout: Layout, name: str) -> xr.Variable:
    return layout.layers[name] if name in layout.layers else layout.labels.variables[name]


def _contents(label: xr.Variable) -> tuple[Any, str]:
    values = label.values
    if values.dtype.kind in "biufmM":
        return label.dims, hashlib.sha256(values.tobytes()).hexdigest()
    return label.dims, _digest(list(map(str, values.flat)))


def _digest(document: Any) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True, default=plain).encode()).hexdigest()


@dataclasses.dataclass
class _Comparison:
    files: ChunkFiles
    agrees: bool = True
    portable: bool = False

    def __call__(self, piece: Piece, values: np.ndarray) -> None:
        stored = self.files.read(piece)
        tolerance = 1e-5 if values.dtype == np.float32 else 1e-10
        if stored is None or not np.allclose(
            stored[tuple(map(slice, values.shape))], values, tolerance, 0, equal_nan=True
        ):
            self.agrees = False


def _samples_agree(layout: Layout, files: ChunkFiles) -> bool:
    """Compute a few of the stored chunks again, the most telling ones first."""

    def telling(piece: Piece) -> bool:
        values = files.read(piece)
        return values is not None and bool(np.any(np.isfinite(values) & (values != 0)))

    pieces = [piece for piece in layout.pieces() if piece[0] in layout.data_names]
    candidates = itertools.chain(
        filter(telling, pieces), (piece for piece in pieces if files.read(piece) is not None)
    )
    samples = list(dict.fromkeys(itertools.islice(candidates, _SAMPLED_CHUNKS)))
    comparison = _Comparison(files)
    stream(layout, samples, comparison, None)
    return comparison.agrees
