import shlex

import pytest
from click.testing import CliRunner

import xfractal
from xfractal._cli import main


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command in an empty folder, and check whether it succeeded."""
    monkeypatch.chdir(tmp_path)

    def run(line, fails=False):
        result = CliRunner().invoke(main, shlex.split(line), prog_name="xfractal")
        assert isinstance(result.exception, SystemExit | None), result.exception
        assert bool(result.exit_code) == fails, result.output
        return result

    return run


@pytest.fixture
def dem(tmp_path):
    """Part of the bundled grid, also saved as dem.nc."""
    part = xfractal.sample()[200:360, 100:292].astype("float32").drop_encoding()
    part.to_netcdf(tmp_path / "dem.nc")
    return part


@pytest.fixture
def profile(tmp_path):
    """A simulated profile, also saved as profile.csv."""
    path = xfractal.simulate(600, alpha=1.0, seed=0)
    path.rename("z").to_series().to_csv(tmp_path / "profile.csv")
    return path
