"""Signs that a record does not show the whole motion."""

import numpy as np

from jishindo.motion.arrays import Floats


def is_clipped(wave: Floats) -> bool:
    """Whether the wave keeps meeting exactly the same extreme, with a corner. It must have no offset."""
    for side in (wave, -wave):
        top = side.max()
        at_top = side >= top - 1e-9 * abs(top)
        if top <= 0 or at_top.sum() < 3:
            continue
        # A weak record has few levels, and meets its highest often.
        if top < 100 * np.diff(np.unique(side)).min(initial=np.inf):
            continue
        drops = top - side[np.flatnonzero(~at_top[:-1] & at_top[1:])]
        is_flat = bool((at_top[2:] & at_top[1:-1] & at_top[:-2]).any())
        # A steady sine meets its peak again and again too, but the same way each time.
        if len(drops) and drops.max() > 0.003 * top and (is_flat or np.ptp(drops) > 0.003 * top):
            return True
    return False


def ends_in_strong_motion(squared: Floats, dt_s: float) -> bool:
    """Whether the last two seconds have over half the amplitude of the strongest two."""
    width = min(len(squared), round(2 / dt_s))
    energies = squared[len(squared) % width :].reshape(-1, width).sum(axis=1)
    return bool(energies[-1] > energies.max() / 4)
