"""Whittle's likelihood over bands of frequency."""

import numpy as np

from xfractal._kernels.compilation import helper, kernel


@kernel(reorder_sums=True)
def band_power(
    coefficients: np.ndarray, gains: np.ndarray, edges: np.ndarray, power: np.ndarray
) -> None:
    """Sum `gains` times the squared coefficients (line, piece, frequency) between `edges`."""
    for row in range(len(coefficients)):
        for band in range(len(edges) - 1):
            total = 0.0
            for piece in range(coefficients.shape[1]):
                for k in range(np.uint64(edges[band]), np.uint64(edges[band + 1])):
                    total += gains[k] * coefficients[row, piece, k] ** 2
            power[row, band] = total


@kernel(reorder_sums=True)
def likeliest_alpha(
    power: np.ndarray,
    counts: np.ndarray,
    increments: int,
    widths: np.ndarray,
    alphas: np.ndarray,
    table: np.ndarray,
    estimates: np.ndarray,
) -> None:
    """Find where each line's score crosses zero, or the end of `alphas` that it points to.

    `table` has the axes (α, term, value or derivative, band). A line's expected power is the sum
    of the terms, each taken `counts` times; with no gaps, term 0 taken `increments` times.
    `alphas` must be proportional to the squared index.
    """
    last = len(alphas) - 1
    terms = np.empty(counts.shape[1], np.intp)
    model = np.empty((3, len(widths)))
    # Lines with no gaps share their weights.
    weights = np.empty((len(alphas) + 1, 2, len(widths)))
    once, first_term = np.ones(1), np.zeros(1, np.intp)
    for node in range(len(alphas)):
        _add_terms(table[node], once, first_term, len(once), model)
        _weigh(model, widths, weights, node)
    for row in range(len(power)):
        complete, present = counts[row, 0] == increments, 0
        for term in range(0 if complete else len(terms)):
            terms[present] = term
            present += counts[row, term] > 0
        low, high, low_step, high_step = -1, last + 1, np.nan, np.nan
        node = int(0.7 * last)
        while high - low > 1:
            if not complete:
                _add_terms(table[node], counts[row], terms[:present], increments, model)
                _weigh(model, widths, weights, last + 1)
            step = _scoring_step(power, row, weights, node if complete else last + 1)
            if step > 0:
                low, low_step = node, step
            elif step <= 0:
                high, high_step = node, step
            else:
                break
            target = min(max((alphas[node] + step) / alphas[last], 0.0), 1.0)
            node = min(max(int(last * np.sqrt(target)), low + 1), high - 1)
        if high - low > 1:
            estimates[row] = np.nan
        elif low < 0 or high > last:
            estimates[row] = alphas[max(low, 0)]
        else:
            share = low_step / (low_step - high_step)
            estimates[row] = alphas[low] + share * (alphas[high] - alphas[low])


@helper
def _add_terms(
    table: np.ndarray, counts: np.ndarray, terms: np.ndarray, increments: int, model: np.ndarray
) -> None:
    """Fill `model` with the expected power, its derivative, and the power with no gaps."""
    for band in range(model.shape[1]):
        model[0, band] = model[1, band] = 0
        model[2, band] = increments * table[0, 0, band]
    for term in terms:
        for band in range(model.shape[1]):
            model[0, band] += counts[term] * table[term, 0, band]
            model[1, band] += counts[term] * table[term, 1, band]


@helper
def _weigh(model: np.ndarray, widths: np.ndarray, weights: np.ndarray, slot: int) -> None:
    """Fill `weights[slot]` with each band's part in the variance and in the score for α.

    A band counts by the share of its power that gaps leave: the model is poor where that is small.
    """
    size = slopes = squares = 0.0
    for band in range(len(widths)):
        expected = model[0, band]
        weight = widths[band] / max(expected, model[2, band]) if expected > 0 else 0.0
        slope = model[1, band] / expected if expected > 0 else 0.0
        weights[slot, 0, band], weights[slot, 1, band] = weight, slope
        size += weight * expected
        slopes += weight * expected * slope
        squares += weight * expected * slope**2
    mean = slopes / size
    precision = 1 / (squares / size - mean**2)
    for band in range(len(widths)):
        deviation = weights[slot, 1, band] - mean
        weights[slot, 1, band] = weights[slot, 0, band] * deviation * precision


@helper
def _scoring_step(power: np.ndarray, row: int, weights: np.ndarray, slot: int) -> float:
    """Fisher's step in α, with the variance profiled out."""
    variance = score = 0.0
    for band in range(power.shape[1]):
        variance += weights[slot, 0, band] * power[row, band]
        score += weights[slot, 1, band] * power[row, band]
    return score / variance
