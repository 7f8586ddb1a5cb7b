"""Short messages for files that cannot be read and extras that are not installed."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType


def require(module: str, extra: str, source: str) -> ModuleType:
    """Import a module that comes with an extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f'Reading {source} needs {module}: pip install "xfractal[{extra}]"'
        ) from error


@contextmanager
def reading(source: str) -> Iterator[None]:
    """Turn whatever a format's library raises into an OSError that names the file."""
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except PermissionError as error:
        raise PermissionError(f"Cannot read {source}: permission denied.") from error
    except Exception as error:
        # rasterio keeps GDAL's own words in the cause.
        cause = error.__cause__ if "previous exception" in str(error) else error
        reason = str(getattr(cause, "strerror", None) or cause).strip().partition("\n")[0]
        raise OSError(
            f"Cannot read {source}: it is truncated, damaged or in an unknown format "
            f"({reason[:200].rstrip('.') or type(error).__name__})."
        ) from error


def check_length(source: str, size: int, needed: int) -> None:
    if size < needed:
        raise OSError(f"{source} is truncated: it has {size:,} bytes of at least {needed:,}.")
