"""The nonstationary Matérn profile of Anderes and Stein (2011), by Cholesky factorisation."""

import numpy as np

from xfractal._simulation.memory import check_memory
from xfractal._simulation.models import matern_correlation

MOST_POINTS = 16_385


def matern_profiles(
    alpha: np.ndarray, c: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Profiles on the unit interval, of shape (count, points), with alpha and c at each point."""
    from scipy.linalg import LinAlgError, cholesky

    points = len(alpha)
    if points > MOST_POINTS:
        raise ValueError(
            f"shape={points} is too long for a Matérn profile whose alpha or c varies: the limit "
            f"is {MOST_POINTS:,} points. The other models let alpha vary at any length."
        )
    check_memory(
        8 * points * (points + 2 * count),
        f"Simulating {count:,} of shape={points}",
        "Ask for a smaller shape or fewer replicates.",
    )
    try:
        factor = cholesky(_lower_covariance(alpha / 2, c).T, overwrite_a=True, check_finite=False)
    except LinAlgError:
        raise ValueError(
            f"alpha up to {alpha.max():g} with c down to {c.min():g} is too smooth to simulate "
            f"exactly on shape={points}. Use a lower alpha, a larger c or a smaller shape."
        ) from None
    return rng.standard_normal((count, points)) @ factor


def _lower_covariance(order: np.ndarray, c: np.ndarray) -> np.ndarray:
    from scipy.special import gammaln

    x = np.linspace(0, 1, len(order))
    log_gamma = gammaln(order)
    covariance = np.eye(len(order))
    for i in range(1, len(order)):
        mean_order = (order[i] + order[:i]) / 2
        mean_c = np.sqrt(2 / (c[i] ** -2 + c[:i] ** -2))
        factor = np.exp(gammaln(mean_order) - (log_gamma[i] + log_gamma[:i]) / 2)
        factor *= mean_c / np.sqrt(c[i] * c[:i])
        covariance[i, :i] = factor * matern_correlation(mean_c * (x[i] - x[:i]), mean_order)
    return covariance
