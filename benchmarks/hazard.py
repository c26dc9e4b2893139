"""hazard-grid beside OpenQuake's hazardlib, and Japan through the service: `python -m benchmarks.hazard`."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.kernels import HERE, peer_python
from benchmarks.measure import heading, peak_mb, row, seconds
from jishindo.models.geodesy import cartesian_km
from jishindo.models.hazard import at_sites
from jishindo.models.hazard.continuous import Continuous
from jishindo.models.hazard.sources import Sources
from jishindo.models.kanno_2006 import Kanno
from jishindo.models.zhao_2006 import TECTONIC, Zhao
from tests.support import Service, real

PERIODS_S = [0, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 2, 3, 5]
LEVELS_GAL = np.geomspace(5, 3000, 20)
JAPAN = {"bbox": [122, 24, 146, 46], "land_only": True}


def made_up(sites: int, points: int, depth_km: float) -> dict[str, np.ndarray]:
    """Sites and epicentres scattered over 2.4 degrees, with 20 magnitudes and 1 earthquake a year in all."""
    random, magnitudes = np.random.default_rng(0), 5.05 + np.arange(20) * 0.15
    rates = 10 ** (-0.9 * magnitudes)
    return {
        "sites": random.uniform((34.5, 138.5, 150), (36.9, 140.9, 1300), (sites, 3)),
        "points": random.uniform((34.5, 138.5), (36.9, 140.9), (points, 2)),
        "magnitudes": magnitudes,
        "rates": rates / rates.sum() / points,
        "depth_km": np.array(depth_km),
        "periods_s": np.array(PERIODS_S),
        "levels_gal": LEVELS_GAL,
    }


def own_rates(work: dict[str, np.ndarray], name: str) -> np.ndarray:
    """Everything that a part does for its curves, with the building of its tables."""
    family, kind = name.split("-")
    count = len(work["points"]) * 20
    sources = Sources(
        cartesian_km(*work["points"].repeat(20, axis=0).T),
        np.full(count, work["depth_km"]),
        np.resize(work["magnitudes"], count),
        np.resize(work["rates"], count),
        np.full(count, TECTONIC.index(kind) if kind in TECTONIC else -1),
    )
    method = Continuous(sources, {"kanno": Kanno, "zhao": Zhao}[family](PERIODS_S))
    order = at_sites.neighbours_first(*work["sites"].T[:2])
    sites = np.column_stack([work["sites"][order], np.full(len(order), -1)])
    wanted = at_sites.Wanted([75, 475], LEVELS_GAL.tolist(), [1, 2, 5, 10, 20, 30, 50, 100, 200])
    return at_sites.hazard(method, sites, wanted)["annual_rate"][np.argsort(order)]


def beside_hazardlib(work: dict[str, np.ndarray], name: str, folder: Path) -> float:
    """Reports the agreement, and returns hazardlib's seconds."""
    np.savez(folder / "work.npz", **work)
    command = [
        peer_python("openquake"),
        HERE / "hazardlib_peer.py",
        folder / "work.npz",
        name,
        folder / "theirs.npy",
    ]
    peer_s = float(
        subprocess.check_output(
            command, env=os.environ | {"OQ_DISTRIBUTE": "no"}, stderr=subprocess.DEVNULL
        ).split()[-1]
    )
    theirs = np.load(folder / "theirs.npy")
    worst = np.abs(own_rates(work, name) / np.maximum(theirs, 1e-30) - 1)[
        (theirs > 1e-5) & (theirs < 0.5)
    ].max()
    title = f"{name}, {work['depth_km']:g} km deep, {len(work['sites']):,} sites: rates of 1e-5 to 0.5"
    row(title, f"within {worst:.2%} of hazardlib", "2%", worst < 0.02)
    return peer_s


def kernels(folder: Path) -> None:
    for name, depth_km in (
        ("kanno-deep", 40),
        ("zhao-crustal", 20),
        ("zhao-interface", 30),
        ("zhao-slab", 60),
    ):
        beside_hazardlib(made_up(50, 200, depth_km), name, folder)
    work = made_up(1000, 2000, 10)
    peer_s = beside_hazardlib(work, "kanno-shallow", folder)
    own_s = seconds(lambda: own_rates(work, "kanno-shallow"), 5)
    row(
        "1,000 sites × 2,000 points × 20 magnitudes × 10 periods × 20 levels",
        f"{own_s:.2f} s; hazardlib {peer_s:.0f} s: {peer_s / own_s:,.0f} ×",
        "300 ×",
        peer_s / own_s >= 300,
    )


def japan(folder: Path) -> None:
    with Service(folder / "data", workers=2) as service:
        catalog = service.client.upload(real("catalogs/jma_1926_2007.csv"))

        def timed(
            title: str, target_s: float | None = None, outputs: tuple[str, ...] = (), **inputs: object
        ) -> None:
            start = time.perf_counter()
            job = service.client.submit("hazard-grid", {"catalog": catalog, **inputs}).wait()
            taken_s = time.perf_counter() - start
            title = f"{title}: {job.summary()['sites']:,} cells"
            row(
                title,
                f"{taken_s:.1f} s",
                f"{target_s} s" if target_s else "",
                target_s and taken_s < target_s,
            )
            for output in outputs:
                row(f"Its `{output}`", f"{seconds(lambda: job.save(folder / 'out', [output])):.0f} s")  # noqa: B023
            job.remove()

        for method in ("classes", "continuous"):
            service.run("hazard-grid", catalog=catalog, bbox=[139, 35, 141, 37], method=method)
        timed("Japan at 1 km, `classes`", 60, method="classes", **JAPAN)
        timed("The same, `continuous`", 180, **JAPAN)
        timed("With Zhao", ground_motion="zhao-2006", **JAPAN)
        timed("With truncation at 3 sigma", truncation_sigma=3, **JAPAN)
        timed("With smoothing of 25 km", smoothing_km=25, **JAPAN)
        row("Largest process", f"{peak_mb(service):.0f} MB", "1 GB", peak_mb(service) < 1000)
        timed(
            "Land at 250 m, 33.2-42°N, `continuous`",
            outputs=("report", "geotiff", "cells"),
            bbox=[129, 33.2, 143, 42],
            mesh="250m",
            land_only=True,
        )
        row("Largest process", f"{peak_mb(service):.0f} MB", "1 GB", peak_mb(service) < 1000)


def main() -> None:
    heading()
    with tempfile.TemporaryDirectory() as name:
        for work in (kernels, japan):
            if work.__name__ in sys.argv or len(sys.argv) == 1:
                work(Path(name))


if __name__ == "__main__":
    main()
