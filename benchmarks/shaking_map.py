"""
shaking-map from submission to the fetched output, on two workers: `python -m benchmarks.shaking_map`.

The report is JMA's of the 2011 Tohoku earthquake, with 2,400 stations, and the census is the whole country's.
"""

import io
import tempfile
import time
from pathlib import Path

import h5netcdf
import numpy as np
import polars as pl

import jishindo
from benchmarks.measure import heading, peak_mb, row, seconds
from benchmarks.shaking_field import SAMPLE, STATIONS, by_pykrige
from jishindo.models import shaking
from jishindo.places.towns import towns
from tests.support import Service, frame, real, until

# Long enough to keep both workers busy until it is cancelled.
BULK = {"magnitude": 7, "distance_km": 30, "count": 100_000, "seed": 1}


def all_japan(path: Path) -> Path:
    """No real earthquake has shaken every island: this gives each municipality a meter at class 4 or more."""
    intensity = np.random.default_rng(1).uniform(3.5, 5.5, len(towns())).round(1)
    stations = towns().select("lat", "lon", name="area", intensity=intensity)
    stations.write_csv(path)
    return path


def mapped(grid: bytes) -> tuple[np.ndarray, np.ndarray]:
    with h5netcdf.File(io.BytesIO(grid)) as file:
        rows, columns = np.nonzero(file["mesh_code"][:])
        return file["lat"][:][rows], file["lon"][:][columns]


def peer_seconds(sites: pl.DataFrame, lat: np.ndarray, lon: np.ndarray) -> float:
    """For one measure, from a sample of the cells, and with no file written."""
    assert len(sites) == STATIONS
    sites = sites.with_columns(pl.col("lat", "lon").forward_fill())
    field = shaking.fit(
        shaking.Stations(*sites.select("lat", "lon", "intensity", high="intensity").to_numpy().T)
    )[0]
    sample = np.random.default_rng(0).choice(len(lat), SAMPLE, replace=False)
    return by_pykrige(field, lat[sample], lon[sample])[0] * len(lat) / SAMPLE


def main() -> None:
    heading()
    report, census = (
        real("live/xml/2011_tohoku/32-39_11_05_120615_VXSE53.xml"),
        real("exposure/census2020_mesh500.csv.gz"),
    )
    with tempfile.TemporaryDirectory() as name, Service(Path(name, "data"), workers=2) as service:

        def timed(label: str, target_s: float, repeats: int, *outputs: str, **inputs: object) -> None:
            def work() -> None:
                job = service.run("shaking-map", **inputs)
                for output in outputs:
                    job.read(output)

            taken_s = seconds(work, repeats)
            row(label, f"{taken_s:.2f} s", f"{target_s:g} s", taken_s < target_s)

        def with_residents(label: str, repeats: int) -> None:
            timed(
                f"To the 1 km mesh with residents, {label}",
                3,
                repeats,
                "exposure",
                "grid",
                reports=report,
                population=census,
            )

        timed("2,400 stations to the ranking, the first job", 1, 1, "municipalities", reports=report)
        with_residents("the first job to read the census", 1)
        timed("To the ranking, idle", 1, 7, "municipalities", reports=report)
        with_residents("idle", 5)
        bulk = service.client.submit("wave-simulation", BULK)
        until(lambda: bulk.status()["progress"] > 10)
        timed("To the ranking, beside a bulk job", 1, 7, "municipalities", reports=report)
        timed("The same, with a 250 m mesh asked for", 1, 7, "municipalities", reports=report, mesh="250m")
        with_residents("beside a bulk job", 5)
        assert bulk.status()["status"] == "running"
        bulk.cancel()

        job = service.run("shaking-map", reports=report)
        row("The report", f"{seconds(lambda: job.read('report')):.2f} s")
        start = time.perf_counter()
        grid = job.read("grid")
        own_s, (lat, lon) = time.perf_counter() - start, mapped(grid)
        peer_s = peer_seconds(frame(job, "sites"), lat, lon)
        row(f"{len(lat):,} cells of 1 km to NetCDF", f"{own_s:.2f} s")
        row(
            "The same cells by PyKrige",
            f"{peer_s:.0f} s: {peer_s / own_s:.0f} ×",
            "20 ×",
            peer_s / own_s >= 20,
        )

        table = all_japan(Path(name, "japan.csv"))
        for output in ("grid", "geotiff"):
            timed(f"All Japan at 250 m, to the {output}", 60, 1, output, reports=table, mesh="250m")
        row("Largest process", f"{peak_mb(service):.0f} MB", "1,000 MB", peak_mb(service) < 1000)
    local_s = seconds(lambda: jishindo.run("shaking-map", {"reports": report}), 3)
    row("To the ranking with `jishindo.run`, once loaded", f"{local_s:.2f} s")


if __name__ == "__main__":
    main()
