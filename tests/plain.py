"""The increment estimators and the window rules, written slowly and obviously."""

import itertools
import math

import numpy as np

STENCILS = {1: (-1, 1), 2: (1, -2, 1)}


def increments(z, points):
    """The complete increments, for a mapping from a cell's offset to its weight."""
    offsets = np.array(list(points))
    offsets -= offsets.min(axis=0)
    room = np.maximum(np.array(z.shape) - offsets.max(axis=0), 0)
    return sum(
        weight * z[tuple(slice(o, o + n) for o, n in zip(offset, room, strict=True))]
        for offset, weight in zip(offsets, points.values(), strict=True)
    )


def mean(values, trim=0):
    values = np.sort(values[np.isfinite(values)])
    if not len(values):
        return np.nan
    if trim == 0.5:
        return np.median(values)
    cut = int(round(trim * len(values), 9))
    return values[cut : len(values) - cut].mean()


def slope(distances, values):
    if not np.all(np.array(values) > 0):
        return np.nan
    return np.polyfit(np.log(distances), np.log(values), 1)[0]


def enough(z, min_valid):
    return np.isfinite(z).sum() >= round(min_valid * z.size, 9)


def variation(x, p=1, order=1, lags=(1, 2), trim=0, multipower=1, min_valid=0.5):
    if not enough(x, min_valid):
        return np.nan
    values = []
    for lag in lags:
        powers = abs(increments(x, {(i * lag,): w for i, w in enumerate(STENCILS[order])}))
        count, span = len(powers) - (multipower - 1) * order * lag, order * lag
        factors = [powers[k * span : k * span + count] for k in range(multipower)]
        values.append(mean(np.prod(factors, axis=0) ** (p / multipower), trim))
    return 2 - slope(lags, values) / p


def transect(z, along=None, min_valid=0.5, **options):
    lines = {None: [*z, *z.T], "x": z, "y": z.T}[along]
    estimates = [variation(line, min_valid=min_valid, **options) for line in lines]
    estimates = [d for d in estimates if np.isfinite(d)]
    return 1 + np.median(estimates) if estimates and enough(z, min_valid) else np.nan


def isotropic(z, p=1, lags=(1, 2), order=1, min_valid=0.5):
    points = {}
    for lag, (a, b) in itertools.product(lags, [(0, 1), (1, 0), (1, 1), (1, -1)]):
        distance = lag * math.hypot(a, b)
        # For lags (l, 2l) the diagonal has no weight, so an empty or level one does no harm.
        if distance <= max(lags) and not (a and b and tuple(lags) == (lags[0], 2 * lags[0])):
            stencil = {(i * lag * a, i * lag * b): w for i, w in enumerate(STENCILS[order])}
            points.setdefault(distance, []).append(mean(abs(increments(z, stencil)) ** p))
    values = [np.mean(means) for means in points.values()]
    return 3 - slope(list(points), values) / p if enough(z, min_valid) else np.nan


def filter(z, **options):
    return isotropic(z, order=2, **options)


def square_increment(z, p=1, lags=(1, 2), min_valid=0.5):
    stencils = [{(0, 0): 1, (0, n): -1, (n, 0): -1, (n, n): 1} for n in lags]
    values = [mean(abs(increments(z, stencil)) ** p) for stencil in stencils]
    return 3 - slope(lags, values) / p if enough(z, min_valid) else np.nan


def window_cells(n, window, step, boundary):
    """The cells of each window along an axis; n stands for one outside."""
    if boundary == "trim":
        starts = range(0, n - window + 1, step)
    else:
        starts = [i * step - (window - step + 1) // 2 for i in range(math.ceil(n / step))]
    cells = np.add.outer(starts, np.arange(window))
    return cells % n if boundary == "wrap" else np.where((cells < 0) | (cells >= n), n, cells)


def mapped(function, z, axes, window, step, boundary="trim", **options):
    """`function` of each window along `axes`, in an array with the axes of z."""
    last = range(-len(axes), 0)
    z = np.moveaxis(np.where(np.isfinite(z), z, np.nan).astype(float), axes, last)
    others, sizes = z.shape[: -len(axes)], z.shape[-len(axes) :]
    z = np.pad(z, [(0, 0)] * len(others) + [(0, 1)] * len(axes), constant_values=np.nan)
    cells = [window_cells(*each, boundary) for each in zip(sizes, window, step, strict=True)]
    out = [
        function(z[other][np.ix_(*chosen)], **options)
        for other in np.ndindex(others)
        for chosen in itertools.product(*cells)
    ]
    return np.moveaxis(np.reshape(out, (*others, *map(len, cells))), last, axes)


def rough(shape, seed=0):
    """Ground that is rough along every axis."""
    z = np.random.default_rng(seed).standard_normal(shape)
    return sum(z.cumsum(axis) for axis in range(z.ndim)) + z
