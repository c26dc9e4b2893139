"""Positions and distances on a spherical Earth."""

import numpy as np
from numpy.typing import ArrayLike

from jishindo.motion.arrays import Floats

RADIUS_KM = 6371.0


def cartesian_km(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Points on the surface, as (..., 3), from degrees."""
    north, east = np.radians(lat), np.radians(lon)
    unit = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    return np.asarray(RADIUS_KM * np.stack(unit, axis=-1))


def chord_km(arc_km: ArrayLike) -> Floats:
    """The straight line under an arc: 2 R sin(arc / 2 R)."""
    return np.asarray(2 * RADIUS_KM * np.sin(np.asarray(arc_km) / (2 * RADIUS_KM)))


def between_km(points_km: Floats, others_km: Floats) -> Floats:
    """Along the surface, between cartesian points."""
    chords_km = np.sqrt(np.einsum("...i,...i->...", offsets := points_km - others_km, offsets))
    return np.asarray(2 * RADIUS_KM * np.arcsin(np.minimum(1, chords_km / (2 * RADIUS_KM))))


def distance_km(lat: ArrayLike, lon: ArrayLike, other_lat: ArrayLike, other_lon: ArrayLike) -> Floats:
    """Along the great circle, between positions in degrees."""
    return between_km(cartesian_km(lat, lon), cartesian_km(other_lat, other_lon))


def azimuth_deg(lat: ArrayLike, lon: ArrayLike, other_lat: ArrayLike, other_lon: ArrayLike) -> Floats:
    """Toward the other point, clockwise from north."""
    start, end, turn = np.radians(lat), np.radians(other_lat), np.radians(np.subtract(other_lon, lon))
    north = np.cos(start) * np.sin(end) - np.sin(start) * np.cos(end) * np.cos(turn)
    return np.asarray(np.degrees(np.arctan2(np.sin(turn) * np.cos(end), north)) % 360)
