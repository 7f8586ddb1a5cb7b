"""The interval layers of `estimate`, computed or lazy like the estimates that they go with."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from xfractal._api.analysis import Analysis
from xfractal._arguments import real_number
from xfractal._estimators.base import Estimator
from xfractal._intervals.design import choose_design
from xfractal._intervals.table import Table, build_table
from xfractal._measures.estimates import clipped
from xfractal._version import __version__

INTERVAL_LAYERS = {
    "lower": "lower confidence limit of the fractal dimension",
    "upper": "upper confidence limit of the fractal dimension",
    "standard_error": "standard error of the fractal dimension",
}


def checked_confidence(value: Any) -> float:
    confidence = real_number("confidence", value)
    if not 0 < confidence < 1:
        raise ValueError(
            f"confidence={value!r} must be above 0 and below 1. For a 90% interval, use 0.9."
        )
    return confidence


class Intervals:
    """The intervals that a call asks for. Making one checks the call and simulates nothing."""

    def __init__(
        self, analysis: Analysis, estimators: Sequence[Estimator], confidence: float, seed: int
    ) -> None:
        self.attrs = {"confidence": confidence, "seed": seed if seed < 2**31 else str(seed)}
        self._designs = [choose_design(e, analysis.shape, analysis.min_valid) for e in estimators]
        self._confidence, self._seed = confidence, seed
        self._limit = partial(clipped, ndim=len(analysis.shape), clip=analysis.clip)

    def layers(self, stack: Any) -> list[tuple[str, Any, dict[str, Any]]]:
        """The name, values by method, and attrs of each layer, from the stack of `Estimates`."""
        count = len(self._designs)
        builders = [
            partial(build_table, design, self._confidence, self._seed, stack.dtype)
            for design in self._designs
        ]
        if isinstance(stack, np.ndarray):
            values = _look_up(stack, *(build() for build in builders))
        else:
            values = stack.map_blocks(
                _look_up,
                *map(_as_task, builders),
                chunks=((3 * count,), *stack.chunks[1:]),
                meta=np.empty((0,) * stack.ndim, stack.dtype),
            )
        lower, upper, error = (values[k::3] for k in range(3))
        found = (self._limit(lower), self._limit(upper), error)
        return [
            (name, layer, {"long_name": long_name, "units": "1", **self.attrs})
            for (name, long_name), layer in zip(INTERVAL_LAYERS.items(), found, strict=True)
        ]


def _as_task(build: partial[Table]) -> Any:
    from dask.base import tokenize
    from dask.delayed import Delayed

    key = f"fractal-table-{tokenize(repr(build.args), __version__)}"
    return Delayed(key, {key: (build,)})


def _look_up(stack: np.ndarray, *tables: Table) -> np.ndarray:
    pairs = stack[-1 - len(tables) : -1]
    found = [table.look_up(stack[k], stack[-1], pairs[k]) for k, table in enumerate(tables)]
    return found[0] if len(found) == 1 else np.concatenate(found)
