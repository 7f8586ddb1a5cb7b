"""Gaussian profiles and surfaces of known fractal dimension."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xfractal._arguments import (
    is_whole,
    number_between,
    one_of,
    positive_number,
    real_number,
    whole_number,
)
from xfractal._simulation.fields import add_outliers, blended_fields, exact_fields
from xfractal._simulation.lattice import Lattice
from xfractal._simulation.memory import check_memory
from xfractal._simulation.models import MODELS, Model
from xfractal._simulation.nonstationary import matern_profiles

_DEFAULT_TAU = {"cauchy": 1.0, "dagum": 2.0}


def simulate(
    shape: int | Sequence[int],
    alpha: float | ArrayLike,
    model: str = "fbm",
    seed: int | np.random.Generator | np.random.SeedSequence | None = None,
    replicates: int | None = None,
    *,
    c: float | ArrayLike = 1,
    tau: float | None = None,
    ratio: float = 1,
    azimuth: float = 0,
    outliers: int = 0,
    outlier_scale: float = 0.1,
) -> xr.DataArray:
    """Simulate an exact Gaussian profile or surface over the unit interval or square.

    The fractal dimension is 2 − alpha/2 for a profile and 3 − alpha/2 for a surface.

    Parameters
    ----------
    shape : int or (int, int)
        The points of a profile, or of a surface along y and x. Each axis runs from 0 to 1, ends
        included, so only a square shape has square cells.
    alpha : float or array
        The fractal index, in (0, 2]; for ``"dagum"``, in (0, tau). An array that broadcasts to
        `shape` makes it vary in space. That is exact for a Matérn profile. Otherwise it is an
        approximation: exact fields from the same noise, at most 0.1 apart in alpha, are
        interpolated cell by cell.
    model : {"fbm", "matern", "powered_exponential", "cauchy", "dagum"}
        From Table 1 of Gneiting, Ševčíková and Percival (2012). ``"fbm"`` has the semivariogram
        ``|c t|**alpha`` and is 0 at the origin. The others are stationary, with variance 1.
    seed : int, numpy.random.Generator or numpy.random.SeedSequence, optional
        The same seed gives the same values.
    replicates : int, optional
        The length of a leading ``replicate`` dim of independent fields.
    c : float or array
        Multiplies distances: a larger `c` gives a shorter range. It may be an array only for a
        Matérn profile.
    tau : float, optional
        The second parameter of ``"cauchy"`` (above 0; 1 by default) and of ``"dagum"`` (in (0, 2];
        2 by default).
    ratio, azimuth : float
        Geometric anisotropy of a surface: features are `ratio` (at least 1) times as long along
        `azimuth`, the smoothest direction, in degrees clockwise from +y. `c` applies across it.
    outliers : int
        The number of times that normal noise is added to a random point of each field.
    outlier_scale : float
        The standard deviation of that noise.

    Returns
    -------
    xarray.DataArray
        ``height``, with dim ``x`` or dims ``y`` and ``x``, and the parameters as attrs.

    Raises
    ------
    ValueError
        If the request needs over 8 GiB, or cannot be simulated exactly.

    Examples
    --------
    >>> import xfractal
    >>> xfractal.simulate((65, 65), alpha=1.2, model="matern", seed=0, replicates=3).sizes
    Frozen({'replicate': 3, 'y': 65, 'x': 65})
    """
    shape = _check_shape(shape)
    count = 1 if replicates is None else whole_number("replicates", replicates)
    outliers = whole_number("outliers", outliers, least=0)
    check_memory(
        8 * count * math.prod(shape) + 16 * outliers,
        f"shape={shape} with replicates={replicates} and outliers={outliers}",
        "Ask for a smaller shape, or for fewer at a time.",
    )
    model = one_of("model", model, MODELS)
    alphas, cs = _positive_values("alpha", alpha, shape), _positive_values("c", c, shape)
    chosen = _check_model(model, float(alphas.max()), float(cs.min()), tau)
    anisotropy = _check_anisotropy(ratio, azimuth, shape)
    outlier_scale = number_between("outlier_scale", outlier_scale, 0, math.inf)
    rng = _generator(seed)

    fields, method = _fields(chosen, alphas, cs, Lattice.unit(shape, **anisotropy), count, rng)
    if outliers:
        add_outliers(fields, outliers, outlier_scale, rng)
    attrs = {"long_name": "simulated height", "model": model, "simulation": method}
    attrs |= {name: float(v) for name, v in {"alpha": alphas, "c": cs}.items() if v.ndim == 0}
    attrs |= {"tau": chosen.tau} if model in _DEFAULT_TAU else {}
    attrs |= anisotropy
    attrs |= {"outliers": outliers, "outlier_scale": outlier_scale} if outliers else {}
    result = _label(fields.reshape(count, *shape), attrs)
    return result.isel(replicate=0, drop=True) if replicates is None else result


def _fields(
    model: Model,
    alpha: np.ndarray,
    c: np.ndarray,
    lattice: Lattice,
    count: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, str]:
    if alpha.ndim == c.ndim == 0:
        return exact_fields(model, lattice, count, rng), "exact"
    if model.name == "matern" and lattice.rows == 1:
        alpha, c = np.broadcast_arrays(alpha, c)
        return matern_profiles(alpha, c, count, rng), "exact"
    if c.ndim:
        raise ValueError(
            f"c varies from {c.min():g} to {c.max():g}, but may vary only along a profile with "
            f"model='matern'. Give one number."
        )
    return blended_fields(model, alpha, lattice, count, rng), "interpolated in alpha"


def _label(fields: np.ndarray, attrs: dict[str, Any]) -> xr.DataArray:
    count, *shape = fields.shape
    coords: dict[str, np.ndarray] = {"replicate": np.arange(count)}
    coords |= {
        dim: np.linspace(0, 1, n) for dim, n in zip(("y", "x")[-len(shape) :], shape, strict=True)
    }
    return xr.DataArray(fields, coords, dims=list(coords), name="height", attrs=attrs)


def _check_shape(shape: Any) -> tuple[int, ...]:
    rule = f"shape={shape!r} must be one whole number of at least 2 for a profile, or two for a "
    rule += "surface, such as 1025 or (257, 257)."
    sizes = shape.tolist() if isinstance(shape, np.ndarray) else shape
    sizes = [sizes] if is_whole(sizes) else sizes
    if not isinstance(sizes, tuple | list) or not all(map(is_whole, sizes)):
        raise TypeError(rule)
    if len(sizes) not in (1, 2) or min(sizes) < 2:
        raise ValueError(rule)
    return tuple(map(int, sizes))


def _positive_values(name: str, value: Any, shape: tuple[int, ...]) -> np.ndarray:
    """One number as a 0-d array, or values that differ broadcast to `shape`."""
    if isinstance(value, xr.DataArray) and set(value.dims) <= set(
        dims := ("y", "x")[-len(shape) :]
    ):
        value = value.expand_dims([d for d in dims if d not in value.dims]).transpose(*dims)
    values = np.ma.asarray(value)
    if values.ndim == 0:
        return np.array(positive_number(name, values.item()))
    if values.dtype.kind not in "fiu":
        raise TypeError(f"{name} holds {values.dtype} values, but must hold real numbers.")
    plain = np.ma.filled(values.astype(float), np.nan)
    try:
        spread = np.broadcast_to(plain, shape)
    except ValueError:
        raise ValueError(
            f"{name} has shape {values.shape}, but must be one number or broadcast to {shape}."
        ) from None
    least, most = (positive_number(name, float(end)) for end in (plain.min(), plain.max()))
    return np.array(least) if least == most else spread


def _check_model(name: str, alpha: float, c: float, tau: Any) -> Model:
    if alpha > 2:
        raise ValueError(
            f"alpha={alpha:g} must be above 0 and at most 2. For a fractal dimension D, use "
            f"2·(2 − D) for a profile and 2·(3 − D) for a surface."
        )
    if name not in _DEFAULT_TAU:
        if tau is not None:
            raise ValueError(f"tau={tau!r} is only for 'cauchy' and 'dagum', not model={name!r}.")
        return Model(name, alpha, c)
    tau = _DEFAULT_TAU[name] if tau is None else positive_number("tau", tau)
    if name == "dagum" and not alpha < tau <= 2:
        raise ValueError(f"alpha={alpha:g} and tau={tau:g} must have alpha < tau ≤ 2 for 'dagum'.")
    return Model(name, alpha, c, tau)


def _check_anisotropy(ratio: Any, azimuth: Any, shape: tuple[int, ...]) -> dict[str, float]:
    ratio, azimuth = number_between("ratio", ratio, 1, 1e6), real_number("azimuth", azimuth)
    if ratio == 1:
        return {}
    if len(shape) == 1:
        raise ValueError(f"ratio={ratio:g} needs a surface. Give shape two numbers, or omit ratio.")
    return {"ratio": ratio, "azimuth": azimuth % 180}


def _generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"seed={seed!r} must be a whole number of at least 0, a NumPy Generator or None."
        ) from None
