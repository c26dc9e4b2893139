"""Array types, and the checks that every public function makes."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

GRAVITY_GAL = 980.665


def checked_waves(acceleration_gal: ArrayLike, dt_s: float) -> Floats:
    if not (math.isfinite(dt_s) and dt_s > 0):
        raise ValueError(f"dt_s must be a positive time step in seconds, not {dt_s!r}")
    if np.ma.is_masked(acceleration_gal):
        raise ValueError("acceleration_gal has masked samples: the record has a gap")
    if np.iscomplexobj(acceleration_gal):
        raise ValueError("acceleration_gal must be real")
    waves = np.asarray(acceleration_gal, dtype=np.float64)
    if waves.ndim == 0 or waves.shape[-1] < 2:
        raise ValueError(
            f"acceleration_gal needs 2 or more samples on its last axis; its shape is {waves.shape}"
        )
    if not np.isfinite(waves).all():
        index = np.argwhere(~np.isfinite(waves))[0].tolist()
        raise ValueError(f"acceleration_gal{index} is {waves[tuple(index)]}")
    return waves


def vector_peak(components: Floats) -> float:
    """The largest length that the vector reaches. The components are on the first axis."""
    return math.sqrt(np.einsum("ij,ij->j", components, components).max())


def outline(waves: Floats, points: int = 700) -> Floats:
    """Each stretch's lowest and highest sample, which draws the same as the whole wave."""
    if waves.shape[1] <= 2 * points:
        return waves
    starts = np.linspace(0, waves.shape[1], points, endpoint=False).astype(int)
    extremes = [np.minimum.reduceat(waves, starts, axis=1), np.maximum.reduceat(waves, starts, axis=1)]
    return np.stack(extremes, axis=-1).reshape(len(waves), -1)
