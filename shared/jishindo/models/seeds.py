"""Random numbers that don't depend on how a job is split."""

import numpy as np


def random_for(seed: int, *item: int) -> np.random.Generator:
    """The item's own stream, whatever else is drawn from the seed."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=item))
