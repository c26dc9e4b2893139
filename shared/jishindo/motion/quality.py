"""Signs that a record does not show the whole motion."""

import numpy as np

from jishindo.motion.arrays import Floats


def is_clipped(wave: Floats) -> bool:
    """Whether the wave runs into a flat top, or keeps meeting exactly one extreme. It must have no offset."""
    for side in (wave, -wave):
        top = side.max()
        near = side >= top * (1 - 3e-4)
        # A weak record has few levels, and meets its highest often.
        if top <= 0 or near.sum() < 3 or top < 100 * np.diff(np.unique(side)).min(initial=np.inf):
            continue
        flats = np.flatnonzero(~near[:-3] & near[1:-2] & near[2:-1] & near[3:])
        exact = side >= top * (1 - 1e-9)
        arrivals = np.flatnonzero(~exact[:-1] & exact[1:])
        # A smooth crest has no corner, and a steady sine meets its peak the same way each time.
        if (side[flats] < 0.995 * top).any() or (
            exact.sum() > 2 and len(arrivals) and np.ptp(side[arrivals]) > 0.02 * top
        ):
            return True
    return False


def ends_in_strong_motion(squared: Floats, dt_s: float) -> bool:
    """Whether the last two seconds have over half the amplitude of the strongest two."""
    width = min(len(squared), round(2 / dt_s))
    energies = squared[len(squared) % width :].reshape(-1, width).sum(axis=1)
    return bool(energies[-1] > energies.max() / 4)
