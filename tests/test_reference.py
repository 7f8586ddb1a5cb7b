"""Every estimator that R's fractaldim has gives its numbers."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xfractal

FOLDER = Path(__file__).parent / "reference"
CASES = json.loads((FOLDER / "cases.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda c: f"{c['method']}-{c['input']}")
def test_matches_r(case):
    with np.load(FOLDER / "inputs.npz") as inputs:
        data = xr.DataArray(inputs[case["input"]])
    windows = {name: case[name] for name in ("window", "step") if name in case}
    result = getattr(xfractal, case["method"])(data, **case["options"], **windows)
    np.testing.assert_allclose(result, case["dimension"], rtol=0, atol=1e-8)
