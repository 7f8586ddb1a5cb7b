"""What users run today, beside xfractal, on one core. Needs `pip install xdem antropy`."""

import antropy
import dask
import numba
import numpy as np
import xarray as xr
import xdem
from speed import best_times, grid


def by_hand(data, window):
    blocks = data.drop_vars(["x", "y"]).coarsen(y=window, x=window)
    blocks = blocks.construct(y=("y", "row"), x=("x", "column"))
    lines = []
    for along, across in (("row", "column"), ("column", "row")):
        near, far = (
            abs(blocks.isel({along: slice(n, None)}) - blocks.isel({along: slice(-n)})).mean(along)
            for n in (1, 2)
        )
        lines.append((3 - np.log2(far / near)).rename({across: "line"}))
    return xr.concat(lines, "line").median("line")


def compare(name, cells, theirs, ours):
    slow, fast = best_times(theirs, ours)
    print(
        f"| {name} | {slow / cells * 1e9:.3g} | {fast / cells * 1e9:.3g} | {slow / fast:.0f}× |",
        flush=True,
    )


def main():
    dask.config.set(num_workers=1)
    numba.set_num_threads(1)
    large, small, lines = grid(8192, 8192), grid(512, 512), grid(4096, 1024)
    np.testing.assert_allclose(by_hand(small, 256), small.fractal.transect(window=256), atol=1e-4)
    print("| Peer | Its ns a cell | Ours | Ratio |\n|---|---|---|---|")
    compare(
        "`transect(window=256)` by hand in xarray, 8192²",
        large.size,
        lambda: by_hand(large, 256),
        lambda: large.fractal.transect(window=256),
    )
    for engine in ("scipy", "numba"):
        compare(
            f"xdem `fractal_roughness` ({engine} engine), window 13, step 1, 512²",
            small.size,
            lambda e=engine: xdem.terrain.fractal_roughness(small.values, engine=e),
            lambda: small.fractal.transect(window=13, step=1, boundary="pad"),
        )
    compare(
        "antropy `higuchi_fd(kmax=2)` on each row, against `madogram`, 4096 × 1024",
        lines.size,
        lambda: [antropy.higuchi_fd(row, kmax=2) for row in lines.values],
        lambda: lines.fractal.madogram("x"),
    )


if __name__ == "__main__":
    main()
