"""What only a real process shows: terminals, signals and a disk that fills."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr

import xfractal

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs terminals and signals")

COMMAND = [sys.executable, "-m", "xfractal"]


def test_progress_bar_on_a_terminal(run, dem):
    screen, terminal = os.openpty()
    line = [*COMMAND, "map", "dem.nc", "map.nc", "--window", "32", "--json"]
    done = subprocess.run(line, stdout=subprocess.PIPE, stderr=terminal, text=True, check=True)
    shown = os.read(screen, 10_000)
    os.close(screen), os.close(terminal)
    assert b"100%" in shown
    assert done.stdout.startswith("{")


@pytest.mark.parametrize(("stop", "more"), [(signal.SIGTERM, ""), (signal.SIGINT, "--workers 2")])
def test_interrupt_then_resume(run, stop, more):
    data = xfractal.sample()[:320, :384].astype("float32").drop_encoding()
    data.to_netcdf("relief.nc")
    expected = data.fractal.transect(window=32)
    line = "map relief.nc map.zarr --window 32 --chunks 32"
    process = subprocess.Popen(
        [*COMMAND, *line.split(), *more.split()],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    try:
        while not any(Path("map.zarr/fractal_dimension").glob("[0-9]*")):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.005)
        os.killpg(process.pid, signal.SIGSTOP)
        family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(True)]
        sockets = [each for member in family for each in member.net_connections()]
        os.killpg(process.pid, stop)  # as a terminal does
        os.killpg(process.pid, signal.SIGCONT)
        message = process.communicate(timeout=60)[1]
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == 128 + stop
    assert message.strip() == "Interrupted. To continue map.zarr, repeat the command with --resume."
    assert {each.laddr.ip for each in sockets} == ({"127.0.0.1"} if more else set())
    run(f"{line} --resume")
    np.testing.assert_allclose(xr.open_zarr("map.zarr").fractal_dimension, expected)


def test_full_disk_keeps_the_old_map(run, dem):
    import resource

    line = "map dem.nc map.nc --window 8 --step 1 --overwrite"
    run(line)
    before = Path("map.nc").read_bytes()
    done = subprocess.run(
        [*COMMAND, *line.split()],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000)),
    )
    assert done.returncode == 1
    assert "disk" in done.stderr
    assert len(done.stderr.splitlines()) == 1
    assert Path("map.nc").read_bytes() == before
    assert sorted(os.listdir()) == ["dem.nc", "map.nc"]
