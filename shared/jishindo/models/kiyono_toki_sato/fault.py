"""A rectangular fault in km east, north and down of its epicentre, with Geller's (1976) size."""

import math
from typing import NamedTuple

import numpy as np

from jishindo.motion.arrays import Floats

RUPTURE_OVER_SHEAR = 0.72
_CRACK = 16 / (7 * math.pi**1.5)


def area_km2(moment_nm: float, stress_drop_mpa: float) -> float:
    """A circular crack's, from M0 = 16 Δσ S^1.5 / (7 π^1.5)."""
    return float((moment_nm / (_CRACK * stress_drop_mpa * 1e6)) ** (2 / 3) / 1e6)


def rise_time_s(area_km2: float, shear_km_s: float) -> float:
    """Geller's τ = 16 √S / (7 π^1.5 β)."""
    return float(_CRACK * math.sqrt(area_km2) / shear_km_s)


def corner_hz(area_km2: float, shear_km_s: float) -> float:
    """Brune's fc = 2.34 β / (2π a), for a circle of this area and radius a."""
    return 2.34 * shear_km_s / (2 * math.pi * math.sqrt(area_km2 / math.pi))


def sides_km(area_km2: float, length_km: float | None, width_km: float | None) -> tuple[float, float]:
    """The length and the width. One that isn't given follows from the area; with neither, L = 2 W."""
    width_km = width_km or (area_km2 / length_km if length_km else math.sqrt(area_km2 / 2))
    return length_km or area_km2 / width_km, width_km


def on_surface_km(distance_km: Floats, azimuth_deg: Floats) -> Floats:
    """Rows of east, north and down, from epicentral distances and azimuths clockwise from north."""
    azimuth = np.radians(azimuth_deg)
    return np.stack([distance_km * np.sin(azimuth), distance_km * np.cos(azimuth), 0 * distance_km], axis=-1)


class Fault(NamedTuple):
    length_km: float
    width_km: float
    # It dips to the right of the strike.
    strike_deg: float
    dip_deg: float
    # The hypocentre: its depth, and its place as fractions along the strike and down the dip.
    depth_km: float
    along: float
    down: float
    rupture_velocity_km_s: float
    rise_time_s: float
    shear_velocity_km_s: float

    @property
    def _axes(self) -> Floats:
        strike, dip = math.radians(self.strike_deg), math.radians(self.dip_deg)
        east, north = math.sin(strike), math.cos(strike)
        return np.array([[east, north, 0], [north * math.cos(dip), -east * math.cos(dip), math.sin(dip)]])

    def point_km(self, along: float, down: float) -> Floats:
        """East, north and down of the point at these fractions along the strike and down the dip."""
        offset_km = np.array([(along - self.along) * self.length_km, (down - self.down) * self.width_km])
        return np.asarray(offset_km @ self._axes + (0, 0, self.depth_km))

    @property
    def top_km(self) -> float:
        """The depth of the upper edge, which is negative above the ground."""
        return float(self.point_km(0, 0)[2])

    def seen_from(self, site_km: Floats) -> tuple[float, float, float]:
        """The site in the fault's own frame: along and down from its first corner, and off its plane."""
        offset_km = site_km - self.point_km(0, 0)
        along_km, down_km = self._axes @ offset_km
        return along_km, down_km, math.sqrt(max(0, offset_km @ offset_km - along_km**2 - down_km**2))

    def rupture_distance_km(self, site_km: Floats) -> float:
        """From the site to the nearest point of the fault."""
        along_km, down_km, off_km = self.seen_from(site_km)
        return math.hypot(
            max(0, -along_km, along_km - self.length_km), max(0, -down_km, down_km - self.width_km), off_km
        )

    def centre_distance_km(self, site_km: Floats) -> float:
        """From the site to the middle of the fault."""
        return float(np.linalg.norm(site_km - self.point_km(0.5, 0.5)))
