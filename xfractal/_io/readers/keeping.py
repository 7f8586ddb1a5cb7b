"""An array that keeps each chunk once it is read, for a caller that goes over it again."""

import copy
import itertools
import threading
from bisect import bisect_left, bisect_right
from typing import Any

import numpy as np

from xfractal._io.readers.layer import Box, Cells


class Kept(Cells):
    def __init__(self, cells: Cells, chunks: tuple[tuple[int, ...], ...]) -> None:
        self.cells, self.shape, self.dtype = cells, cells.shape, cells.dtype
        self.edges = [np.cumsum((0, *sizes)).tolist() for sizes in chunks]
        self.values = np.empty(self.shape, self.dtype)
        self.locks: dict[tuple[int, ...], threading.Lock] = {}
        self.present: set[tuple[int, ...]] = set()

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process gets the file's cells, and nothing that is kept here.
        return copy.copy, (self.cells,)

    def read(self, box: Box) -> np.ndarray:
        touched = (
            range(bisect_right(edges, span.start) - 1, bisect_left(edges, span.stop))
            for edges, span in zip(self.edges, box, strict=True)
        )
        for index in itertools.product(*touched):
            self._fetch(index)
        return self.values[box].copy()

    def _fetch(self, index: tuple[int, ...]) -> None:
        with self.locks.setdefault(index, threading.Lock()):
            if index not in self.present:
                box = tuple(slice(e[i], e[i + 1]) for e, i in zip(self.edges, index, strict=True))
                self.values[box] = self.cells[box]
                self.present.add(index)
