"""Computes a map batch by batch on the active Dask scheduler, handing each chunk to a sink."""

import contextlib
import ctypes
import functools
import math
import sys
import uuid
from collections.abc import Callable, Iterator
from typing import Any, Protocol

import dask
import dask.array
import numpy as np
from dask.base import get_scheduler
from dask.callbacks import Callback
from dask.system import CPU_COUNT
from dask.task_spec import Task, TaskRef

from xfractal._io.writers.batches import Graph, MapGraph
from xfractal._io.writers.layout import Layout, Piece

Progress = Callable[[int, int], object]

# The most that one batch may bring back from other processes.
_MOST_GATHERED_BYTES = 2**27


class Sink(Protocol):
    """Stores chunks. It may be called from several threads, and twice for one chunk."""

    @property
    def portable(self) -> bool:
        """Whether it works from another process."""

    def __call__(self, piece: Piece, values: np.ndarray) -> None: ...


def stream(layout: Layout, pieces: list[Piece], sink: Sink, progress: Progress | None) -> None:
    """Compute `pieces` and store them. `progress` counts the layout's other pieces as done."""
    total = sum(layer.data.npartitions for layer in layout.layers.values())
    counts = iter(range(total - len(pieces), total + 1))

    def advance() -> None:
        if progress is not None:
            progress(next(counts), total)

    advance()
    if not pieces:
        return
    get = get_scheduler(cls=dask.array.Array)
    client = _client_of(get)
    in_this_process = get in (dask.threaded.get, dask.local.get_sync)
    remote_sink = sink if sink.portable or in_this_process else None
    batches = _batch_graphs(layout, pieces, remote_sink, _count_workers(client))

    def finish(piece: Piece, values: np.ndarray | None) -> None:
        if values is not None:
            sink(piece, values)
        advance()

    if client is not None:
        _run_on_cluster(client, batches, finish)
    else:
        for graph, outputs in batches:
            _run_locally(get, graph, outputs, finish)
            _return_freed_memory()


def _client_of(get: Any) -> Any:
    owner = getattr(get, "__self__", None)
    distributed = sys.modules.get("distributed")
    return owner if distributed and isinstance(owner, distributed.Client) else None


def _count_workers(client: Any) -> int:
    if client is not None:
        return sum(client.nthreads().values()) or 1
    return dask.config.get("num_workers", None) or CPU_COUNT


def _batch_graphs(
    layout: Layout, pieces: list[Piece], sink: Sink | None, workers: int
) -> Iterator[tuple[Graph, dict[Any, Piece]]]:
    """Each batch's tasks, and the piece that each of its final tasks delivers."""
    whole = MapGraph(layout)
    label = f"write-{uuid.uuid4().hex}"
    dtypes = {name: layer.dtype for name, layer in layout.layers.items()}
    most_bytes = _MOST_GATHERED_BYTES if sink is None else math.inf
    for batch in whole.batches(pieces, workers, most_bytes):
        graph, outputs = whole.tasks_for(batch), {}
        for piece in batch:
            name, index = piece
            shape = tuple(span.stop - span.start for span in layout.region(piece))
            deliver = functools.partial(_deliver, sink, piece, shape, dtypes[name])
            key = (label, name, *index)
            graph[key] = Task(key, deliver, TaskRef(whole.key(piece)))
            outputs[key] = piece
        yield graph, outputs


def _deliver(
    sink: Sink | None, piece: Piece, shape: tuple[int, ...], dtype: np.dtype, block: Any
) -> np.ndarray | None:
    """Store a chunk, or return it if there is no sink here."""
    values = np.asarray(np.ma.filled(block, np.nan) if dtype.kind == "f" else block, dtype=dtype)
    if values.shape != shape:  # Dask never checks, and NumPy would broadcast.
        raise ValueError(f"Chunk {piece[1]} of {piece[0]!r} has shape {values.shape}, not {shape}.")
    if sink is None:
        return values
    sink(piece, values)
    return None


def _run_locally(get: Any, graph: Graph, outputs: dict[Any, Piece], finish: Callable) -> None:
    waiting = dict(outputs)

    def after_task(key: Any, values: Any, *_: Any) -> None:
        if key in waiting:
            finish(waiting.pop(key), values)

    with Callback(posttask=after_task):
        results = get(graph, list(outputs))
    # Not every scheduler calls back.
    for key, values in zip(outputs, results, strict=True):
        after_task(key, values)


def _return_freed_memory() -> None:
    """glibc keeps freed chunks in a pool for each thread, and those pools creep up over a run."""
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError, OSError):
            ctypes.CDLL(None).malloc_trim(0)


def _run_on_cluster(
    client: Any, batches: Iterator[tuple[Graph, dict[Any, Piece]]], finish: Callable
) -> None:
    """Submit the next batch when half of the last is left, so that workers never run dry."""
    from distributed import as_completed

    arrivals = as_completed(loop=client.loop)
    waiting: dict[Any, Piece] = {}

    def collect(until: int) -> None:
        while len(waiting) > until:
            futures = arrivals.next_batch()
            for future, values in zip(futures, client.gather(futures), strict=True):
                finish(waiting.pop(future), values)
                future.release()

    try:
        for graph, outputs in batches:
            futures = client.get(graph, list(outputs), sync=False)
            waiting.update(zip(futures, outputs.values(), strict=True))
            arrivals.update(futures)
            collect(until=len(outputs) // 2)
        collect(until=0)
    finally:
        for future in waiting:
            future.release()
