"""Walk a divider along profiles."""

import numpy as np

from xfractal._kernels.compilation import kernel

# Rounded heights can land exactly on a level. They must reach it however they have been scaled.
_SLACK = 1e-7


@kernel(reorder_sums=True)
def count_steps(heights: np.ndarray, rulers: np.ndarray, steps: np.ndarray) -> None:
    """Fill `steps[ruler, line]`, for lines that start at height 0 and are straight between cells.

    A step ends where the line is first one ruler above or below the step's start. Rulers are in
    mean absolute increments. What is left at the end counts as a fraction. No whole step gives NaN.
    """
    cells = heights.shape[1]
    for row in range(len(heights)):
        line = heights[row]
        travel = 0.0
        for i in range(cells - 1):
            travel += abs(line[i + 1] - line[i])
        for index in range(len(rulers)):
            gain = (cells - 1) / (travel * rulers[index])
            level = count = 0.0
            for i in range(1, cells):
                height = gain * line[i]
                reached = min(max(level, np.floor(height + _SLACK)), np.ceil(height - _SLACK))
                count += abs(reached - level)
                level = reached
            steps[index, row] = count + abs(gain * line[-1] - level) if count > 0 else np.nan
