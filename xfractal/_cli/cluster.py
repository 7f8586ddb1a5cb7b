"""Where the work runs: on threads, on a local cluster, or on somebody's running one."""

import contextlib
import logging
import signal
import tempfile
from collections.abc import Iterator
from typing import Any

import dask.config
from dask.system import CPU_COUNT

from xfractal._cli.messages import note

_MOST_WORKERS = max(16, 4 * CPU_COUNT)
_CONNECT_SECONDS = 5
_ANY_LOCAL_PORT = "127.0.0.1:0"
# Run by each new worker, whose warnings would otherwise reach the terminal raw.
_LOG_WARNINGS = "import logging\nlogging.captureWarnings(True)\n"


def check_cluster(workers: int | None, scheduler: str | None) -> None:
    if workers is None and scheduler is None:
        return
    if workers is not None and scheduler is not None:
        raise ValueError("--workers starts a cluster and --scheduler joins one. Give only one.")
    if workers is not None and not 1 <= workers <= _MOST_WORKERS:
        raise ValueError(
            f"--workers {workers} must be from 1 to {_MOST_WORKERS} on these {CPU_COUNT} cores."
        )
    if scheduler is not None and not scheduler.strip():
        raise ValueError("--scheduler needs an address, such as tcp://127.0.0.1:8786.")
    try:
        import distributed  # noqa: F401
    except ImportError as error:
        flag = "--workers" if scheduler is None else "--scheduler"
        raise ImportError(
            f'{flag} needs dask.distributed: pip install "xfractal[distributed]"'
        ) from error


@contextlib.contextmanager
def running_on(workers: int | None, scheduler: str | None) -> Iterator[None]:
    """Make the cluster's Client the active one, and close whatever was opened."""
    with contextlib.ExitStack() as stack:
        if workers is not None:
            stack.enter_context(_quiet_logs())
            _start(stack, workers)
        elif scheduler is not None:
            stack.enter_context(_quiet_logs())
            _join(stack, scheduler)
        yield


def _start(stack: contextlib.ExitStack, workers: int) -> None:
    from distributed import Client, LocalCluster

    scratch = tempfile.TemporaryDirectory(prefix="xfractal-", ignore_cleanup_errors=True)
    settings: dict[str, Any] = {
        "temporary-directory": stack.enter_context(scratch),
        # Sampling the stacks only feeds the dashboard.
        "distributed.worker.profile.enabled": False,
        # Dask's default makes glibc return every temporary array to the system, which is slow.
        "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 128 << 20,
        "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 32 << 20,
        "logging": {"distributed": "critical", "tornado": "critical", "asyncio": "critical"},
    }
    stack.enter_context(dask.config.set(settings))
    with _deferring_ctrl_c():
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            silence_logs=logging.CRITICAL,
            preload=[_LOG_WARNINGS],
            dashboard_address=None,
            # Even with no dashboard, the scheduler serves its health over HTTP.
            scheduler_kwargs={"dashboard": False, "dashboard_address": _ANY_LOCAL_PORT},
        )
        stack.enter_context(cluster)
        stack.enter_context(Client(cluster))


def _join(stack: contextlib.ExitStack, address: str) -> None:
    from distributed import Client

    try:
        client = stack.enter_context(Client(address, timeout=_CONNECT_SECONDS))
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"Cannot reach a Dask scheduler at {address}. Check that it is running, and that the "
            f"address has the form tcp://HOST:PORT."
        ) from error
    if not client.nthreads():
        note(f"The scheduler at {address} has no workers yet. Waiting for one; Ctrl-C stops.")


@contextlib.contextmanager
def _quiet_logs() -> Iterator[None]:
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(before)


@contextlib.contextmanager
def _deferring_ctrl_c() -> Iterator[None]:
    """A terminal sends Ctrl-C to the workers too, and each would print a traceback.

    Threads and processes started here inherit the blocked signal, so only this thread gets it.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it would unblock the signal.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
