import functools
import importlib
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def scripts():
    """The folder of the studies, whose modules can be imported while this is in use."""
    folder = Path(__file__).resolve().parents[2] / "examples" / "paper"
    pytest.importorskip("matplotlib")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield folder


@pytest.fixture(scope="session")
def study(scripts):
    """A study's module, by name."""
    return importlib.import_module


@pytest.fixture(scope="session")
def quick(study):
    """A study's numbers under --quick, by name."""
    return functools.cache(lambda name: study(name).measure(quick=True))
