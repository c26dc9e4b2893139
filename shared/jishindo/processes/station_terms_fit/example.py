"""A made-up bulletin: 40 earthquakes at 150 meters, on ground that is softer along a valley."""

from typing import Any

import numpy as np

from jishindo.examples import inline
from jishindo.models.geodesy import distance_km
from jishindo.motion.arrays import Floats
from jishindo.motion.scale import class_index, effective_acceleration_gal

_FIRST_NUMBER = 9900000


def network() -> tuple[Floats, Floats, Floats]:
    """Each meter's latitude, longitude and true term."""
    random = np.random.default_rng(1)
    north, east = random.uniform(-0.5, 0.5, (2, 150))
    valley = np.exp(-(((north - 0.5 * east) / 0.12) ** 2))
    return 36.2 + north, 138.2 + east, 0.5 * (valley - valley.mean()) + random.normal(0, 0.25, len(north))


def _angle(degrees: float) -> str:
    return f"{int(degrees):4d}{int(degrees % 1 * 6000):04d}"


def inputs() -> dict[str, Any]:
    random, (lat, lon, term), lines = np.random.default_rng(2), network(), []
    for index in range(40):
        at_lat, at_lon, magnitude = random.uniform([35.6, 137.6, 5.0], [36.8, 138.8, 6.2])
        reach = np.hypot(distance_km(lat, lon, at_lat, at_lon), 20) / 100
        intensity = (
            magnitude - 3.2 - 2.3 * np.log10(reach) - 0.27 * reach + term + random.normal(0, 0.15, len(lat))
        )
        intensity = np.round(np.clip(intensity, 0.5, 6.7), 1)
        pga_gal = effective_acceleration_gal(intensity) / random.normal(0.35 + 0.1 * term, 0.03)
        origin = f"A{2001 + index // 10}{1 + index % 10:02d}0112000000   {_angle(at_lat)}    {_angle(at_lon)}"
        lines.append(f"{origin:44}02000   {round(10 * magnitude)}{'':14}{'Made up':22}{len(lat):5d}")
        for number, (value, peak) in enumerate(zip(intensity, pga_gal, strict=True), _FIRST_NUMBER):
            grade = "01234ABCD7"[class_index(value)]
            lines.append(f"{number} 011200100 {grade} {round(10 * value):02d}{'':7}{round(10 * peak):05d}")
    rows = (
        f"{_FIRST_NUMBER + number},Made-up {number},{a:.4f},{b:.4f}"
        for number, (a, b) in enumerate(zip(lat, lon, strict=True))
    )
    return {
        "bulletins": inline("\n".join(lines), "made-up-bulletin.dat"),
        "stations": inline("\n".join(["code,name,lat,lon", *rows]), "made-up-stations.csv"),
    }
