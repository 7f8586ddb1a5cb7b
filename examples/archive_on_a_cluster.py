"""Map the roughness of a tiled bathymetry archive on a local cluster.

Run it as it is: it first makes a small stand-in archive in the current folder. For a real one,
set TILES, drop the call of make_archive, and raise WORKERS. The same job as a command:

    xfractal map "bathymetry_tiles/*.nc" seabed_roughness.zarr --window "5 km" --step "2.5 km" \\
        --layer all --workers 2 --resume --overwrite
"""

from pathlib import Path

import numpy as np
import xarray as xr
from distributed import Client, LocalCluster

import xfractal

TILES = "bathymetry_tiles/*.nc"
OUTPUT = "seabed_roughness.zarr"
WORKERS = 2


def make_archive(folder: Path, side: int = 256) -> None:
    """Four tiles of 50 m cells: sediment (D = 2.3) in the west, lava (D = 2.6) in the east."""
    try:
        folder.mkdir()
    except FileExistsError:
        return
    shape, metres = (2 * side, side), 50.0 * np.arange(2 * side)
    halves = [xfractal.simulate(shape, alpha=2 * (3 - d), seed=0).values for d in (2.3, 2.6)]
    sediment, lava = (200 * half for half in halves)
    depths = xr.DataArray(
        (np.hstack([sediment - sediment[:, -1:].mean(), lava - lava[:, :1].mean()]) - 3000),
        coords={dim: (dim, metres, {"units": "m"}) for dim in "yx"},
        name="elevation",
        attrs={"units": "m"},
    ).astype("float32")
    depths[300:306] = np.nan  # a gap between two swaths
    for row, column in np.ndindex(2, 2):
        tile = depths[row * side : (row + 1) * side, column * side : (column + 1) * side]
        tile.to_netcdf(folder / f"tile_{row}_{column}.nc")


def main() -> None:
    make_archive(Path(TILES).parent)

    # Nothing is read yet. The tiles form one grid, so windows cross their seams.
    seabed = xfractal.open(TILES)
    roughness = seabed.fractal.estimate("transect", window="5 km", step="2.5 km")

    # To join a running cluster instead, use Client("tcp://HOST:PORT").
    cluster = LocalCluster(
        n_workers=WORKERS,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster):
        # The workers write their own chunks. After an interruption, this goes on where it stopped.
        xfractal.write(roughness, OUTPUT, inputs=TILES, resume=True, overwrite=True)

    stored = xr.open_zarr(OUTPUT)
    trusted = stored.fractal_dimension.where(stored.flags == 0)
    print(f"Wrote {OUTPUT}. Mean D of the unflagged windows, from west to east:")
    print(trusted.mean("y").values.round(2))


# Worker processes import this file, and must not run it again.
if __name__ == "__main__":
    main()
