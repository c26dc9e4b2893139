"""Published hazard values, and made-up catalogues."""

import numpy as np

TOKYO_BAY = (35.5, 139 + 50 / 60)
TOKYO = "name,lat,lon\nTokyo Bay,35.5,139.83333333\n"
ERAS = ((1400, 1600), (1601, 1884), (1885, 1925), (1926, 1960), (1961, 1974))
# Kano, Kubo and Katayama's Table 1 as (era, ring, class), and their Table 2 as (ring, class).
TABLE_1 = np.array(
    """
    0 0 0 0 0    0 0 0 1 0       0 0 0 4 1        0 0 2 1 0         0 0 15 12 4
    0 0 0 1 0    0 1 3 3 0       0 0 2 2 1        0 2 5 3 1         0 1 18 14 5
    4 31 11 3 1  34 150 62 12 3  48 203 114 47 2  29 147 104 32 3   74 268 211 57 11
    9 2 1 0 0    71 11 5 0 0     209 38 10 2 0    258 87 27 1 0     459 157 52 10 7
    5 1 0 0 0    68 3 1 0 0      93 10 1 0 0      286 38 8 1 0      555 79 17 7 1
    """.split(),
    dtype=int,
).reshape(5, 5, 5)
TABLE_2 = np.array(
    [
        [0.429, 0.389, 0.144, 0.0444, 0.00535],
        [4.93, 1.83, 0.767, 0.144, 0.0107],
        [6.71, 2.80, 1.40, 0.556, 0.0107],
        [20.5, 3.03, 1.56, 0.389, 0.0134],
        [39.7, 5.61, 3.12, 0.833, 0.0668],
    ]
)


def csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows), ""])


def moved(lat, lon, distance_km, azimuth):
    """The point at this distance and bearing, by spherical trigonometry."""
    start, angle = np.radians(lat), distance_km / 6371
    end = np.arcsin(np.sin(start) * np.cos(angle) + np.cos(start) * np.sin(angle) * np.cos(azimuth))
    turn = np.arctan2(
        np.sin(azimuth) * np.sin(angle) * np.cos(start), np.cos(angle) - np.sin(start) * np.sin(end)
    )
    return np.degrees(end), lon + np.degrees(turn)


def paper_catalog():
    """Events with Table 1's counts, at the very edges of their classes, rings and eras. Old ones have a year only."""
    random, rows = np.random.default_rng(1), []
    rings_km, sizes = (0, 20, 60, 120, 200, 400), ((4.5, 5.3), (5.4, 6.0), (6.1, 6.7), (6.8, 7.4), (7.5, 8.4))
    for (era, ring, size), count in np.ndenumerate(TABLE_1):
        for _ in range(count):
            year = random.choice(ERAS[era])
            distance_km = random.choice([rings_km[ring] + 0.01, rings_km[ring + 1] - 0.01])
            lat, lon = moved(*TOKYO_BAY, distance_km, random.uniform(0, 7))
            time = year if year < 1885 else f"{year}-{random.choice(['01-01T00:00:00', '12-31T23:59:59'])}"
            rows.append(
                (time, f"{lat:.6f}", f"{lon:.6f}", "" if year < 1885 else 20, random.choice(sizes[size]))
            )
    return csv("time,latitude,longitude,depth,mag", rows)
