"""
The shaking model alone, on one thread and beside PyKrige: `python -m benchmarks.shaking_field`.

PyKrige gets one measure where jishindo does two, and a sample of the cells, whose time is scaled up.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.kernels import HERE, PEERS, peer_python
from benchmarks.measure import heading, row, seconds
from jishindo.models import shaking
from jishindo.models.geodesy import cartesian_km
from jishindo.models.shaking.field import KERNEL, NUGGET, UNROUNDED, scatter_scale
from jishindo.places.land import touches_land
from jishindo.places.mesh import Grid
from tests import shaking_cases as cases

STATIONS, SAMPLE, BLOCK = 2400, 5000, 200_000
PEERS["pykrige"] = ["pykrige==1.7.3"]


def land(mesh: str) -> tuple[np.ndarray, np.ndarray]:
    grid = Grid.covering(mesh, 122, 24, 146, 46)
    return grid.centres(*np.nonzero(touches_land(grid)))


def mapped_s(field: shaking.Field, lat: np.ndarray, lon: np.ndarray) -> float:
    blocks = [slice(start, start + BLOCK) for start in range(0, len(lat), BLOCK)]
    return seconds(lambda: [field.at(lat[own], lon[own]).intensity.max() for own in blocks])


def by_pykrige(field: shaking.Field, lat: np.ndarray, lon: np.ndarray) -> tuple[float, np.ndarray]:
    """Its seconds, and its intensities: the same residuals and covariance, with every station at once."""
    points_km = cartesian_km(lat, lon)
    # PyKrige takes stations at one point for one, so they are moved a few metres apart.
    stations_km = field.points_km @ field.trend.axes + np.random.default_rng(0).normal(
        0, 0.005, (STATIONS, 2)
    )
    with tempfile.TemporaryDirectory() as folder:
        given = {"stations_km": stations_km, "places_km": points_km @ field.trend.axes}
        np.savez(
            Path(folder, "given.npz"), residuals=field.residuals[:, 0], kernel=[*KERNEL, NUGGET], **given
        )
        peer_s = float(subprocess.check_output([peer_python("pykrige"), HERE / "pykrige_peer.py", folder]))
        residual = np.load(Path(folder, "kriged.npy"))[0]
    distance_km = field.trend.distance_km(points_km)
    return peer_s, field.trend.intensity(distance_km) + scatter_scale(
        field.trend, distance_km
    ) * residual + UNROUNDED


def main() -> None:
    heading()
    whole = cases.tohoku_2011()
    case = whole.without(np.arange(len(whole.lat)) >= STATIONS)
    towns = cases.municipalities().select("lat", "lon").to_numpy().T
    fit_s = seconds(lambda: case.fit(classes=True)[0].at(*towns), 5)
    row(
        f"{STATIONS:,} classes fitted, with every station and municipality",
        f"{fit_s:.2f} s",
        "0.4 s",
        fit_s < 0.4,
    )
    field, (lat, lon) = case.fit(classes=True)[0], land("1km")
    own_s = mapped_s(field, lat, lon)
    row(f"{len(lat):,} cells of 1 km", f"{own_s:.2f} s", "1.5 s", own_s < 1.5)
    sample = np.random.default_rng(0).choice(len(lat), SAMPLE, replace=False)
    peer_s, theirs = by_pykrige(field, lat[sample], lon[sample])
    peer_s *= len(lat) / SAMPLE
    row("The same by PyKrige", f"{peer_s:.0f} s: {peer_s / own_s:.0f} ×", "20 ×", peer_s / own_s >= 20)
    apart = cases.rms((field.at(lat[sample], lon[sample]).intensity - theirs)[theirs >= 3.5])
    row("Its difference in intensity, at class 4 and above", f"{apart:.3f} rms", "0.05", apart < 0.05)
    lat, lon = land("250m")
    fine_s = mapped_s(field, lat, lon)
    row(f"{len(lat):,} cells of 250 m", f"{fine_s:.0f} s", "60 s", fine_s < 60)


if __name__ == "__main__":
    main()
