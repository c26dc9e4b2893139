"""Runs in PyKrige's own environment: `python pykrige_peer.py FOLDER`. Prints the seconds that the places took."""

import sys
import time
from pathlib import Path

import numpy as np
from pykrige.ok import OrdinaryKriging

folder = Path(sys.argv[1])
given = np.load(folder / "given.npz")
near, near_km, far, far_km, nugget = given["kernel"]


def variogram(_, distance_km):
    return nugget**2 - near**2 * np.expm1(-distance_km / near_km) - far**2 * np.expm1(-distance_km / far_km)


def kriged(places_km):
    start = time.process_time()
    mean, variance = kriging.execute("points", *places_km.T)
    return time.process_time() - start, mean, variance


kriging = OrdinaryKriging(
    *given["stations_km"].T,
    given["residuals"],
    variogram_model="custom",
    variogram_parameters=[],
    variogram_function=variogram,
)
# Every call inverts the matrix, which a whole mesh would need only once.
inverting_s = kriged(given["places_km"][:1])[0]
seconds, mean, variance = kriged(given["places_km"])
np.save(folder / "kriged.npy", np.array([mean, variance]))
print(seconds - inverting_s)
