"""The package runs where nothing can be written."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import xfractal

SCRIPT = "import xfractal as f; print(float(f.sample()[0].fractal.madogram()), f.__file__)"


def test_no_writable_cache(tmp_path):
    package = tmp_path / "xfractal"
    caches = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(xfractal.__file__).parent, package, ignore=caches)
    # A file in a folder's place stops even root, which permissions would not.
    blocked = package / "_kernels" / "__pycache__"
    blocked.touch()
    folders = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        cwd=tmp_path,
        env=os.environ | folders,
        capture_output=True,
        text=True,
    )
    assert run.stderr == ""
    found, path = run.stdout.split(maxsplit=1)
    assert path.startswith(str(package))
    assert float(found) == pytest.approx(float(xfractal.sample()[0].fractal.madogram()))
    assert not list(tmp_path.rglob("*.nbi"))
