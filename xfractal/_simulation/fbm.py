"""Fractional Brownian motion in bulk, for the bootstrap."""

import numpy as np

from xfractal._simulation.fields import BATCH_CELLS, complex_noise, exact_embeddings, store_pairs
from xfractal._simulation.lattice import Lattice
from xfractal._simulation.models import Model


def fbm_fields(
    shape: tuple[int, ...],
    alpha: float,
    count: int,
    rng: np.random.Generator,
    *,
    independent: bool = True,
) -> np.ndarray:
    """Fields of shape (count, *shape) that start at 0, with semivariogram (lag in cells)^alpha.

    The rough part is worked in single precision on grids short enough to allow it. With
    `independent=False` a surface's torus is cut into as many tiles as fit, four for a square. Each
    field is still exact, but has the slight dependence on its neighbours that a map's windows have.
    """
    rows, columns = (1, *shape)[-2:]
    if rows > columns:
        turned = fbm_fields(shape[::-1], alpha, count, rng, independent=independent)
        return np.ascontiguousarray(turned.swapaxes(1, 2))
    (embedding,) = exact_embeddings([Model("fbm", alpha)], Lattice(rows, columns), count)
    torus = embedding.amplitudes
    tiles = (1, 1) if independent else (torus.shape[0] // rows, torus.shape[1] // columns)
    per_torus = 2 * tiles[0] * tiles[1]
    batch = per_torus * max(BATCH_CELLS // 4 // torus.size, 1)
    draw = _single_noise if columns <= 4096 else complex_noise
    fields = np.empty((count, rows, columns))
    for start in range(0, count, batch):
        tori = -(-min(batch, count - start) // per_torus)
        rough = embedding.rough(draw(rng, tori, torus.size), tiles)
        rough = rough.reshape(tori, tiles[0], rows, tiles[1], columns).swapaxes(2, 3)
        rough = rough.reshape(-1, rows, columns)
        noise = complex_noise(rng, len(rough), embedding.smooth_size)
        store_pairs(embedding.complete(rough, noise), fields[start:])
    return fields.reshape(count, *shape)


def _single_noise(rng: np.random.Generator, count: int, size: int) -> np.ndarray:
    """Box and Muller's method: in single precision it vectorises, and beats `standard_normal`."""
    radius, angle = rng.random((2, count, size), dtype=np.float32)
    radius = np.sqrt(-2 * np.log(1 - radius))
    angle *= 2 * np.pi
    noise = np.empty((count, size), np.complex64)
    np.multiply(radius, np.cos(angle), out=noise.real)
    np.multiply(radius, np.sin(angle), out=noise.imag)
    return noise
