"""The values of alpha that are simulated, and smooth curves through noisy results at them."""

import numpy as np


def _spaced(count: int) -> np.ndarray:
    """From 0.02 to 1.99, closer together towards 2, where estimators change fastest."""
    alphas = np.linspace(0.02, 1.99, 4096)
    warped = alphas - 0.25 * np.log(2 - alphas)
    return np.interp(np.linspace(warped[0], warped[-1], count), warped, alphas)


ALPHAS = _spaced(24)
FINE_ALPHAS = _spaced(6 * (len(ALPHAS) - 1) + 1)

_PENALTIES = np.geomspace(1e-3, 1e6, 37)


def smooth(values: np.ndarray, errors: np.ndarray | float, order: int = 3) -> np.ndarray:
    """A curve at `FINE_ALPHAS` through values at `ALPHAS` that have independent `errors`.

    This is Whittaker's smoother. The penalty on differences of this `order` is the likeliest one,
    so noise is pooled over many alphas, and a bend that stands out from the noise is kept.
    """
    from scipy.interpolate import CubicSpline

    errors = np.broadcast_to(errors, values.shape)
    differences = np.diff(np.diag(errors / np.median(errors)), order, axis=0)
    _, sizes, basis = np.linalg.svd(differences, full_matrices=False)
    parts = basis @ (values / errors)
    removed = 1 / (1 + 1 / np.outer(_PENALTIES, sizes**2))
    deviances = (removed * parts**2 - np.log(removed)).sum(axis=1)
    # Averaging over penalties, by their likelihood, keeps the curve continuous in the values.
    weights = np.exp((deviances.min() - deviances) / 2)
    fitted = values - errors * ((weights @ removed / weights.sum() * parts) @ basis)
    return CubicSpline(np.linspace(0, 1, len(ALPHAS)), fitted)(np.linspace(0, 1, len(FINE_ALPHAS)))
