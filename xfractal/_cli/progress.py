"""A progress bar, on terminals only."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import Any

import click
import xarray as xr
from dask.callbacks import Callback


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total). The bar appears at its first call."""
    with contextlib.ExitStack() as stack:
        bars: list[Any] = []

        def advance(done: int, total: int) -> None:
            if not sys.stderr.isatty():
                return
            if not bars:
                bar: Any = click.progressbar(length=total, label="Computing", file=sys.stderr)
                bars.append(stack.enter_context(bar))
            bars[0].update(done - bars[0].pos)

        yield advance


def computed(result: xr.Dataset) -> xr.Dataset:
    with progress_bar() as advance:

        def after_task(_key: Any, _value: Any, _graph: Any, state: Any, _worker: Any) -> None:
            counts = [len(state[name]) for name in ("finished", "ready", "waiting", "running")]
            advance(counts[0], sum(counts))

        with Callback(posttask=after_task):
            return result.compute()
