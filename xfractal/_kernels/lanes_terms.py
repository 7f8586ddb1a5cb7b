"""Adding |increment|^p to running sums, on SIMD vectors."""

from typing import Any

import numpy as np

from xfractal._kernels import lanes
from xfractal._kernels.compilation import helper
from xfractal._kernels.lanes_power import power

RUN = 32
"""How many times a vector is added to, in the data's precision, before it goes to float64."""


def power_class(p: float) -> float:
    """The powers that have a kernel of their own stand for themselves, and 0 for any other."""
    return float(p) if p in (0.5, 1, 2, 4) else 0.0


@helper
def add_term(totals: Any, step: Any, weight: Any, form: Any) -> Any:
    """Add to a (sum, count) with a weight of 0 or 1. `form` is (power class, gaps, exponent).

    Only with `gaps` are NaN steps skipped and the rest counted.
    """
    p, gaps, exponent = form
    if p == 1:
        term = lanes.absolute(step)
    elif p == 2:
        term = step * step
    elif p == 4:
        term = (step * step) * (step * step)
    elif p == 0.5:
        term = lanes.square_root(lanes.absolute(step))
    else:
        term = power(lanes.absolute(step), exponent)
    total, count = totals
    more = lanes.multiply_add(term, weight, total)
    if gaps:
        return lanes.if_number(step, more, total), lanes.if_number(step, count + weight, count)
    return more, count


@helper
def add_increment(data: Any, at: int, shifts: Any, cells: int, form: Any, totals: Any) -> Any:
    """`add_term` of (a − b) − (c − d) or a − b, with the cells at byte offsets from an address."""
    p, four_point, gaps, exponent = form
    zero = lanes.full(data, 0)
    fill = lanes.full(data, np.nan) if gaps else zero
    step = lanes.load(at + shifts[0], cells, fill) - lanes.load(at + shifts[1], cells, fill)
    if four_point:
        other = lanes.load(at + shifts[2], cells, fill) - lanes.load(at + shifts[3], cells, fill)
        step = step - other
    return add_term(totals, step, lanes.full(data, 1), (p, gaps, exponent))
