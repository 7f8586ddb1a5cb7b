"""The grid that comes with the package."""

from importlib import resources

import xarray as xr


def sample() -> xr.DataArray:
    """Load the relief of North America and its seas, at five arc-minutes.

    The data are from ETOPO5, by NOAA's National Geophysical Data Center, in the public domain.

    Returns
    -------
    xarray.DataArray
        Heights in metres, in memory.

    Examples
    --------
    >>> import xfractal
    >>> xfractal.sample().shape
    (768, 1024)
    """
    resource = resources.files("xfractal") / "_data" / "etopo5_north_america.nc"
    with resources.as_file(resource) as path:
        return xr.load_dataarray(path, engine="netcdf4")
