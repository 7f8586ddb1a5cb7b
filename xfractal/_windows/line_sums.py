"""Sums of terms over spans of the lines of a tile, through the fastest kernel that is right."""

import numpy as np

from xfractal._windows.close_sums import are_close, sweep_close
from xfractal._windows.neighbour_sums import are_neighbours, sweep_neighbours
from xfractal._windows.piece_sums import sweep_pieces
from xfractal._windows.planes import Planes, Spans, Wanted
from xfractal._windows.sliding import slide_total
from xfractal._windows.terms import Total

_FLOAT32_FLOOR = 1e-30


def line_sums(planes: Planes, wanted: Wanted, gaps: bool) -> list[Total] | None:
    """Sum terms that share a power and a number of cells.

    The cells are floats, or int16 if the terms `are_neighbours`. Without `gaps`, give up and return
    None on meeting one.
    """
    like = wanted[0][0]
    if like.factors > 1:
        tile = planes.as_tile()
        return [_sum_written_out(term.values(tile, planes.axes), spans) for term, spans in wanted]
    totals, finite = _sweep(planes, wanted, gaps)
    if not finite and not gaps:
        return None
    may_underflow = planes.cells.dtype == np.float32 and like.p not in (0.5, 1)
    if may_underflow or not finite:
        floor = max(_FLOAT32_FLOOR, _FLOAT32_FLOOR**like.p) if may_underflow else 0
        _repair(planes, wanted, totals, floor)
    return totals


def _sweep(planes: Planes, wanted: Wanted, gaps: bool) -> tuple[list[Total], bool]:
    if are_neighbours(planes, wanted):
        return sweep_neighbours(planes, wanted, gaps)
    apart = [request for request in wanted if not are_close(planes, request[1])]
    totals, finite = sweep_pieces(planes, apart, gaps) if apart else ([], True)
    for place, (term, spans) in enumerate(wanted):
        if (finite or gaps) and are_close(planes, spans):
            total, also_finite = sweep_close(planes, term, spans, gaps)
            totals.insert(place, total)
            finite &= also_finite
    return totals, finite


def _repair(planes: Planes, wanted: Wanted, totals: list[Total], floor: float) -> None:
    """Redo in float64 what infinite cells, or powers beyond the range of float32, have spoilt.

    Only the sums that they touch are replaced, so one wild cell changes no bit of other windows.
    """
    doubtful = [
        ((total.sum < floor) & (total.count > 0) & any(term.shift)) | ~np.isfinite(total.sum)
        for (term, _), total in zip(wanted, totals, strict=True)
    ]
    if not any(map(np.any, doubtful)):
        return
    wide = planes.as_tile().astype(float)
    wide[np.isinf(wide)] = np.nan
    again, _ = _sweep(Planes(wide, planes.axes), wanted, gaps=True)
    for total, exact, where in zip(totals, again, doubtful, strict=True):
        np.copyto(total.sum, exact.sum, where=where)
        if isinstance(total.count, np.ndarray):
            np.copyto(total.count, exact.count, where=where)


def _sum_written_out(terms: np.ndarray, spans: Spans) -> Total:
    present = ~np.isnan(terms)
    return slide_total(Total(np.where(present, terms, 0), present.astype(float)), spans)
