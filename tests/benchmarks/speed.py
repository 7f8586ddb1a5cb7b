"""Speed on one core, as ratios to a yardstick timed in the same run.

python tests/benchmarks/speed.py [WORD...] runs the jobs whose names hold any of the words.
"""

import functools
import sys
import time

import dask
import numpy as np
import scipy.fft
import scipy.ndimage
import xarray as xr

import xfractal  # noqa: F401

SECONDS_A_JOB = 1.0


@functools.cache
def grid(rows, columns, kind="float32"):
    rng = np.random.default_rng(0)
    z = rng.standard_normal((rows, columns), np.float32)
    z = z.cumsum(0) + z.cumsum(1)
    if kind == "gaps":
        z[rng.random(z.shape, np.float32) < 0.05] = np.nan
    elif kind == "int16":
        z = (10 * z).astype(np.int16)
    elif kind == "float64":
        z = z.astype(float)
    data = xr.DataArray(z, {"y": np.arange(rows) * 30.0, "x": np.arange(columns) * 30.0})
    return data.T if kind == "transposed" else data


YARDSTICKS = {
    "z.max()": lambda z: z.max(),
    "uniform_filter": lambda z: scipy.ndimage.uniform_filter(z, 64),
    "rfft": scipy.fft.rfft,
}
LARGE, SMALL, LINES, SERIES = (8192, 8192), (2048, 2048), (4096, 1024), (1, 1 << 26)
# Shape, kind of data, call, yardstick (always on the clean float32 grid) and target.
JOBS = [
    (LARGE, "float32", "transect(window=256)", "z.max()", 3),
    (LARGE, "int16", "transect(window=256)", "z.max()", 3),
    (LARGE, "gaps", "transect(window=256)", "z.max()", 5),
    (LARGE, "float32", "isotropic(window=256)", "z.max()", 5),
    (LARGE, "float32", "madogram('x')", "z.max()", 2),
    (LARGE, "float32", "madogram('y')", "z.max()", 4),
    (SMALL, "float32", "transect(window=64, step=1)", "uniform_filter", 3),
    (SMALL, "float32", "transect(window=256, step=1)", "uniform_filter", 5),
    *(
        (SMALL, "float32", f"isotropic(window={w}, step=1)", "uniform_filter", 2)
        for w in (8, 64, 256, 1024)
    ),
    *((LINES, "float32", f"{name}('x')", "z.max()", 15) for name in ("hall_wood", "box_count")),
    *((LINES, "float32", f"{name}('x')", "rfft", 4) for name in ("periodogram", "dct", "wavelet")),
    *(
        (LINES, "float32", f"{name}('x')", "rfft", None)
        for name in ("whittle", "level_crossing", "divider", "genton")
    ),
    *((LARGE, kind, "transect(window=256)", "z.max()", None) for kind in ("float64", "transposed")),
    *(
        (LARGE, "float32", call, "z.max()", None)
        for call in (
            "transect()",
            *(f"transect(window={w})" for w in (8, 16, 32)),
            "isotropic(window=8)",
            "madogram('x', window=16)",
            *(f"transect(window=256, step={s})" for s in (64, 16, 4)),
            *(f"transect(window=256, {own})" for own in ("p=0.5", "p=2", "p=1.3", "order=2")),
            *(f"transect(window=256, lags={lags})" for lags in ([8, 16], 4)),
            "multiscale(window=256)",
            "anisotropy(window=256)",
            "estimate(window=256)",
        )
    ),
    *(
        (SERIES, "float32", f"madogram('x'{more})", "z.max()", None)
        for more in ("", ", check_spacing=False", ", window=1024, step=10")
    ),
]


def best_times(*functions):
    """The least time of each function. They take turns, so that a busy moment hits them alike."""
    best, rounds, start = [np.inf] * len(functions), 0, time.perf_counter()
    while rounds < 4 or time.perf_counter() - start < SECONDS_A_JOB:
        for i, function in enumerate(functions):
            before = time.perf_counter()
            function()
            best[i] = min(best[i], time.perf_counter() - before)
        rounds += 1
    return best


def report(shape, kind, call, yardstick, target):
    names, code = {"fractal": grid(*shape, kind).fractal}, compile(f"fractal.{call}", "job", "eval")
    clean = grid(*shape, "float32").values
    ours, theirs = best_times(lambda: eval(code, names), lambda: YARDSTICKS[yardstick](clean))
    limit = f"{target}×" if target else ""
    print(
        f"| `{call}` | {shape[0]} × {shape[1]} {kind} | {ours * 1e3:.1f} ms "
        f"| {ours / theirs:.1f}× `{yardstick}` | {limit} |",
        flush=True,
    )


def main(words):
    dask.config.set(num_workers=1)
    print("| Job | Data | Time | Ratio | Target |\n|---|---|---|---|---|")
    for job in JOBS:
        if not words or any(word in f"{job[2]} {job[1]}" for word in words):
            report(*job)
    short = grid(1, 1024, "float32")[0]
    (seconds,) = best_times(lambda: short.fractal.madogram())
    print(f"| `madogram()` | 1024 float32 | {seconds * 1e3:.2f} ms | | 1 ms |")


if __name__ == "__main__":
    main(sys.argv[1:])
