"""Which windows to mark as doubtful, and why."""

import numpy as np
import xarray as xr

from xfractal._measures.flags import Flag
from xfractal._plot.results import LAYER


def flagged(result: xr.Dataset) -> tuple[np.ndarray, str]:
    """The windows that have both an estimate and a flag, and the share under the main flags."""
    estimated = np.isfinite(result[LAYER].values)
    if "flags" not in result:
        return np.zeros_like(estimated), ""
    flags = (
        np.nan_to_num(result["flags"].transpose(*result[LAYER].dims).values).astype(int) * estimated
    )
    counts = {name: np.count_nonzero(flags & flag) for name, flag in Flag.__members__.items()}
    shares = [
        f"{name} {share:.0%}"
        if (share := counts[name] / estimated.sum()) >= 0.01
        else f"{name} <1%"
        for name in sorted(filter(counts.get, counts), key=lambda name: -counts[name])
    ]
    return flags != 0, "flagged: " + ", ".join(shares[:3] + ["…"] * (len(shares) > 3))
