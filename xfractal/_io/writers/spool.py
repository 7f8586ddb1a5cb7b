"""Holds layers uncompressed in a scratch file, to be read back in another order."""

import itertools
import threading
from collections.abc import Iterator
from io import BufferedIOBase

import numpy as np

from xfractal._io.writers.layout import Layout, Piece


class Spool:
    """The layers one after another, each in row-major order."""

    portable = False

    def __init__(self, layout: Layout, file: BufferedIOBase) -> None:
        self._layout, self._file = layout, file
        self._lock = threading.Lock()
        starts = itertools.accumulate((v.nbytes for v in layout.layers.values()), initial=0)
        self._starts = dict(zip(layout.layers, starts, strict=False))

    def __call__(self, piece: Piece, values: np.ndarray) -> None:
        values = np.ascontiguousarray(values)
        with self._lock:
            for row in self._rows(piece[0], self._layout.region(piece), values):
                self._file.write(row)

    def read(self, name: str, region: tuple[slice, ...]) -> np.ndarray:
        shape = [span.stop - span.start for span in region]
        values = np.empty(shape, self._layout.layers[name].dtype)
        with self._lock:
            for row in self._rows(name, region, values):
                self._file.readinto(row)
        return values

    def _rows(
        self, name: str, region: tuple[slice, ...], values: np.ndarray
    ) -> Iterator[memoryview]:
        """Yield each row of `values` with the file positioned at its place."""
        *outer, columns = region
        firsts = np.ix_(*(np.arange(span.start, span.stop) for span in outer), [columns.start])
        cells = np.ravel_multi_index(firsts, self._layout.layers[name].shape).ravel()
        for cell, row in zip(cells.tolist(), values.reshape(cells.size, -1), strict=True):
            self._file.seek(self._starts[name] + cell * values.itemsize)
            yield row.data
