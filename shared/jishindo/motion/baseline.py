"""Integration in time, and the correction that brings the ground to rest where it started."""

import numpy as np

from jishindo.motion.arrays import Floats


def integral(values: Floats, dt_s: float) -> Floats:
    """The running trapezoid integral along the last axis, from zero."""
    running = np.cumsum(values, axis=-1)
    running -= (values + values[..., :1]) / 2
    running *= dt_s
    return running


class Baseline:
    """Removes the envelope times a straight line, so that quiet stretches stay quiet."""

    def __init__(self, envelope: Floats) -> None:
        time = np.linspace(0, 1, len(envelope))
        self._shapes = np.array([envelope, envelope * time]) / envelope.max()
        trapezoid = np.ones(len(time))
        trapezoid[[0, -1]] = 0.5
        # The final velocity and displacement, each to a factor.
        self.ends = np.array([trapezoid, trapezoid * (1 - time)])
        self._amounts = np.linalg.solve(self.ends @ self._shapes.T, self.ends)

    def corrected(self, wave: Floats) -> Floats:
        return np.asarray(wave - (self._amounts @ wave) @ self._shapes)
