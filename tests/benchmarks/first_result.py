"""The time from starting Python to a first map, with a cold and a warm kernel cache."""

import os
import subprocess
import sys
import tempfile
import time

SCRIPTS = {
    "import xarray": "import xarray",
    "import xfractal": "import xfractal",
    "blocks": "import xfractal; xfractal.sample().fractal.transect(window=64)",
    "step 1, padded": "import xfractal; "
    "xfractal.sample().fractal.transect(window=33, step=1, boundary='pad')",
}


def seconds(script, cache):
    start = time.perf_counter()
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
    subprocess.run([sys.executable, "-c", script], check=True, env=environment)
    return time.perf_counter() - start


if __name__ == "__main__":
    for name, script in SCRIPTS.items():
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = seconds(script, cache), seconds(script, cache)
        print(f"{name}: {cold:.1f} s cold, {warm:.1f} s warm")
