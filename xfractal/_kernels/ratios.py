"""Ratios of means as keys for a median, in one pass and with no temporary arrays."""

from typing import Any

import numpy as np

from xfractal._kernels.compilation import kernel


@kernel()
def ratio_keys(far: Any, near: Any, far_count: Any, near_count: Any, keys: Any) -> None:
    """Infinity stands for a ratio that is not positive. Counts are one each, or one for all."""
    if len(far_count) == 1:
        above, below = near_count[0], far_count[0]
        for i in range(len(keys)):
            key = keys.dtype.type(far[i] * above / (near[i] * below))
            keys[i] = key if key > 0 else np.inf
    else:
        for i in range(len(keys)):
            key = keys.dtype.type(far[i] * near_count[i] / (near[i] * far_count[i]))
            keys[i] = key if key > 0 else np.inf
