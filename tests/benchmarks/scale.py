"""Time and peak memory from Zarr to Zarr, each run in a process of its own.

python tests/benchmarks/scale.py FOLDER [SIDE]

It writes a SIDE² float32 store (32768 by default) into FOLDER. The stores of ten times the cells
are hard links to its chunk files, so they take no more disk. All are read from the page cache.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import zarr

CHUNK = 2048
READ_ONLY = """
import sys, xarray
xarray.open_zarr(sys.argv[1], consolidated=False).z.max(skipna=False).compute()
"""


def make_store(path, rows, columns, like=None):
    if path.exists():
        return path
    group = zarr.open_group(path, mode="w")
    for dim, size in (("y", rows), ("x", columns)):
        group.create_array(dim, data=np.arange(size) * 30.0, dimension_names=[dim])
    z = group.create_array(
        "z", shape=(rows, columns), chunks=(CHUNK, CHUNK), dtype="f4", dimension_names=["y", "x"]
    )
    rng = np.random.default_rng(0)
    for i, j in np.ndindex(z.cdata_shape):
        if like is None:
            noise = rng.standard_normal((CHUNK, CHUNK), np.float32)
            z.blocks[i, j] = noise.cumsum(0) + noise.cumsum(1)
        else:
            side = min(z.cdata_shape)
            (path / f"z/c/{i}").mkdir(parents=True, exist_ok=True)
            os.link(like / f"z/c/{i % side}/{j % side}", path / f"z/c/{i}/{j}")
    return path


def run(*arguments):
    """Seconds, and the peak resident MiB of the process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def mapped(store, *flags):
    output = store.with_name("map.zarr")
    return run("-m", "xfractal", "map", store, output, "--window", 256, "--overwrite", *flags)


HUGE = """
import json, time, dask.array, xarray, xfractal
start = time.perf_counter()
z = dask.array.random.default_rng(0).random((200_000, 200_000), "f4", chunks=2048)
result = xarray.DataArray(z, dims=["y", "x"]).fractal.transect(window=256, step=64)
result[:4, :4].compute()
print(json.dumps(time.perf_counter() - start))
"""


def main(folder, side=32768):
    folder, side = Path(folder), int(side)
    folder.mkdir(parents=True, exist_ok=True)
    square = make_store(folder / f"square{side}.zarr", side, side)
    wider = make_store(folder / f"wider{side}.zarr", side, 10 * side, square)
    taller = make_store(folder / f"taller{side}.zarr", 10 * side, side, square)
    mapped(make_store(folder / "small.zarr", CHUNK, CHUNK))  # compiles the kernels
    reading = min(run("-c", READ_ONLY, square) for _ in range(2))
    print(f"only reading: {reading[0]:.1f} s, {reading[1]:.0f} MiB", flush=True)
    for step in (256, 64):
        seconds, peak = min(mapped(square, "--step", step) for _ in range(2))
        print(f"step {step}: {seconds:.1f} s ({seconds / reading[0]:.2f}× reading), {peak:.0f} MiB")
        for store in (wider, taller):
            longer, higher = mapped(store, "--step", step)
            print(
                f"  {store.stem}: {longer:.1f} s ({longer / seconds:.1f}×), "
                f"{higher:.0f} MiB ({higher / peak:.2f}×)",
                flush=True,
            )
    one, two = (cluster_seconds(square, workers) for workers in (1, 2))
    print(f"one worker: {one:.1f} s; two: {two:.1f} s ({one / two:.2f}× as fast)")
    corner = json.loads(subprocess.check_output([sys.executable, "-c", HUGE]))
    print(f"graph and corner of 200,000²: {corner:.1f} s")


def cluster_seconds(store, workers):
    """On a running cluster whose workers have one core each."""
    from distributed import Client, LocalCluster

    import xfractal

    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=workers, **settings) as cluster, Client(cluster) as client:
        cores = sorted(os.sched_getaffinity(0))
        for address, core in zip(client.scheduler_info()["workers"], cores, strict=False):
            client.run(keep_to_core, core, workers=[address])
        result = xfractal.open(store, window=256).fractal.transect(window=256)
        result[:16, :32].compute()  # the workers import and load their kernels
        start = time.perf_counter()
        xfractal.write(result, store.with_name("map.zarr"), overwrite=True)
        return time.perf_counter() - start


def keep_to_core(core):
    """Zarr decompresses on threads of its own, so one worker would otherwise use both cores."""
    for thread in os.listdir("/proc/self/task"):
        os.sched_setaffinity(int(thread), {core})


if __name__ == "__main__":
    main(*sys.argv[1:])
