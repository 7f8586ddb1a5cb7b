"""The Python in the README, the manual and the examples runs."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

import xfractal

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_page_runs(page):
    names = {}
    for block in BLOCK.findall(page.read_text("utf-8")):
        exec(compile(block, str(page), "exec"), names)
    assert names.get("xfractal") is xfractal


@pytest.mark.parametrize("script", ["relief_map.py", "sliding_profile.py"])
def test_example_draws_a_picture(script, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", [script])
    runpy.run_path(str(ROOT / "examples" / script), run_name="__main__")
    assert list(tmp_path.glob("*.png"))


def test_the_reference_lists_every_public_function():
    listed = set(re.findall(r"^::: xfractal\.(\w+)$", (ROOT / "docs/api.md").read_text(), re.M))
    assert listed == {name for name in dir(xfractal) if not name.startswith("_")}
