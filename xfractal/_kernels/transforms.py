"""Loops around the cosine and wavelet transforms.

All work in float64 on heights above each line's first cell. The logarithm of a small coefficient
needs more digits than float32 has, and an offset would use them up.
"""

import numpy as np

from xfractal._kernels import lanes
from xfractal._kernels.compilation import helper, kernel
from xfractal._kernels.lanes_power import log2

TILE = 4
"""`project` needs both its numbers of rows to be multiples of this."""

_EPSILON = 2.0**-52
_SINGLE_EPSILON = 2.0**-23
_LEAST_NORMAL = 2.0**-1022


@helper
def _relief(line: np.ndarray) -> float:
    """The largest distance of a height from the first."""
    first = np.float64(line[0])
    # Positive floats sort as their bits do, and only a maximum of integers vectorises.
    bits = np.int64(0)
    for i in range(len(line)):
        bits = max(bits, np.float64(abs(line[i] - first)).view(np.int64))
    return np.int64(bits).view(np.float64)


@helper
def _is_straight(line: np.ndarray) -> bool:
    """Whether the line is level, or a ramp from which only rounding departs."""
    first, last = np.float64(line[0]), np.float64(line[-1])
    gradient = (last - first) / (len(line) - 1)
    largest = max(abs(first), abs(last))
    departure, single = 0.0, True
    for i in range(len(line)):
        departure = max(departure, abs(line[i] - first - gradient * i))
        single &= np.float32(line[i]) == line[i]
        rounding = largest * (2 * _SINGLE_EPSILON if single else 8 * _EPSILON)
        if departure > min(rounding, abs(last - first) / 4096):
            return False
    return True


@kernel()
def residue_levels(lines: np.ndarray, levels: np.ndarray) -> None:
    """Find, for each line, the size up to which a cosine sum cannot be told from zero."""
    for row in range(len(lines)):
        line = lines[row]
        relief = _relief(line)
        # The heights' own rounding counts too, but not so far that an offset blanks real sums.
        rounding = _EPSILON * relief * (4 + min(abs(line[0]) / relief, 1024.0))
        levels[row] = np.inf if _is_straight(line) else rounding * np.sqrt(len(line))


@kernel()
def log_squares(sums: np.ndarray, first: int, levels: np.ndarray, logs: np.ndarray) -> None:
    """Fill `logs` from the `sums` in column `first` on; NaN up to the row's level."""
    none, factor = lanes.full(logs, np.nan), lanes.full(logs, 2 * np.log(2))
    width, most = lanes.width(logs), lanes.full(logs, np.inf)
    for row in range(len(logs)):
        source = np.int64(sums.ctypes.data) + row * sums.strides[0] + 8 * first
        target = np.int64(logs.ctypes.data) + row * logs.strides[0]
        least = lanes.full(logs, max(levels[row], _LEAST_NORMAL))
        for i in range(0, logs.shape[1], width):
            cells = min(width, logs.shape[1] - i)
            size = lanes.absolute(lanes.load(source + 8 * i, cells, none))
            log = lanes.if_less(size, most, factor * log2(size), none)
            log = lanes.if_less(least, size, log, none)
            if cells == width:
                lanes.store(target + 8 * i, width, log)
            else:
                lanes.store(target + 8 * i, cells, log)


@kernel()
def centre(lines: np.ndarray, heights: np.ndarray) -> None:
    """Subtract from each line its first cell."""
    for row in range(len(lines)):
        first = np.float64(lines[row, 0])
        for i in range(lines.shape[1]):
            heights[row, i] = lines[row, i] - first


@kernel()
def interleave(lines: np.ndarray, heights: np.ndarray) -> None:
    """Centre lines of even length: the even cells first, then the odd ones backwards."""
    cells = lines.shape[1]
    for row in range(len(lines)):
        line, first = lines[row], np.float64(lines[row, 0])
        for i in range(cells // 2):
            heights[row, i] = line[2 * i] - first
            heights[row, np.uint64(cells - 1 - i)] = line[2 * i + 1] - first


@kernel()
def untangle(spectra: np.ndarray, weights: np.ndarray, sums: np.ndarray) -> None:
    """Combine terms k and −k of spectra held as (real, imaginary) pairs, for 0 < k < N/2."""
    cells = spectra.shape[1]
    for row in range(len(spectra)):
        spectrum = spectra[row]
        for k in range(1, sums.shape[1]):
            up, down = np.uint64(2 * k), np.uint64(cells - 2 * k)
            sums[row, k] = (
                weights[k, 0] * spectrum[up]
                + weights[k, 1] * spectrum[up + np.uint64(1)]
                + weights[k, 2] * spectrum[down]
                + weights[k, 3] * spectrum[down + np.uint64(1)]
            )


@kernel()
def fold(lines: np.ndarray, folded: np.ndarray) -> None:
    """Add cells i and n − i, which share their cosine, with the trapezoid rule's weights."""
    n = lines.shape[1] - 1
    for row in range(len(lines)):
        line, sums = lines[row], folded[row]
        first = np.float64(line[0])
        for i in range(n // 2 + 1):
            sums[i] = (line[i] - first) + (line[np.uint64(n - i)] - first)
        sums[0] /= 2
        if n % 2 == 0:
            sums[n // 2] /= 2


@helper
def _add_products(
    sums: tuple[float, ...], factor: float, others: tuple[float, ...]
) -> tuple[float, float, float, float]:
    return (
        sums[0] + factor * others[0],
        sums[1] + factor * others[1],
        sums[2] + factor * others[2],
        sums[3] + factor * others[3],
    )


@kernel(reorder_sums=True)
def project(rows: np.ndarray, basis: np.ndarray, products: np.ndarray) -> None:
    """Compute `rows @ basis.T`, in tiles that stay in registers.

    BLAS would start threads of its own, and round a row according to its place in the batch.
    """
    for k in range(0, len(basis), TILE):
        b0, b1, b2, b3 = basis[k], basis[k + 1], basis[k + 2], basis[k + 3]
        for row in range(0, len(rows), 2):
            r0, r1 = rows[row], rows[row + 1]
            s0 = s1 = (0.0, 0.0, 0.0, 0.0)
            for i in range(rows.shape[1]):
                waves = (b0[i], b1[i], b2[i], b3[i])
                s0 = _add_products(s0, r0[i], waves)
                s1 = _add_products(s1, r1[i], waves)
            for j in range(TILE):
                products[row, k + j] = s0[j]
                products[row + 1, k + j] = s1[j]


@kernel()
def standardise(lines: np.ndarray, heights: np.ndarray, reliefs: np.ndarray) -> None:
    """Centre each line and divide it by its relief, so that no square overflows or vanishes."""
    for row in range(len(lines)):
        line = lines[row]
        reliefs[row] = _relief(line)
        first, factor = np.float64(line[0]), 1 / reliefs[row]
        for i in range(len(line)):
            heights[row, i] = (line[i] - first) * factor
