"""Writes a result to a file, safely and in bounded memory."""

import os
from collections.abc import Callable, Iterable

import xarray as xr

from xfractal._grid.labels import INPUT_SOURCE
from xfractal._io.writers.destination import (
    check_destination,
    check_file,
    format_of,
    replacing,
    resolve,
)
from xfractal._io.writers.inputs import list_inputs
from xfractal._io.writers.layout import lay_out

__all__ = ["check_destination", "check_file", "replacing", "write"]


def write(
    result: xr.DataArray | xr.Dataset,
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    resume: bool = False,
    inputs: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] = (),
    progress: Callable[[int, int], object] | None = None,
) -> None:
    """Write a result as compressed, georeferenced NetCDF, Zarr or GeoTIFF.

    A lazy result is computed in batches on the active Dask scheduler or Client, all its layers
    together, so memory does not grow with the map. A run that fails or is killed never leaves
    anything that passes for a finished map, and never harms the map it was to replace.

    Parameters
    ----------
    result : DataArray or Dataset
        What an estimator returned, lazy or computed.
    path : str or path-like
        A local path. Its extension picks the format: ``.nc``, ``.zarr`` or ``.tif``.
    overwrite : bool, default False
        Replace an existing output, once the new one is whole. A folder is replaced only if it is
        a Zarr store and holds nothing else.
    resume : bool, default False
        Continue an interrupted ``.zarr`` output, computing only the missing chunks. With nothing
        at `path` it starts afresh, and with the same map finished there it does nothing.
    inputs : path or list of paths, optional
        The files, patterns or URLs that `result` is read from. The output may not overlap them,
        and `resume` refuses if they have changed.
    progress : callable, optional
        Called as ``progress(done, total)``, in chunks, at the start and after each chunk.

    Raises
    ------
    FileExistsError
        If the output exists and may not be replaced, or another run is writing it.
    ValueError
        If the output overlaps an input, its format cannot hold the result, or it cannot be resumed.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import xarray as xr, xfractal
    >>> result = xr.DataArray([[2.25, 2.5]], dims=("y", "x"), name="fractal_dimension")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "map.nc")
    ...     xfractal.write(result, path)
    ...     xr.load_dataset(path).fractal_dimension.values.tolist()
    [[2.25, 2.5]]
    """
    # These bring in Dask, which would slow down `import xfractal`.
    from xfractal._io.writers.geotiff import write_geotiff
    from xfractal._io.writers.netcdf import write_netcdf
    from xfractal._io.writers.zarr_store import write_zarr

    if not isinstance(result, xr.DataArray | xr.Dataset):
        raise TypeError(f"result must be a DataArray or a Dataset, not {type(result).__name__}.")
    if progress is not None and not callable(progress):
        raise TypeError(f"progress={progress!r} must be a function of (done, total), or None.")
    given, recorded = list_inputs(inputs), list_inputs(_recorded_sources(result))
    check_destination(path, overwrite=overwrite, resume=resume, inputs=given + recorded)
    layout = lay_out(result)
    if format_of(path) == "zarr":
        write_zarr(
            layout,
            resolve(path),
            overwrite=overwrite,
            resume=resume,
            sources=given or recorded,
            progress=progress,
        )
    else:
        write_file = write_netcdf if format_of(path) == "netcdf" else write_geotiff
        with replacing(path, overwrite=overwrite) as draft:
            write_file(layout, draft, progress)


def _recorded_sources(result: xr.DataArray | xr.Dataset) -> list[str]:
    """The files that xarray noted when it opened them."""
    variables = result.variables if isinstance(result, xr.Dataset) else result.coords
    holders = (result, *variables.values())
    sources = [holder.encoding.get(key) for holder in holders for key in ("source", INPUT_SOURCE)]
    return list({os.fspath(s): None for s in sources if isinstance(s, str | os.PathLike)})
